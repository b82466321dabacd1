"""The golden files in which the encoder of `mixture` uses a curve, grain, lossy alpha, a preview or an old codebook."""

from typing import Any

import numpy as np

from nrq.codebooks import lookup
from nrq.container import file, preview
from nrq.imaging.picture import Colour, Frame, Metadata
from scripts.golden.encoded import PHOTO, SMALL, Cases, coded, frame_of

LINEAR = Metadata(png_colour=(("gAMA", (100_000).to_bytes(4)),))
PQ = Metadata(png_colour=(("cICP", bytes([9, 16, 0, 1])),))
TWO_TILES_WIDE = 1088


def cases() -> Cases:
    yield "mixture2-first-codebook", coded(frame_of(SMALL), codebook=lookup.builtin("mixture"))

    light = (SMALL / 255) ** 2.2
    yield (
        "mixture2-curve-linear-rgb16",
        coded(Frame((65535 * light).astype(np.uint16), Colour.RGB, 16), metadata=LINEAR),
    )
    yield "mixture2-curve-pq10-window", coded(Frame(64 + 3 * SMALL.astype(np.uint16), Colour.RGB, 10), metadata=PQ)
    yield "mixture2-curve-grey", coded(frame_of(255 * light[..., 1]), metadata=LINEAR)

    grainy: dict[str, Any] = {"grain": True, "quality": 20}
    yield "mixture2-grain-two-tiles", coded(frame_of(noisy_ramp(32, TWO_TILES_WIDE, 3)), **grainy)
    yield "mixture2-grain-grey-curve", coded(frame_of(noisy_ramp(64, 96, 1)), metadata=LINEAR, **grainy)

    misty = np.dstack([PHOTO[:40, :50], mist(40, 50)])
    yield "mixture2-alpha-exact", coded(frame_of(misty), alpha_quality=100)
    for depth in (8, 16):
        yield f"mixture2-alpha-lossy{depth}", coded(frame_of(misty, depth), alpha_quality=40)
    half_misty = np.pad(mist(24, 100), ((0, 0), (0, TWO_TILES_WIDE - 100)))
    yield (
        "mixture2-alpha-of-two-kinds",
        coded(frame_of(np.dstack([np.full_like(half_misty, 90), half_misty])), alpha_quality=40),
    )

    previewed = coded(frame_of(misty), metadata=Metadata(icc=bytes(range(16)) * 20), preview=True)
    yield "mixture2-preview", previewed
    yield "mixture2-preview-damaged", lambda: with_damaged_preview(previewed())


def noisy_ramp(height: int, width: int, channels: int) -> Any:
    return np.linspace(40, 210, width)[:, None] + np.random.default_rng(0).normal(0, 4, (height, width, channels))


def mist(height: int, width: int) -> Any:
    """Alpha that is clear on the left, opaque on the right, and soft and textured between."""
    return (np.linspace(-200, 400, width) + PHOTO[:height, :width, 0] // 3).clip(0, 255).astype(np.uint8)


def with_damaged_preview(content: bytes) -> bytes:
    """Only the preview's own checksum is wrong, so a reader that skips that check would show it."""
    body, end = bytearray(content[: -file.CHECKSUM_BYTES]), 0
    while preview.read(content[:end]) is None and end < len(content):
        end += 1
    body[end - 1] ^= 1
    return bytes(body) + file.checksum([bytes(body)])

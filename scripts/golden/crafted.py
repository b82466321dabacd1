"""The golden files that are valid, but that no encoder of ours would write."""

import dataclasses
import zlib
from functools import partial
from typing import Any

import numpy as np

from nrq.container import file
from nrq.container.frames import CodedFrame
from nrq.methods.noncausal import closed_loop, open_loop, open_loop_syntax
from nrq.methods.noncausal.predictor import Predictor
from nrq.methods.noncausal.recipe import Prediction, Recipe
from scripts.golden.encoded import PHOTO, SMALL, Cases, coded, frame_of


def cases() -> Cases:
    for name, predictor in {
        "steady-dirichlet": Predictor("noncausal", (3000, 2000), band=3),
        "order-3": Predictor("noncausal", (3000, 2000, -500, 400, 300, -200), True, band=5, iterations=3),
    }.items():
        header = closed_loop.Header(128, 1100, 3, False, False, predictor).to_bytes()
        yield f"nrq-cvq-random-stream-{name}", partial(random_plane, "nrq-cvq", header)
    saturating = closed_loop.Header(128, 2047, 32, False, False, Predictor("none")).to_bytes() + b"\xff" * 40
    yield "nrq-cvq-saturated-cells", partial(random_plane, "nrq-cvq", saturating)
    yield "nrq-cvq-paper-scalar-stages-and-tree", scalar_cascade
    yield "edge-cvq-random-stream", partial(random_plane, "edge-cvq", b"\x80\x09")
    yield "tiles-in-rows-and-columns", small_tiles
    tiny = coded(frame_of(SMALL[:4, :5]), lossless=True)
    yield "section-unknown-skippable", lambda: with_section(tiny(), 100)
    yield "section-padding", lambda: with_section(tiny(), 0)


def with_payload(content: bytes, payload: bytes, **changes: Any) -> bytes:
    plain = file.read(content)
    return file.write(
        dataclasses.replace(plain, frames=(CodedFrame(plain.frames[0].header, ((payload,),)),), **changes)
    )


def random_plane(method: str, header: bytes) -> bytes:
    content = coded(frame_of(PHOTO[:24, :70, 1]), method=method)()
    return with_payload(content, header + b"\xff" + np.random.default_rng(0).bytes(600))


def scalar_cascade() -> bytes:
    """Its last stage has one level, and so no index bits."""
    plane, recipe = (
        SMALL[..., 1].astype(np.float32),
        Recipe(Prediction("causal"), True, scalar=True, gamma=1, selector=1),
    )
    code = open_loop.encode(plane, *open_loop.fitted(plane, recipe), recipe, (4, 2, 1), {})
    return with_payload(coded(frame_of(SMALL[..., 1]), method="nrq-cvq", paper=True)(), open_loop_syntax.write(code))


def small_tiles() -> bytes:
    """130 x 66 pixels in two rows and two columns, which cannot be cut evenly."""
    samples = PHOTO[:66, :, 1] // 64 * 64
    plain = file.read(coded(frame_of(samples), lossless=True)())
    header = dataclasses.replace(plain.frames[0].header, columns=2, rows=2)
    parts = (file.read(coded(frame_of(samples[box.slices()]), lossless=True)()) for box in header.tiles())
    frame = CodedFrame(header, tuple(part.frames[0].tiles[0] for part in parts))
    return file.write(dataclasses.replace(plain, frames=(frame,)))


def with_section(content: bytes, section: int) -> bytes:
    body = content[: -file.CHECKSUM_BYTES] + bytes([section, 3, 1, 2, 3])
    return body + zlib.crc32(body).to_bytes(file.CHECKSUM_BYTES, "little")

"""Golden files of `mixture` whose streams are random, to reach the rules that the encoder seldom uses.

They rest on method 1's codebook, which never changes, so each seed goes on reaching what it was chosen for.
"""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from nrq.codebooks import lookup
from nrq.codec.alpha import LOSSY_KIND
from nrq.container import file
from nrq.container.codebook import Codebook, from_arrays
from nrq.container.fields import string, varint
from nrq.container.frames import CodedFrame, FrameHeader
from nrq.imaging.picture import Colour
from nrq.methods import table
from nrq.methods.mixture import banks
from nrq.methods.mixture.header import MAP_SIDES, Grain, Header, PlaneGrain, with_output_tools
from scripts.golden.encoded import Cases, coded, frame_of
from scripts.golden.wiener_reach import EVERY_RULE, covering

DEEP_COLOUR = FrameHeader(70, 40, Colour.RGB, 16, window=(0, 65535))
UNCLIPPED = ((60, 0, 0), (0, 60, 0), (0, 0, 60))  # every value of every plane shows in the samples
PLAIN = Header(400, 3, colour=UNCLIPPED)
WIENER_STEPS = {"fine": 330, "medium": 560, "coarse": 831}


def cases() -> Cases:
    for odd_bytes, side in enumerate(MAP_SIDES):
        yield f"mixture2-random-stream-map{side}", partial(random_header, side, odd_bytes)
        yield f"mixture2-level-stream-of-{4 + odd_bytes}-bytes", partial(short_levels, 4 + odd_bytes)
    yield "mixture2-level-stream-empty", partial(short_levels, 0)
    yield "mixture2-first-of-minus-128", lambda: file_of(payload(replace(PLAIN, starts=(-128, 127, -128)), 1))
    yield "mixture2-long-escapes", lambda: file_of(payload(replace(PLAIN, step=0, lift=16), 0, ones=0.9))
    for name in WIENER_STEPS:
        yield f"mixture2-wiener-{name}", partial(wiener_file, name)
    yield "mixture2-wiener-wrapping", wrapping_wiener
    yield "mixture2-extreme-codebook", lambda: random_header(16, 0, extreme_codebook())
    yield "mixture2-grain-extreme", extreme_grain
    yield "mixture2-curve-extreme", extreme_curve
    for depth in (8, 16):
        yield f"mixture2-alpha-random-flags{depth}", partial(random_alpha, depth)


def payload(header: Header, seed: int, level_bytes: int = 2000, ones: float = 0.5, **tools: Any) -> bytes:
    """`ones` is the share of the level stream's bits that are set. More of them make larger levels."""
    dice = np.random.default_rng(seed)
    flags, levels = dice.bytes(1000), np.packbits(dice.random(8 * level_bytes) < ones).tobytes()
    return with_output_tools(bytes(header), tools.get("curve"), tools.get("grain")) + string(levels) + flags


def file_of(*parts: bytes, frame: FrameHeader = DEEP_COLOUR, embedded: Codebook | None = None) -> bytes:
    plain = file.read(coded(frame_of([[0]]), method="mixture")())
    frames, book = (CodedFrame(frame, (parts,)),), embedded or lookup.builtin("mixture")
    return file.write(replace(plain, frames=frames, codebook_id=book.id, embedded=embedded))


def random_header(map_side: int, odd_bytes: int, embedded: Codebook | None = None) -> bytes:
    """Reaches every split and slope, and values that saturate."""
    dice = np.random.default_rng(map_side)
    rows = [tuple(dice.integers(-100, 100, count).tolist()) for count in (3, 3, 3, 2, 4, 4, 3)]
    header = Header(500, 3, map_side, False, -7, tuple(rows[:3]), rows[3], (rows[4], rows[5]), rows[6])
    return file_of(payload(header, map_side, 2000 + odd_bytes), embedded=embedded)


def short_levels(level_bytes: int) -> bytes:
    return file_of(payload(PLAIN, level_bytes, level_bytes), frame=replace(DEEP_COLOUR, width=20, height=12))


def wiener_file(name: str) -> bytes:
    return wiener_files()[name]


@cache
def wiener_files() -> dict[str, bytes]:
    makers = [partial(random_wiener, step) for step in WIENER_STEPS.values()]
    return dict(zip(WIENER_STEPS, covering(EVERY_RULE - {"wraps"}, makers), strict=True))


def wrapping_wiener() -> bytes:
    """Only pixels that swing from limit to limit give sums so large, and a trained codebook is too smooth for that."""
    return covering({"wraps"}, [partial(random_wiener, max(WIENER_STEPS.values()), embedded=extreme_codebook())])[0]


def random_wiener(step: int, seed: int, embedded: Codebook | None = None) -> bytes:
    return file_of(payload(replace(PLAIN, step=step, chroma_steps=(-9, 7)), seed), embedded=embedded)


@cache
def extreme_codebook() -> Codebook:
    """The smallest codebook there can be, with large weights in a short cycle, which deflates to little."""
    extreme = {}
    for kind, shapes in banks.SHAPES.items():
        built_in = banks.from_arrays(lookup.builtin("mixture").arrays)[kind]
        sets = [
            cycles(banks.set_forms(shape, 4)) | {"scan": np.tile(own["scan"][-1], (5, 1))}
            for shape, own in zip(shapes, built_in.sets, strict=True)
        ]
        tables = cycles(banks.bank_forms([4] * len(shapes)))
        tables["level_ends"][:] = 2048 * np.arange(1, 17)
        tables["priors"][:] = 1 << 15
        extreme[kind] = banks.Bank(sets, tables)
    return from_arrays(table.by_name("mixture").id, banks.to_arrays(extreme))


def cycles(forms: banks.Forms) -> dict[str, Any]:
    cycle = np.array([127, -128, 127, 127, -128, 5, 127])
    return {
        name: np.resize(np.abs(cycle) * 31 if name == "gain" else cycle, shape).astype(dtype)
        for name, (dtype, shape) in forms.items()
    }


def extreme_grain() -> bytes:
    """The noise's coordinates wrap round inside the tile, and the luma passes through every shade."""
    planes = (
        PlaneGrain((16, 16), (255, 0, 255, 255, 1, 128, 0, 90, 255)),
        PlaneGrain((-16, 16), (255,) * 9),
        PlaneGrain((7, -16), (9, 255, 0, 40, 255, 0, 200, 255, 30)),
    )
    return file_of(payload(replace(PLAIN, step=640), 2, grain=Grain((65530, 65520), planes)))


def extreme_curve() -> bytes:
    """The steepest segments beside the flattest, with values past both black and white."""
    curve = bytes([255, 0, 240, 15, 255, 200, 0, 230, 17, 255, 128, 250, 222, 199, 241, 255])
    header = replace(PLAIN, step=640, colour=((127, 0, 0), (0, 127, 0), (40, -40, 127)))
    return file_of(payload(header, 3, curve=curve), frame=replace(DEEP_COLOUR, window=(3, 65534)))


def random_alpha(depth: int) -> bytes:
    """Samples in the middle are within reach of both extremes."""
    peak, grey = (1 << depth) - 1, Header(600, 3)
    reaches, flags = varint(2 * peak // 3) + varint(peak // 2), np.random.default_rng(depth).bytes(400)
    alpha = LOSSY_KIND + reaches + string(flags) + payload(grey, depth, 600)
    window = (0, 255) if depth == 8 else (1000, 50000)  # which alpha must not use
    return file_of(
        payload(grey, 0, 40), alpha, frame=FrameHeader(40, 30, depth=depth, alpha=True, parts=2, window=window)
    )

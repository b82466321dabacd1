"""Golden files of methods 13 and 14 that are improvised, to reach the rules that the encoders seldom use."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from nrq.codebooks import lookup, sheets
from nrq.container.codebook import Codebook, from_arrays
from nrq.container.frames import LOSSLESS_ID, MIXTURE_ID, FrameHeader
from nrq.imaging.picture import Colour
from scripts.golden import lossless_player, mixture_player
from scripts.golden.encoded import PHOTO, Cases, frame_of
from scripts.golden.improvised import Player, Scene, improvised, run_of
from scripts.golden.lossless_player import play_deflated, play_lzw
from scripts.golden.reference_reach import LOSSLESS_RULES, MIXTURE_RULES, rules_reached
from tests.reference.lossless.header import FILTERED, INDEXED, MATCHED, SHADED, STORED, UNCHANGED

MOST_SEEDS = 40
GREY, RGB = FrameHeader(44, 36), FrameHeader(30, 22, Colour.RGB)
DEEP = FrameHeader(20, 18, Colour.RGB, 16, window=(9000, 50000))
TILED = FrameHeader(84, 70, columns=2, rows=2)
SHEET_CHANNELS = ([1], [0, 1, 2], [0, 1], [2, 1, 0, 1])


@cache
def with_sheets(method_id: int, count: int, depth: int = 8) -> Codebook:
    """Of every kind, of which only the first is large enough for a second tile's corner. The fifth serves nothing."""
    sizes = [(66, 68), *((3 + i % 5, 9 - i % 3) for i in range(1, count))]
    frames = (
        frame_of(PHOTO[i : i + height, :width, SHEET_CHANNELS[i % 4]] // 32 * 36, 7 if i == 4 else depth)
        for i, (height, width) in enumerate(sizes[:count])
    )
    arrays = sheets.as_arrays(map(sheets.packed, frames))
    return from_arrays(
        method_id, lookup.on_base(arrays, lookup.builtin("mixture")) if method_id == MIXTURE_ID else arrays
    )


def cases() -> Cases:
    for prefix, (makers, _) in FAMILIES.items():
        for name in makers:
            yield f"{prefix}-random-{name}", partial(member_of, prefix, name)


def member_of(prefix: str, name: str) -> bytes:
    return family(prefix)[name]


@cache
def family(prefix: str) -> dict[str, bytes]:
    """From the first seed with which they reach every rule between them."""
    makers, rules = FAMILIES[prefix]
    for seed in range(MOST_SEEDS):
        files = {name: make(seed) for name, make in makers.items()}
        if not (missed := rules.difference(*map(rules_reached, files.values()))):
            return files
    raise LookupError(f"none of {MOST_SEEDS} seeds reaches every rule; the last misses {sorted(missed)}")


def run(first: FrameHeader, players: Sequence[Player], resized: Sequence[int] = ()) -> list[Scene]:
    """A frame for each player. Those whose numbers are `resized` are wider and lower, and take larger tables."""
    sizes = [(first.width + 12 * (i in resized), first.height - 3 * (i in resized)) for i in range(1, len(players))]
    return [Scene(header, [player]) for header, player in zip(run_of(first, sizes), players, strict=True)]


def mixture(scenes: Sequence[Scene], seed: int, sheet_count: int = 0) -> bytes:
    book = with_sheets(MIXTURE_ID, sheet_count, scenes[0].header.depth) if sheet_count else lookup.builtin("mixture")
    return improvised(MIXTURE_ID, scenes, seed, book, embed=sheet_count > 0)


def lossless(scenes: Sequence[Scene], seed: int, sheet_count: int = 0) -> bytes:
    book = with_sheets(LOSSLESS_ID, sheet_count, scenes[0].header.depth) if sheet_count else None
    return improvised(LOSSLESS_ID, scenes, seed, book)


def lossy(**fields: Any) -> Player:
    return partial(mixture_player.play, **fields)


def exact(mode: int, **fields: Any) -> Player:
    return partial(lossless_player.play, mode=mode, **fields)


def inks_and_alpha() -> list[Scene]:
    """Each kind of alpha follows its own kind, and the other."""
    headers = run_of(FrameHeader(14, 12, Colour.CMYK, alpha=True, parts=3), [(14, 12)] * 4)
    return [
        Scene(header, [lossy(), lossy(), lossy() if is_lossy else exact(MATCHED)], is_lossy)
        for header, is_lossy in zip(headers, (True, True, False, False, True), strict=True)
    ]


def with_sheet_colours(*colours: Any) -> list[Scene]:
    return [Scene(DEEP, [lossy(colour=colour)]) for colour in colours]


MIXTURE_RUNS = {
    "run-slots": partial(
        mixture, run(GREY, [lossy(), *(lossy(renewals=slots) for slots in (4, 2, 1, 0, 0, 7, 0))], [2, 6])
    ),
    "run-far": partial(mixture, run(GREY, [lossy(), *[lossy(wildness=0.6, renewals=0, max_halvings=3)] * 6])),
    "sheets-tiles": partial(
        mixture, [Scene(FrameHeader(100, 12, Colour.RGB, columns=2), [lossy()])] * 2, sheet_count=4
    ),
    "run-traced": partial(mixture, run(GREY, [lossy(screen_tools=True)] * 4)),
    "run-colour": partial(mixture, run(RGB, [lossy()] * 5, [3])),
    "run-curve-and-grain": partial(mixture, run(DEEP, [lossy(curve=True, grain=True)] * 3), sheet_count=2),
    "run-tiles": partial(mixture, run(TILED, [lossy()] * 2), sheet_count=3),
    "run-sixteen-sheets": partial(mixture, run(RGB, [lossy()] * 3), sheet_count=16),
    "run-inks-and-alpha": partial(mixture, inks_and_alpha(), sheet_count=4),
    "run-four-bits": partial(
        improvised,
        MIXTURE_ID,
        run(replace(RGB, depth=4, window=(0, 15)), [lossy()] * 2),
        book=with_sheets(MIXTURE_ID, 2),
    ),
    "sheets-odd-colours": partial(
        mixture,
        with_sheet_colours(
            ((74, 60, -37), (74, 0, 74), (74, -60, -37)),
            ((50, 50, 0), (25, 25, 0), (0, 9, 50)),  # singular
            ((50, 50, 0), (50, 51, 0), (0, 9, 50)),  # nearly so
        ),
        sheet_count=4,
    ),
}

SMALL_GREY, SMALL_RGB = FrameHeader(35, 14), FrameHeader(19, 12, Colour.RGB)
LOSSLESS_RUNS = {
    "run-filtered": partial(lossless, run(SMALL_RGB, [exact(FILTERED)] * 3, [1]), sheet_count=4),
    "run-matched": partial(
        lossless,
        run(
            SMALL_RGB, [exact(MATCHED), *[exact(MATCHED, same_levels=True)] * 5, exact(MATCHED, same_levels=False)], [4]
        ),
    ),
    "run-indexed": partial(
        lossless, run(SMALL_RGB, [exact(INDEXED), *[exact(INDEXED, same_levels=True)] * 4], [3]), sheet_count=2
    ),
    "run-shaded": partial(
        lossless, run(SMALL_GREY, [exact(SHADED, levels=[range(0, 256, 17)]), *[exact(SHADED, same_levels=True)] * 4])
    ),
    "run-bilevel": partial(lossless, run(replace(SMALL_GREY, depth=1, window=(0, 1)), [exact(SHADED)] * 6)),
    "run-lzw": partial(lossless, run(replace(SMALL_RGB, alpha=True), [play_lzw] * 8, [2])),
    "run-every-mode": partial(
        lossless,
        run(
            replace(SMALL_GREY, width=18),
            [
                play_lzw,
                exact(STORED, same_levels=True, levels=[[0]]),
                play_deflated,
                exact(MATCHED, same_levels=True),
                play_lzw,
                exact(UNCHANGED),
                exact(INDEXED, same_levels=True),
                exact(MATCHED, same_levels=True),
                play_lzw,
                exact(STORED, same_levels=False),
                play_lzw,
                exact(SHADED, follows=False),
            ],
        ),
    ),
    "run-deep": partial(
        lossless,
        run(replace(DEEP, width=11, height=10, alpha=True), [play_deflated, exact(MATCHED), exact(FILTERED)]),
        sheet_count=4,
    ),
    "run-tiles": partial(lossless, run(replace(TILED, width=72, height=68), [exact(SHADED)] * 2), sheet_count=16),
}
FAMILIES = {"mixture2": (MIXTURE_RUNS, MIXTURE_RULES), "lossless2": (LOSSLESS_RUNS, LOSSLESS_RULES)}

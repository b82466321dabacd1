"""Payloads that break formats/lossless.md."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from random import Random
from typing import Any
from unittest import mock

from nrq.container.frames import LOSSLESS_ID
from scripts.golden.forging import ALPHA, FOLLOWS, GREY8, RGB8, assembled, deflated, frame
from scripts.golden.lossless_player import Improviser, Script, decisions_of_colours, decisions_of_levels, number
from scripts.golden.rejected.rule import Rule, lenient
from tests.reference import lossless
from tests.reference.container.tiles import AtHand
from tests.reference.lossless.header import FILTERED, INDEXED, LZW, MATCHED, SHADED, STORED, UNCHANGED
from tests.reference.lossless.indexed import colour_of
from tests.reference.lossless.plan import DRAWN_BLOCK, FILTERED_BLOCK, FIRST_SHEET, Patch

FIRST_ID, SIZE, CMYK = 2, (8, 8), 0x20
FORMATS = {1: 0, 2: ALPHA, 3: RGB8 - GREY8, 4: CMYK, 5: CMYK | ALPHA}  # by the number of channels


def payload(
    decisions: Iterable[int],
    size: tuple[int, int] = SIZE,
    channels: int = 1,
    depth: int = 8,
    method_id: int = LOSSLESS_ID,
    at_hand: Any = None,
) -> bytes:
    """It starts with these decisions, and the rest is left to chance."""
    stream, generation = Improviser(Random(0), iter(decisions)), 1 + (method_id == LOSSLESS_ID)
    # It ends early where a broken rule leaves nothing to go on with.
    with (
        lenient("lossless"),
        mock.patch.object(lossless, "Stream", lambda _: stream),
        suppress(LookupError, ValueError),
    ):
        lossless.decode_tile(b"", *size[::-1], channels, depth, None, None, generation, at_hand)
    return stream.written()


def framed(coded: bytes, size: tuple[int, int] = SIZE, channels: int = 1, depth: int = 8, flags: int = 1) -> bytes:
    window = (0, 2**depth - 1) if depth > 8 else ()
    return frame(coded, size=size, sample_format=FORMATS[channels] | depth - 1, flags=flags, fields=window)


@cache
def flat(channels: int = 1, depth: int = 8) -> bytes:
    """A payload of method 14 for a tile of any size."""
    return payload(Script(STORED, levels=[[1]] * channels).decisions(), (1, 1), channels, depth)


@cache
def first_flat() -> bytes:
    """The same in method 2, for 8 bits of grey."""
    return payload([STORED, 1, False], (1, 1), method_id=FIRST_ID)


def performed(*scripts: Script, sizes: Sequence[tuple[int, int]] = (), is_run: bool = True, **layout: Any) -> bytes:
    """With a frame for each script."""
    at_hand, frames = AtHand(), []
    for index, script in enumerate(scripts):
        size = sizes[index] if sizes else SIZE
        coded = payload(script.decisions(), size, at_hand=at_hand, **layout)
        frames.append(framed(coded, size, flags=1 | FOLLOWS * (is_run and index > 0), **layout))
    return assembled(*frames)


def drawn(mode: int = MATCHED, levels: int = 4, **fields: Any) -> Script:
    return Script(mode, levels=[range(levels)], **fields)


def following(script: Script, **others: Any) -> bytes:
    return performed(drawn(STORED), replace(script, follows=True), **others)


def palette(colours: Iterable[Sequence[int]], tops: Sequence[int]) -> list[int]:
    return [True, *decisions_of_colours({colour_of((*shades, 0, 0, 0)[:4]) for shades in colours}, tops)]


def greys(*shades: int, top: int = 3) -> list[int]:
    return palette([(shade,) for shade in shades], [top])


def many_colours(count: int, channels: int = 2) -> list[int]:
    return palette([divmod(each, 256) for each in range(count)], [255] * channels)


def lzw(x: int = 0, channels: int = 1, colours: int = 0) -> Script:
    """An area of 4 x 4 pixels on a wiped tile."""
    its_palette = many_colours(colours) if colours else palette([(0,), (9,)], [255] * min(channels, 4))
    return Script(LZW, then=[0, *[7] * channels, x, 0, 3, 3, False, False, 50, *its_palette])


def lzw_on(source: int, *wiped: int) -> Script:
    return Script(LZW, then=[source, bool(wiped), *wiped, 0, 0, 3, 3, False, False, 50, *greys(0, 9, top=255)])


def slow(script: Script, past: int) -> bytes:
    """Its rows of 64 pixels take no bits, so that each byte pays for 16 of them."""
    rows = 16 * len(payload(script.decisions(), (64, 64)))
    return performed(script, sizes=[(64, rows + past)])


def slow_lzw(past: int) -> bytes:
    def script(rows: int) -> Script:
        return Script(LZW, then=[0, 7, 0, 0, 63, rows - 1, False, False, 0, *greys(0, top=255), *[False] * 64 * rows])

    rows = 16 * len(payload(script(8).decisions(), (64, 8)))
    return performed(script(rows + past), sizes=[(64, rows + past)])


def rows_deflated(rows: bytes, depth: int = 8, change: Callable[[bytes], bytes] = bytes) -> bytes:
    return assembled(framed(b"\xff" + change(deflated(rows)[1:]), (2, 1), depth=depth))


def of_generation(
    method_id: int,
    mode: int,
    levels: Sequence[Sequence[int]],
    then: Sequence[int] = (),
    change: Callable[[bytes], bytes] = bytes,
    size: tuple[int, int] = SIZE,
    depth: int = 8,
) -> bytes:
    decisions = list(Script(mode, levels=levels, then=then).decisions())
    if method_id == FIRST_ID:
        header = [each for its in levels for each in (*decisions_of_levels(its), *[False] * (mode == FILTERED))]
        decisions = [mode, *header, *then]
    coded = change(payload(decisions, size, len(levels), depth, method_id))
    return assembled(framed(coded, size, len(levels), depth), method_id=method_id)


def shared_rules(method_id: int) -> dict[str, Rule]:
    coded, three = partial(of_generation, method_id), [range(3)]
    no_filter = [0] * (17 + 18 + 1)
    return {
        "byte-to-spare": Rule(
            "Fewer than 4 bytes are read past the end",
            lambda past: coded(STORED, three, change=lambda stream: stream + bytes(past)),
        ),
        "ends-too-soon": Rule(
            "8 bytes are read past the end",
            lambda past: coded(STORED, [[0, 1]], [0] * 64, lambda stream: stream[: -3 - past]),
        ),
        "level-past-the-depth": Rule("A level is 2^depth", lambda past: coded(STORED, [[254 + past, 255 + past]])),
        "stored-index-above-top": Rule("A stored index is above top", lambda past: coded(STORED, three, [2 + past])),
        "residual-out-of-range": Rule(
            "A residual's rank is above behind + ahead",
            lambda past: coded(FILTERED, three, [0, *no_filter, *number(2 + past)], size=(1, 1)),
        ),
        "class-past-the-count": Rule(
            "A block's class is not below class_count",
            lambda past: coded(FILTERED, three, [2, *no_filter * 3, False, True, past], size=(8, 1)),
        ),
        "pixel-of-65-bits": Rule(
            "A drawn pixel has more than 64 bits",
            lambda past: coded(MATCHED, [range(4097)] * 4 + [range(4096 + past)], size=(1, 1), depth=13),
        ),
        "shaded-with-two-channels": Rule(
            "The shaded mode has two channels", lambda past: coded(SHADED, [[0, 1], range(1 + past)], [True] * 8)
        ),
        "shaded-with-17-levels": Rule(
            "The shaded mode has a top above 15", lambda past: coded(SHADED, [range(16 + past)], [0] * 72)
        ),
        "shade-above-top": Rule(
            "A shade's token is above top", lambda past: coded(SHADED, three, [False, 2 + past], size=(1, 1))
        ),
    }


WHOLE, DOT, FROM_ABOVE = Patch(0, 0, 8, 8, 1, 0, 0), Patch(3, 3, 1, 1, 1, 0, 0), Patch(0, 2, 8, 6, 0, 0, -2)
SECOND_GENERATION = {
    "key-frame-follows": Rule(
        "A payload follows an empty memory",
        lambda past: following(drawn(STORED), is_run=not past),
    ),
    "unchanged-without-following": Rule(
        "An unchanged payload does not follow", lambda past: performed(drawn(STORED), Script(UNCHANGED, not past))
    ),
    "unchanged-of-another-size": Rule(
        "An unchanged tile is not of the latest picture's size",
        lambda past: following(Script(UNCHANGED), sizes=[SIZE, (8, 8 - past)]),
    ),
    "drawn-block-in-the-filtered-mode": Rule(
        "A block is drawn, and the mode is filtered",
        lambda past: performed(drawn(FILTERED, kinds=[DRAWN_BLOCK if past else FILTERED_BLOCK])),
    ),
    "patch-from-a-missing-picture": Rule(
        "A patch's source is a picture that the memory lacks",
        lambda past: following(drawn(copies=[WHOLE._replace(source=1 + past)])),
    ),
    "patch-from-a-missing-sheet": Rule(
        "A patch's source is a sheet, and there is none",
        lambda past: following(drawn(copies=[WHOLE._replace(source=FIRST_SHEET if past else 1)])),
    ),
    "patch-outside-the-tile": Rule(
        "A patch reaches past the tile", lambda past: following(drawn(guides=[Patch(past, 2, 8, 1, 0, -past, -2)]))
    ),
    "patch-outside-its-source": Rule(
        "A patch's counterpart reaches past its source",
        lambda past: following(drawn(guides=[FROM_ABOVE._replace(dx=past)])),
    ),
    "copy-of-itself": Rule(
        "A copy from the tile has dy = 0 and dx = 0",
        lambda past: following(drawn(copies=[Patch(2, 2, 3, 3, 0, past - 1, 0)])),
    ),
    "copy-from-below": Rule(
        "A copy from the tile has dy > 0", lambda past: following(drawn(copies=[Patch(2, 2, 3, 3, 0, -1, past)]))
    ),
    "guide-from-the-row-above": Rule(
        "A guide from the tile has dy > -2", lambda past: following(drawn(guides=[FROM_ABOVE._replace(dy=past - 2)]))
    ),
    "guide-from-the-tile-with-kinds": Rule(
        "A guide is from the tile, and has_kinds is 1",
        lambda past: following(drawn(guides=[FROM_ABOVE], kinds=[DRAWN_BLOCK] * past)),
    ),
    "guide-from-a-filtered-tile": Rule(
        "A guide is from the tile, and the mode is filtered",
        lambda past: following(drawn(FILTERED if past else MATCHED, guides=[FROM_ABOVE])),
    ),
    "guides-of-too-much-area": Rule(
        "The guides cover more than four times the tile",
        lambda past: following(drawn(guides=[WHOLE] * 4 + [DOT] * past)),
    ),
    "too-many-small-copies": Rule(
        "The copies, counted as 32 pixels each, cover more than four times the tile",
        lambda past: following(drawn(copies=[DOT] * (8 + past))),
    ),
    "indexed-with-257-levels": Rule(
        "The indexed mode has a top above 255",
        lambda past: performed(drawn(INDEXED, 256 + past, then=greys(0, 9, top=255 + past)), depth=9),
    ),
    "indexed-with-five-channels": Rule(
        "The indexed mode has five channels",
        lambda past: performed(
            Script(INDEXED, levels=[[0, 1]] * 4 + [range(1 + past)], then=palette([(0,), (1,)], [1] * 4)), channels=5
        ),
    ),
    "indexed-too-short-for-its-pixels": Rule(
        "The payload has less than a byte for 1024 slow pixels",
        partial(slow, drawn(INDEXED, then=[*greys(1), *[False] * 400])),
    ),
    "palette-empty": Rule(
        "A palette has no colour", lambda past: performed(drawn(INDEXED, then=[False] if past else greys(1)))
    ),
    "palette-of-1025-colours": Rule(
        "A palette has more than 1024 colours",
        lambda past: performed(Script(INDEXED, levels=[range(256)] * 2, then=many_colours(1024 + past)), channels=2),
    ),
    "palette-with-a-colour-twice": Rule(
        "A colour that stays in the palette is added again",
        lambda past: performed(
            drawn(INDEXED, then=greys(0, 1)),
            drawn(INDEXED, follows=True, same_levels=True, then=[True, True, *greys(2 - past)]),
        ),
    ),
    "lzw-of-9-bits": Rule("The LZW mode has a depth other than 8", lambda past: performed(lzw(), depth=8 + past)),
    "lzw-with-five-channels": Rule(
        "The LZW mode has five channels", lambda past: performed(lzw(channels=4 + past), channels=4 + past)
    ),
    "lzw-area-outside-the-tile": Rule("The area reaches past the tile", lambda past: performed(lzw(4 + past))),
    "lzw-wipe-outside-the-tile": Rule(
        "The wiped rectangle reaches past the tile", lambda past: following(lzw_on(1, 0, past, 7, 7, 200))
    ),
    "lzw-backdrop-missing": Rule(
        "The backdrop is a picture that the memory lacks", lambda past: following(lzw_on(1 + past))
    ),
    "lzw-backdrop-of-another-size": Rule(
        "The backdrop is not of the tile's size", lambda past: following(lzw_on(1), sizes=[(8, 8 + past), SIZE])
    ),
    "lzw-palette-of-257-colours": Rule(
        "The LZW mode has more than 256 colours", lambda past: performed(lzw(0, 2, 256 + past), channels=2)
    ),
    "lzw-too-short-for-its-area": Rule("The payload has less than a byte for 1024 pixels of its area", slow_lzw),
    "deflated-rows-too-short": Rule("The rows lack a byte", lambda past: rows_deflated(bytes(3 - past))),
    "deflated-rows-too-long": Rule("A byte follows the rows", lambda past: rows_deflated(bytes(3 + past))),
    "deflated-filter-type-5": Rule("A filter type is above 4", lambda past: rows_deflated(bytes([4 + past, 1, 2]))),
    "deflated-sample-past-the-depth": Rule(
        "A sample is 2^depth", lambda past: rows_deflated(bytes([0, 1, 15 + past]), depth=4)
    ),
    "deflated-byte-after-the-stream": Rule(
        "The DEFLATE stream ends before the payload does",
        lambda past: rows_deflated(bytes(3), change=lambda stream: stream + bytes(past)),
    ),
}
RULES = {f"lossless-{name}": rule for name, rule in shared_rules(FIRST_ID).items()}
RULES["lossless-bits-past-the-range"] = Rule(
    "bits(2) comes to 4", lambda past: assembled(framed(b"\xff" * 8 if past else first_flat()), method_id=FIRST_ID)
)
RULES |= {f"lossless2-{name}": rule for name, rule in (shared_rules(LOSSLESS_ID) | SECOND_GENERATION).items()}

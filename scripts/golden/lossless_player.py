"""Makes up payloads of method 14. The header and the plan follow a script, and the rest is left to chance."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random
from typing import Any
from unittest import mock

from nrq.container.frames import LOSSLESS_ID
from scripts.golden.improvised import Tile
from tests.reference import lossless
from tests.reference.lossless import indexed
from tests.reference.lossless.coder import BASE, Stream
from tests.reference.lossless.header import FILTERED, INDEXED, LZW, SHADED, STORED, UNCHANGED, Held
from tests.reference.lossless.plan import DRAWN_BLOCK, FILTERED_BLOCK, FIRST_SHEET, KEPT_BLOCK, Patch

SURPRISE = 0.1  # the share of decisions that pay no heed to their model


class Improviser(Stream):
    def __init__(self, dice: Random, script: Iterator[int]) -> None:
        self.dice, self.wishes = dice, list(script)[::-1]
        self.range, self.code, self.low, self.read = 2**64 - 1, 0, 0, 8

    def narrow(self, start: int, length: int) -> None:
        self.low, self.range = self.low + start, length
        if length < 2**32:
            self.low, self.range, self.read = self.low << 32, length << 32, self.read + 4

    def finish(self) -> None:
        pass

    def written(self) -> bytes:
        return ((self.low + 2**32 - 1) >> 32).to_bytes(self.read - 4)

    def bits(self, n: int) -> Any:
        self.code = (self.range >> n) * (n and (self.wishes.pop() if self.wishes else self.dice.getrandbits(n)))
        return super().bits(n)

    def with_chance(self, chance: int) -> Any:
        flag = self.wishes.pop() if self.wishes else self.dice.random() < (1 - SURPRISE) * chance / 2**22 + SURPRISE / 2
        self.code = 0 if flag else self.range - 1
        return super().with_chance(chance)

    def token(self, model: Any) -> Any:
        self.code = (self.range >> 22) * (model.starts[self.wishes.pop()] if self.wishes else self.dice.getrandbits(22))
        return super().token(model)

    def index(self, top: int) -> Any:
        self.wishes = self.wishes or [self.dice.randint(0, top)]
        return super().index(top)

    def choice(self, tree: Any, count: int) -> Any:
        chosen = self.dice.randrange(count)
        self.wishes = self.wishes or [chosen >> i & 1 for i in range((count - 1).bit_length())]
        return super().choice(tree, count)

    def shade(self, model: Any, top: int) -> Any:
        self.wishes = self.wishes or self.dice.choices(range(top + 1), cum_weights=model.starts[1 : top + 2])
        return super().shade(model, top)

    def rank(self, model: Any, shift: int, most: int) -> Any:
        rank = min(int(self.dice.expovariate(0.03 if self.dice.random() < SURPRISE else 0.5) * 2**shift), most)
        self.wishes = self.wishes or [*number(rank >> shift), *field(rank % 2**shift, shift)][::-1]
        return super().rank(model, shift, most)


def field(value: int, bits: int) -> list[int]:
    return [value] if bits else []


def number(value: int) -> list[int]:
    token = sum(base <= value for base in BASE) - 1
    if token < 15:
        return [token, *field(value - BASE[token], token >= 8)]
    n = (value - 8).bit_length() - 1
    return [token, n - 7, value - 8 - 2**n]


def magnitude(value: int) -> list[int]:
    token = value.bit_length()
    return [token, value - 2 ** (token - 1)] if token > 1 else [token]


@dataclass(frozen=True)
class Script:
    mode: int
    follows: bool = False
    levels: Sequence[Sequence[int]] = ()  # in coding order
    same_levels: bool = False
    tolerance: int = 0
    guides: Sequence[Patch] = ()
    copies: Sequence[Patch] = ()
    kinds: Sequence[int] = ()
    then: Sequence[int] = ()  # the first decisions after the plan

    def decisions(self) -> Iterator[int]:
        yield from (self.follows, self.mode)
        if self.mode < UNCHANGED:
            yield from self.decisions_of_levels_and_plan()
        yield from self.then

    def decisions_of_levels_and_plan(self) -> Iterator[int]:
        yield from field(bool(self.kinds), self.mode != STORED) + field(self.same_levels, self.follows)
        for levels in self.levels:
            yield from () if self.same_levels else decisions_of_levels(levels)
            if len(levels) > 1 and (self.mode == FILTERED or self.kinds):
                yield from [1, self.tolerance] if self.tolerance else [0]
        if self.mode != STORED and max(map(len, self.levels)) > 1:
            for patches in (self.guides, self.copies)[: 1 + (self.mode != FILTERED)]:
                yield from decisions_of_patches(patches)
            for kind in self.kinds:
                yield from field(kind == KEPT_BLOCK, len(self.guides)) + field(
                    kind == FILTERED_BLOCK, kind != KEPT_BLOCK
                )


def decisions_of_levels(levels: Sequence[int]) -> Iterator[int]:
    yield from (levels[0], len(levels) > 1)
    if gaps := [upper - lower - 1 for lower, upper in pairwise(levels)]:
        yield from (len(gaps) - 1, any(gaps))
        for before, gap in pairwise([0, *gaps] if any(gaps) else []):
            yield from [True] if gap == before else [False, *number(gap)]


def decisions_of_patches(patches: Sequence[Patch]) -> Iterator[int]:
    x, y, recent = 0, 0, [(1, 0, 0)] + [(0, 0, 0)] * 7
    for patch in sorted(patches, key=lambda patch: (patch.y, patch.x)):
        vector = patch.source, patch.dx, patch.dy
        rank = recent.index(vector) if vector in recent else 8 + patch.width % 3
        yield True
        for value in (patch.y - y, patch.x - x * (patch.y == y), patch.width - 1, patch.height - 1, rank):
            yield from magnitude(value)
        if rank >= 8:
            yield from magnitude(patch.source)
            for part in (patch.dx, patch.dy):
                yield from magnitude(abs(part)) + field(part < 0, abs(part))
        del recent[min(rank, 7)]
        x, y, recent = patch.x, patch.y, [vector, *recent]
    yield False


def perform(dice: Random, tile: Tile, script: Script) -> tuple[bytes, Any]:
    stream, read_palette = Improviser(dice, script.decisions()), indexed.read_palette

    def fitting_palette(_: Any, channels: Any, before: list[int]) -> Any:
        """Chance would seldom give one that is valid."""
        if not stream.wishes:
            stays = [dice.random() < 0.8 for _ in before]
            shades = ([dice.randint(0, channel.top) for channel in channels] for _ in range(dice.choice([1, 6, 30])))
            fresh = {indexed.colour_of((*each, 0, 0, 0)[:4]) for each in shades}
            fresh -= {colour for colour, stay in zip(before, stays, strict=True) if stay}
            tops = [channel.top for channel in channels]
            stream.wishes = [*stays, bool(fresh), *(decisions_of_colours(fresh, tops) if fresh else ())][::-1]
        return read_palette(stream, channels, before)

    with (
        mock.patch.object(lossless, "Stream", lambda _: stream),
        mock.patch.object(indexed, "read_palette", fitting_palette),
    ):
        samples = tile.decode(LOSSLESS_ID, b"")
    return stream.written(), samples


def decisions_of_colours(colours: set[int], tops: Sequence[int], start: int = 0, bit: int = 31) -> Iterator[int]:
    if bit < 0:
        return
    c, upper = 3 - bit % 4, start + 2**bit
    lowers = {colour for colour in colours if colour < upper}
    if c < len(tops) and indexed.shades_of(upper)[c] <= tops[c]:
        yield from [True, bool(lowers)] if colours - lowers else [False]
    for its_start, its in ((start, lowers), (upper, colours - lowers)):
        yield from decisions_of_colours(its, tops, its_start, bit - 1) if its else ()


def play(dice: Random, tile: Tile, mode: int, **fields: Any) -> tuple[bytes, Any]:
    """It follows if it can. `fields` are those of the script that are not left to chance."""
    held = tile.at_hand.memory.held
    script = Script(mode, fields.get("follows", isinstance(held, Held)))
    order = [1, 0, 2, 3, 4][: tile.channels] if tile.channels >= 3 else range(tile.channels)
    if script.follows and fields.get("same_levels", dice.random() < 0.7):
        script = replace(script, same_levels=True, levels=[held.levels[position] for position in order])
    if "levels" in fields:
        script = replace(script, same_levels=False, levels=fields["levels"])
    elif not script.levels or not suits(mode, script.levels) or max(map(len, script.levels)) == 1:
        script = replace(script, same_levels=False, levels=random_levels(dice, mode, tile))
    blocks = -(-tile.height // 8) * -(-tile.width // 8)
    has_kinds = mode not in (STORED, UNCHANGED) and bool(fields.get("kinds", dice.random() < 0.5))
    sources = {FIRST_SHEET + i: (sheet.shape, tile.at_hand.corner) for i, sheet in tile.at_hand.sheets.items()}
    sources |= {1 + i: (picture.shape, (0, 0)) for i, picture in enumerate(held.pictures if script.follows else ())}
    itself = {0: ((tile.height, tile.width), (0, 0))}
    guides = random_patches(dice, tile, sources if has_kinds or mode == FILTERED else sources | itself, (-1, -2000))
    kinds = [FILTERED_BLOCK] + [DRAWN_BLOCK] * 2 * (mode != FILTERED) + [KEPT_BLOCK] * bool(guides)
    script = replace(
        script,
        tolerance=min(dice.choice([0, 0, 0, 2]), 2**tile.depth - 1),
        guides=guides,
        copies=random_patches(dice, tile, sources | itself, (0, 0))[:6],
        kinds=dice.choices(kinds, k=blocks * has_kinds),
    )
    return perform(dice, tile, replace(script, **fields))


def suits(mode: int, levels: Sequence[Sequence[int]]) -> bool:
    tops = [len(each) - 1 for each in levels if len(each) > 1]
    if mode == SHADED:
        return len(tops) == 1 and tops[0] <= 15
    return len(tops) <= 4 and max(tops, default=0) <= 255 if mode == INDEXED else sum(map(int.bit_length, tops)) <= 64


def random_levels(dice: Random, mode: int, tile: Tile) -> list[list[int]]:
    while True:
        counts = [min(dice.choice([1, 1, 2, 2, 3, 11, 16, 40, 256, 300]), 2**tile.depth) for _ in range(tile.channels)]
        if suits(mode, [range(count) for count in counts]) and max(counts) > 1:
            return [sorted(dice.sample(range(2**tile.depth), count)) for count in counts]


def random_patches(dice: Random, tile: Tile, sources: dict[int, Any], above: tuple[int, int]) -> list[Patch]:
    """From the tile itself, `(dy, dx)` is below `above`."""
    patches: list[Patch] = []
    for _ in range(dice.choice([0, 4, 12, 12]) if sources else 0):
        source = dice.choice(sorted(sources))
        (rows, columns, *_), (left, top) = sources[source]
        width = dice.randint(1, min(tile.width * 2 // 3 + 1, columns))
        height = dice.randint(1, min(tile.height * 2 // 3 + 1, rows))
        x, y = dice.randint(0, tile.width - width), dice.randint(0, tile.height - height)
        vector = dice.randint(0, columns - width) - left - x, dice.randint(0, rows - height) - top - y
        for dx, dy in [*(each[5:] for each in patches if each.source == source and dice.random() < 0.5), vector]:
            patch = Patch(x, y, width, height, source, dx, dy)
            is_inside = patch.lies_in((rows, columns), left + dx, top + dy)
            area = sum(max(each.width * each.height, 32) for each in (*patches, patch))
            if is_inside and (source or (dy, dx) < above) and area <= 4 * max(tile.width * tile.height, 32):
                patches.append(patch)
                break
    return patches


def play_lzw(dice: Random, tile: Tile, room: int | None = None) -> tuple[bytes, Any]:
    """It follows if it can."""

    def rectangle() -> list[int]:
        width, height = (dice.randint((side + 1) // 2, side) for side in (tile.width, tile.height))
        return [dice.randint(0, tile.width - width), dice.randint(0, tile.height - height), width - 1, height - 1]

    held = tile.at_hand.memory.held
    pictures = held.pictures if isinstance(held, Held) else []
    backdrops = [1 + i for i, picture in enumerate(pictures) if picture.shape[:2] == (tile.height, tile.width)]
    source, wipes = dice.choice([0, *backdrops * 3]), dice.random() < 0.5
    then = [source, *([wipes, *rectangle() * wipes] if source else [])]
    then += dice.randbytes(tile.channels * (wipes or not source))
    then += [*rectangle(), dice.random() < 0.4, dice.random() < 0.7]
    then += [dice.choice([0, 9, 40, 4095]) if room is None else room]
    return perform(dice, tile, Script(LZW, bool(pictures), then=then))


def play_deflated(dice: Random, tile: Tile) -> tuple[bytes, Any]:
    """Only for depths of whole bytes, at which any rows are valid."""
    length = tile.width * tile.channels * tile.depth // 8
    rows = b"".join(bytes([y % 5, *dice.choices([0, 0, 1, 2, 255, 90], k=length)]) for y in range(tile.height))
    payload = b"\xff" + zlib.compress(rows, wbits=-15)
    return payload, tile.decode(LOSSLESS_ID, payload)

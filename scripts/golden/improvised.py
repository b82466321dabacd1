"""Files whose payloads are made up as the second decoders read them: random, yet valid and with no byte to spare.

A stream that improvises picks each decision, sets `code` so that it is what is decoded, and notes where it narrowed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from random import Random
from typing import Any

from nrq.codebooks import lookup
from nrq.codec.alpha import EXACT_KIND, LOSSY_KIND
from nrq.container import file
from nrq.container.codebook import Codebook
from nrq.container.fields import string, varint
from nrq.container.frames import MIXTURE_ID, CodedFrame, FrameHeader
from tests.reference import container
from tests.reference.container.tiles import AtHand
from tests.reference.methods import SECOND_DECODERS

MARK_BYTES = 4


@dataclass(frozen=True)
class Tile:
    """What a second decoder is given with a payload."""

    height: int
    width: int
    channels: int
    depth: int
    window: tuple[int, int]
    arrays: Any
    at_hand: AtHand

    def decode(self, method_id: int, payload: bytes) -> Any:
        given = self.height, self.width, self.channels, self.depth, self.window, self.arrays
        return SECOND_DECODERS[method_id].decode_tile(payload, *given, at_hand=self.at_hand)


Player = Callable[[Random, Tile], tuple[bytes, Any]]  # gives a payload, and the samples that it decodes to


@dataclass(frozen=True)
class Scene:
    """A frame, and who makes up the payloads of each of its parts."""

    header: FrameHeader
    players: Sequence[Player]
    lossy_alpha: bool = False


def improvised(method_id: int, scenes: Sequence[Scene], seed: int, book: Codebook | None, embed: bool = True) -> bytes:
    """The second reader decodes a file of marks, each of which calls on a player. Their payloads then replace them."""
    dice, marks = Random(seed), count()
    players: dict[bytes, Player] = {}
    payloads: dict[bytes, bytes] = {}

    def marked(scene: Scene, part: int) -> bytes:
        mark = next(marks).to_bytes(MARK_BYTES)
        players[mark] = scene.players[part]
        if method_id != MIXTURE_ID or not scene.header.alpha or part < scene.header.parts - 1:
            return mark
        snapping = varint(3 << scene.header.depth >> 5) * 2 + string(dice.randbytes(8))
        return (LOSSY_KIND + snapping if scene.lossy_alpha else EXACT_KIND) + mark

    def play(its_id: int, mark: bytes, *given: Any, at_hand: AtHand) -> Any:
        tile = Tile(*given, at_hand)  # type: ignore[call-arg]
        if mark not in players:  # a sheet's payload
            return tile.decode(its_id, mark)
        payloads[mark], samples = players[mark](dice, tile)
        return samples

    def written(tiles: list[list[list[bytes]]], filled: Callable[[bytes], bytes]) -> bytes:
        frames = tuple(
            CodedFrame(scene.header, tuple(tuple(map(filled, parts)) for parts in its))
            for scene, its in zip(scenes, tiles, strict=True)
        )
        return file.write(file.NrqFile(method_id, frames, book.id if book else None, book if embed else None))

    tiles = [
        [[marked(scene, part) for part in range(scene.header.parts)] for _ in range(scene.header.tile_count)]
        for scene in scenes
    ]
    methods = {its: replace(method, decode_tile=partial(play, its)) for its, method in SECOND_DECODERS.items()}
    container.decode(
        written(tiles, bytes), methods, [bytes(each) for each in (book, lookup.builtin("mixture")) if each]
    )
    return written(tiles, lambda part: part[:-MARK_BYTES] + payloads[part[-MARK_BYTES:]])


def run_of(first: FrameHeader, sizes: Sequence[tuple[int, int]]) -> list[FrameHeader]:
    """A key frame, and a follower of each width and height."""
    return [first, *(replace(first, width=width, height=height, follows=True) for width, height in sizes)]

"""Makes up payloads of method 13 that refer to other pictures."""

from dataclasses import replace
from random import Random
from typing import Any
from unittest import mock

from nrq.container.fields import string
from nrq.container.frames import MIXTURE_ID
from nrq.methods.mixture.header import GREY, MAP_SIDES, Grain, Header, PlaneGrain, with_output_tools
from scripts.golden.improvised import Tile
from tests.reference import mixture
from tests.reference.mixture.codes import Codes
from tests.reference.mixture.references import Held

LEVEL_BYTES = 100  # for each plane
ODDS = {"referred": 0.85, "referred_split": 0.55, "changed": 0.5, "paired": 0.35, "mended": 0.55, "traced": 0.3}


class Improviser(Codes):
    def __init__(self, header: Any, dice: Random, wildness: float) -> None:
        super().__init__(header)
        self.dice, self.wildness, self.low = dice, wildness, 0
        self.wishes: list[bool] = []

    def narrow(self, start: int, end: int) -> None:
        before = self.shifted
        super().narrow(start, end)
        self.low = (self.low + start) << 8 * (self.shifted - before)

    def with_odds(self, one: int) -> Any:
        bit = self.wishes.pop() if self.wishes else self.dice.random() < 0.1 + 0.8 * one / 65536
        self.code = bit * (self.range - 1)
        return super().with_odds(one)

    def share(self, sums: Any) -> Any:
        self.code = self.dice.randrange(self.range)
        return super().share(sums)

    def flag(self, name: str, *context: int) -> Any:
        if name in ODDS:
            self.wishes = [self.dice.random() < ODDS[name]]
        elif name == "mode":  # never a copy, whose random vector would be rejected
            self.wishes = [context[0] == 0 and self.dice.random() < 0.5]
        return super().flag(name, *context)

    def unary(self, models: Any, most: int) -> Any:
        if self.dice.random() < self.wildness:
            self.wishes = [True] * min(self.dice.randint(0, most + 3), most)
        return super().unary(models, most)

    def written(self) -> bytes:
        return self.low.to_bytes(4 + self.shifted)


def play(
    dice: Random, tile: Tile, grain: bool = False, curve: bool = False, wildness: float = 0.1, **fields: Any
) -> tuple[bytes, Any]:
    """It continues if it can, and else refers to any sheets. `fields` of the header are not left to chance.

    `wildness` is the share of unary codes that are made long, which sends vectors far.
    """
    header = Header(dice.randint(330, 480), dice.randrange(4), dice.choice(MAP_SIDES), dice.random() < 0.5)
    if isinstance(tile.at_hand.memory.held, Held):
        start = bytes(replace(replace(header, renewals=dice.choice([0, 0, 1, 2, 4, 3, 7])), **fields))
    else:
        colour = tuple(tuple(dice.randint(-20, 20) + 50 * (i == j) for j in range(3)) for i in range(3))
        tilts = tuple(tuple(dice.randint(-20, 20) for _ in range(4)) for _ in range(2))
        drawn: dict[str, Any] = {
            "lift": dice.randint(-16, 16),
            "colour": colour if tile.channels == 3 else GREY,
            "chroma_steps": (dice.randint(-9, 9), dice.randint(-9, 9)),
            "tilts": tilts,
            "starts": tuple(dice.randint(-40, 40) for _ in range(3)),
            "refers": bool(tile.at_hand.sheets) and not curve,
        }
        planes = (PlaneGrain((5, -3), tuple(range(20, 200, 20))),) * tile.channels
        tools = dice.randbytes(16) if curve else None, Grain((9, 60000), planes) if grain else None
        start = with_output_tools(bytes(replace(header, **drawn | fields)), *tools)
    start += string(dice.randbytes(LEVEL_BYTES * tile.channels))
    streams: list[Improviser] = []

    def improviser(read: Any) -> Improviser:
        streams.append(Improviser(read, dice, wildness))
        return streams[-1]

    with mock.patch.object(mixture, "Codes", improviser):
        samples = tile.decode(MIXTURE_ID, start + bytes(1 << 16))
    return start + streams[0].written(), samples

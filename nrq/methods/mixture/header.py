"""The bytes that open a tile's payload."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from nrq.errors import FormatError
from nrq.imaging.picture import sample_type
from nrq.methods.protocol import Layout, Samples
from nrq.native.mixture import structs

Matrix = tuple[tuple[int, ...], ...]

GREY: Matrix = ((74,),)  # 128 / sqrt(3): a step means the same for grey as for the first plane of colour
KNOTS = (0, 4, 8, 16, 32)  # the bands between which a tilt runs straight
FLAT = (0, 0, 0, 0)
MAP_SIDES = (0, 16, 32, 64)
STEP_OF_ONE_LEVEL = 256


@dataclass(frozen=True)
class Header:
    """Steps are in 1/64 octave; chroma steps and tilts add to them in units of two."""

    step: int
    max_halvings: int = 0
    map_side: int = 0
    screen_tools: bool = False
    lift: int = 0
    colour: Matrix = GREY
    chroma_steps: tuple[int, ...] = (0, 0)
    tilts: tuple[tuple[int, ...], tuple[int, ...]] = (FLAT, FLAT)  # luma and chroma, at each knot but the first

    def __bytes__(self) -> bytes:
        is_colour = len(self.colour) == 3
        shaping = (*self.tilts[0], *self.tilts[1], *self.chroma_steps) if is_colour else self.tilts[0]
        word = self.step | self.max_halvings << 10 | MAP_SIDES.index(self.map_side) << 12
        word |= self.screen_tools << 14 | any(shaping) << 15
        numbers = [self.lift, *(sum(self.colour, ()) if is_colour else ()), *(shaping if any(shaping) else ())]
        return struct.pack(f"<H{len(numbers)}b", word, *numbers)

    def native(self, layout: Layout) -> structs.Header:
        header = structs.Header(layout.width, layout.height, layout.channels, *layout.window)
        for channel, row in enumerate(self.colour):
            header.colour[channel][: len(row)] = row
        header.steps[:] = [min(max(self.step + 2 * more, 0), structs.MAX_STEP) for more in (0, *self.chroma_steps)]
        for kind, tilt in enumerate(self.tilts):
            if any(tilt):
                header.tilt[kind][:] = _by_band((0, *tilt))
        header.lift, header.max_halvings = self.lift, self.max_halvings
        header.map_side, header.screen_tools = self.map_side, self.screen_tools
        return header

    def details(self) -> dict[str, Any]:
        return {"step": round(2 ** ((self.step - STEP_OF_ONE_LEVEL) / 64), 2), "screen_tools": self.screen_tools}


def read_header(payload: bytes, layout: Layout) -> tuple[Header, bytes]:
    """The header, and the range coder's stream that follows it."""
    if max(layout.width, layout.height) > structs.MAX_TILE_SIDE:
        raise FormatError(f"damaged: a tile is over {structs.MAX_TILE_SIDE} pixels on a side")
    word, is_colour = int.from_bytes(payload[:2], "little"), layout.channels == 3
    count = 1 + 9 * is_colour + (word >> 15) * (10 if is_colour else 4)
    if len(payload) < 2 + count:
        raise FormatError("damaged: a tile's header is cut short")
    lift, *numbers = struct.unpack_from(f"{count}b", payload, 2)
    if word & 1023 > structs.MAX_STEP or abs(lift) > 16:
        raise FormatError("damaged: a tile's step or lift is out of range")
    shaping = (*numbers[9 * is_colour :], *[0] * 10)
    header = Header(
        step=word & 1023,
        max_halvings=word >> 10 & 3,
        map_side=MAP_SIDES[word >> 12 & 3],
        screen_tools=bool(word >> 14 & 1),
        lift=lift,
        colour=tuple(tuple(numbers[first : first + 3]) for first in (0, 3, 6)) if is_colour else GREY,
        chroma_steps=shaping[8:10],
        tilts=(shaping[0:4], shaping[4:8]),
    )
    return header, bytes(payload[2 + count :])


def empty_tile(layout: Layout) -> Samples:
    return np.empty((layout.height, layout.width, layout.channels), sample_type(layout.depth))


def _by_band(values: tuple[int, ...]) -> list[int]:
    return [
        2 * values[i] + 2 * (values[i + 1] - values[i]) * band // (KNOTS[i + 1] - KNOTS[i])
        for i in range(len(KNOTS) - 1)
        for band in range(KNOTS[i + 1] - KNOTS[i])
    ]

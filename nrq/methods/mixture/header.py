"""The bytes that open a tile's payload, as the encoder writes them. libnrq reads them."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

Matrix = tuple[tuple[int, ...], ...]

GREY: Matrix = ((74,),)  # 128 / sqrt(3): a step means the same for grey as for the first plane of colour
FLAT = (0, 0, 0, 0)
MAP_SIDES = (0, 16, 32, 64)
START_UNIT = 32
STEP_OF_ONE_LEVEL, STEPS_PER_OCTAVE = 256, 64
STEP_BITS = 10

HAS_CURVE, HAS_GRAIN, REFERS, CONTINUES = (1 << bit for bit in range(4))  # among the tools
FIRST_RENEWAL = 4
CURVE_KNOTS = (0, 2, 4, 8, 12, 16, 24, 32, 48, 64, 80, 96, 128, 160, 192, 224, 255)
GRAIN_KNOTS = 9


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
    tilts: tuple[tuple[int, ...], tuple[int, ...]] = (FLAT, FLAT)  # luma and chroma, at bands 4, 8, 16 and 32
    starts: tuple[int, ...] = (0, 0, 0)  # each plane's first border, in units of START_UNIT
    refers: bool = False  # to the codebook's sheets
    renewals: int | None = None  # if it continues from the frame before: which of slots 1 to 3 take it, as bits

    def __bytes__(self) -> bytes:
        is_colour = len(self.colour) == 3
        shaping = (*self.tilts[0], *self.tilts[1], *self.chroma_steps) if is_colour else self.tilts[0]
        word = self.step | self.max_halvings << 10 | MAP_SIDES.index(self.map_side) << 12
        word |= self.screen_tools << 14
        if self.renewals is not None:
            return struct.pack("<BH", CONTINUES | self.renewals << FIRST_RENEWAL, word)
        numbers = [self.lift, *(sum(self.colour, ()) if is_colour else ()), *(shaping if any(shaping) else ())]
        numbers += self.starts[: len(self.colour)]
        return struct.pack(f"<BH{len(numbers)}b", REFERS * self.refers, word | any(shaping) << 15, *numbers)


class PlaneGrain(NamedTuple):
    taps: tuple[int, int] = (0, 0)  # inner and outer
    strengths: tuple[int, ...] = (0,) * GRAIN_KNOTS  # from black to white


@dataclass(frozen=True)
class Grain:
    corner: tuple[int, int]  # the tile's x and y, so that the noise runs on from tile to tile
    planes: tuple[PlaneGrain, ...]

    def __bytes__(self) -> bytes:
        planes = (struct.pack("2b", *plane.taps) + bytes(plane.strengths) for plane in self.planes)
        return struct.pack("<2H", *(place % 65536 for place in self.corner)) + b"".join(planes)


def with_output_tools(header: bytes, curve: bytes | None, grain: Grain | None) -> bytes:
    """They change nothing in the streams, so they can join a header once its tile is coded."""
    tools = (HAS_CURVE if curve else 0) | (HAS_GRAIN if grain else 0)
    return bytes([header[0] | tools]) + header[1:] + (curve or b"") + (bytes(grain) if grain else b"")


def step_in_levels(step: int) -> float:
    return float(2 ** ((step - STEP_OF_ONE_LEVEL) / STEPS_PER_OCTAVE))


def step_of(header: bytes) -> int:
    return int.from_bytes(header[1:3], "little") % (1 << STEP_BITS)

"""The bytes that open a tile's payload, as the encoder writes them. libnrq reads them."""

import struct
from dataclasses import dataclass

Matrix = tuple[tuple[int, ...], ...]

GREY: Matrix = ((74,),)  # 128 / sqrt(3): a step means the same for grey as for the first plane of colour
FLAT = (0, 0, 0, 0)
MAP_SIDES = (0, 16, 32, 64)
START_UNIT = 32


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
    restores_interiors: bool = False

    def __bytes__(self) -> bytes:
        is_colour = len(self.colour) == 3
        shaping = (*self.tilts[0], *self.tilts[1], *self.chroma_steps) if is_colour else self.tilts[0]
        word = self.step | self.max_halvings << 10 | MAP_SIDES.index(self.map_side) << 12
        word |= self.screen_tools << 14 | any(shaping) << 15
        numbers = [self.lift, *(sum(self.colour, ()) if is_colour else ()), *(shaping if any(shaping) else ())]
        numbers += self.starts[: len(self.colour)]
        return struct.pack(f"<H{len(numbers)}bB", word, *numbers, self.restores_interiors)

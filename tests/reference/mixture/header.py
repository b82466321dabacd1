"""2. Header, with the fields of mixture-output.md and section 1 of mixture-references.md."""

from dataclasses import dataclass

import numpy as np

from tests.reference.fields import Fields, require


@dataclass(frozen=True)
class Grain:
    inner: int
    outer: int
    strength: list


class Header:
    def __init__(self, payload, height, width, channels, generation, before=None):
        """`before` is the header in the memory, if that suits the payload."""
        fields = Fields(payload)
        tools, word = fields.u8() if generation == 2 else 0, two_bytes(fields)
        self.height, self.width, self.generation = height, width, generation
        self.step, self.max_halvings = word % 1024, word >> 10 & 3
        self.map_side, self.screen_tools, shaped = (0, 16, 32, 64)[word >> 12 & 3], word >> 14 & 1, word >> 15
        require(self.step <= 831 and tools < 128 and max(height, width) <= 1024, "step, tools or size")
        self.continues, self.refers = tools >> 3 & 1, tools >> 2 & 3 > 0
        self.slots = [0] + [slot for slot in (1, 2, 3) if tools >> 3 + slot & 1 or not self.continues]
        if self.continues:
            require(before and not tools & 7 and not shaped, "no memory that suits, or fields of its own")
            self.inherit(before)
        else:
            require(tools < 16, "slots without a memory")
            self.read_fields(fields, channels, shaped)
            self.read_output_fields(fields, channels, tools)
        self.level_stream = fields.string() if generation == 2 else None
        self.flag_stream = fields.rest()

    def inherit(self, before):
        for name in ("lift", "colour", "knots", "more", "first", "curve", "grains", "grain_x"):
            setattr(self, name, getattr(before, name))
        self.grain_y, self.number = (before.grain_y + 4099) % 65536, before.number + 1

    def read_fields(self, fields, channels, shaped):
        (self.lift,) = signed(fields, 1)
        require(-16 <= self.lift <= 16, "lift")
        self.colour = [signed(fields, 3) for _ in range(3)] if channels == 3 else [[74]]
        self.knots = [[0, *signed(fields, 4, shaped)], [0, *signed(fields, 4, shaped and channels == 3)]]
        self.more = [0, *signed(fields, 2, shaped and channels == 3)]
        self.first, self.number = signed(fields, channels, self.generation == 2), 0

    def read_output_fields(self, fields, channels, tools):
        self.curve, self.grains, self.grain_x, self.grain_y = list(fields.bytes(16)) if tools & 1 else None, [], 0, 0
        if tools & 2:
            self.grain_x, self.grain_y = two_bytes(fields), two_bytes(fields)
            self.grains = [Grain(*signed(fields, 2), list(fields.bytes(9))) for _ in range(channels)]
        require(all(abs(grain.inner) <= 16 and abs(grain.outer) <= 16 for grain in self.grains), "the grain's taps")


def signed(fields, count, present=True):
    return np.frombuffer(fields.bytes(count), np.int8).tolist() if present else [0] * count


def two_bytes(fields):
    return int.from_bytes(fields.bytes(2), "little")

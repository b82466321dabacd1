"""2. Header, with the fields of mixture-output.md."""

from dataclasses import dataclass

import numpy as np

from tests.reference.container import Fields, require


@dataclass(frozen=True)
class Grain:
    inner: int
    outer: int
    strength: list


class Header:
    def __init__(self, payload, height, width, channels, generation):
        fields = Fields(payload)

        def signed(count, present=True):
            return np.frombuffer(fields.bytes(count), np.int8).tolist() if present else [0] * count

        def two_bytes():
            return int.from_bytes(fields.bytes(2), "little")

        word = two_bytes()
        self.height, self.width, self.generation = height, width, generation
        self.step, self.max_halvings = word % 1024, word >> 10 & 3
        self.map_side, self.screen_tools, shaped = (0, 16, 32, 64)[word >> 12 & 3], word >> 14 & 1, word >> 15
        (self.lift,) = signed(1)
        self.colour = [signed(3) for _ in range(3)] if channels == 3 else [[74]]
        self.knots = [[0, *signed(4, shaped)], [0, *signed(4, shaped and channels == 3)]]
        self.more = [0, *signed(2, shaped and channels == 3)]
        *self.first, tools = signed(channels + 1, generation == 2)
        require(self.step <= 831 and -16 <= self.lift <= 16 and max(height, width) <= 1024, "step, lift or size")
        require(0 <= tools <= 3, "tools")

        self.curve, self.grains = list(fields.bytes(16)) if tools & 1 else None, []
        if tools & 2:
            self.grain_x, self.grain_y = two_bytes(), two_bytes()
            self.grains = [Grain(*signed(2), list(fields.bytes(9))) for _ in range(channels)]
        require(all(abs(grain.inner) <= 16 and abs(grain.outer) <= 16 for grain in self.grains), "the grain's taps")
        self.level_stream = fields.string() if generation == 2 else None
        self.flag_stream = fields.rest()

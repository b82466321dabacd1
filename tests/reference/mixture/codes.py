"""4. Codes."""

import math
from bisect import bisect_right
from functools import reduce
from itertools import product
from operator import getitem

import numpy as np

from tests.reference.range_coder import Stream

FLAGS = {
    "split": (3, 10, 2, 3, 3, 9),
    "slope_kind": (2, 9),
    "slope_size": (16,),
    "slope_sign": (3,),
    "step_change": (3, 28),
    "mode": (2, 10, 3, 9),
    "vector_known": (1,),
    "vector_rank": (11,),
    "vector_part": (3, 28),
    "vector_sign": (3,),
    "colour_kept": (5, 6, 2, 4),
    "fresh_colours": (3, 16),
    "colour_gap": (2, 28),
    "index": (4, 81, 4, 4),
}
FLAGS_OF_REFERENCES = {  # mixture-references.md, 3
    "referred_split": (3, 10, 2, 3, 3),
    "referred": (5, 3, 2),
    "rank": (9,),
    "changed": (5, 2),
    "paired": (1,),
    "reference": (2, 19),
    "whole": (2,),
    "difference": (2, 3, 28),
    "mended": (5, 3, 3),
    "relit": (3,),
    "traced": (5,),
    "classed": (5, 3),
    "strong": (5, 2),
    "traced_index": (3, 2, 4, 4, 3, 4),
}


class Codes(Stream):
    """4.1 The flag stream, which carries the source of the levels along."""

    def __init__(self, header):
        super().__init__(header.flag_stream)
        self.levels = LevelStream(header.level_stream) if header.generation == 2 else LevelsAmongFlags(self)

    def start_flags(self, priors):
        models, self.flags = np.column_stack([256 * priors, np.full(len(priors), 24)]), {}
        for name, dimensions in FLAGS.items():
            count = math.prod(dimensions)
            self.flags[name], models = models[:count].reshape(*dimensions, 2).tolist(), models[count:]
        assert len(models) == 0
        for name, dimensions in FLAGS_OF_REFERENCES.items():
            models = np.full((*dimensions, 2), (256 * 32768, 1))
            for unrest, equals in product(range(4), range(3)) if name == "traced_index" else ():
                models[:, 0, unrest, 0, equals, 0, 0] = 256 * (65536 - (1024 << unrest + (equals == 0)))
            self.flags[name] = models.tolist()

    def flag(self, name, *context):
        return self.bit(reduce(getitem, context, self.flags[name]))

    def share(self, sums):
        """`sums` is S[0..n]."""
        unit = self.range // sums[-1]
        symbol = bisect_right(sums, min(self.code // unit, sums[-1] - 1)) - 1
        self.narrow(sums[symbol] * unit, self.range if symbol == len(sums) - 2 else sums[symbol + 1] * unit)
        return symbol

    def bits(self, n):
        return self.share(range(2**n + 1))

    def unary(self, models, most):
        value = 0
        while value < most and self.bit(models[value]):
            value += 1
        return value

    def number(self, models):
        e = self.unary(models, 13)
        return e and (2 + self.bit(models[14 + e])) * 2 ** (e - 1) + self.bits(e - 1) - 1

    def signed_number(self, models):
        size = self.number(models)
        return -size if size and self.bits(1) else size


class LevelStream:
    """4.2 The level stream."""

    signs_in_group = 16

    def __init__(self, data):
        odd = len(data) % 4
        self.x, self.words = int.from_bytes(data[:odd], "little"), iter(np.frombuffer(data[odd:], "<u4").tolist())
        self.refill()
        self.refill()

    def refill(self):
        if self.x < 2**31 and (word := next(self.words, None)) is not None:
            self.x = self.x * 2**32 + word
        assert self.x < 2**63

    def symbol(self, sums):
        slot = self.x % 32768
        i = bisect_right(sums, slot) - 1
        self.x = (sums[i + 1] - sums[i]) * (self.x >> 15) + slot - sums[i]
        self.refill()
        return i

    def raw(self, n):
        self.x, value = divmod(self.x, 2**n)
        self.refill()
        return value


class LevelsAmongFlags:
    """15. The first generation."""

    signs_in_group = 12

    def __init__(self, codes):
        self.symbol, self.raw = codes.share, codes.bits

"""The plan."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from tests.reference.fields import ceil, require
from tests.reference.lossless.coder import FlagModel, even
from tests.reference.lossless.header import FILTERED

DRAWN_BLOCK, FILTERED_BLOCK, KEPT_BLOCK = range(3)
FIRST_SHEET = 5


class Patch(NamedTuple):
    x: int
    y: int
    width: int
    height: int
    source: int
    dx: int
    dy: int

    def area(self, dx=0, dy=0):
        return np.s_[..., self.y + dy : self.y + dy + self.height, self.x + dx : self.x + dx + self.width]

    def lies_in(self, shape, dx=0, dy=0):
        return 0 <= self.x + dx <= shape[1] - self.width and 0 <= self.y + dy <= shape[0] - self.height


class Plan:
    """`kinds` is [y][x] by pixel, and `guide` is [channel][y][x] or None. `at_hand` is None in the first generation."""

    def __init__(self, stream, header, channels, height, width, at_hand):
        self.size, self.channels, self.guides, self.copies = (height, width), channels, [], []
        self.sources = {0: (np.zeros(self.size), (0, 0))}
        if at_hand:
            self.sources |= {1 + i: (picture, (0, 0)) for i, picture in enumerate(header.held.pictures)}
            self.sources |= {FIRST_SHEET + i: (sheet, at_hand.corner) for i, sheet in at_hand.sheets.items()}
            self.guides = self.checked(read_patches(stream))
            self.copies = [] if header.mode == FILTERED else self.checked(read_patches(stream))
        for patch in self.copies:
            require(patch.source or (patch.dy, patch.dx) < (0, 0), "a copy of what is not drawn")
        for patch in self.guides:
            allowed = patch.dy <= -2 and header.mode != FILTERED and not header.has_kinds
            require(patch.source or allowed, "a guide from the tile")

        self.kinds = np.full(self.size, FILTERED_BLOCK if header.mode == FILTERED else DRAWN_BLOCK)
        if header.has_kinds:
            blocks = read_kinds(stream, ceil(height, 8), ceil(width, 8), bool(self.guides))
            self.kinds = blocks.repeat(8, 0).repeat(8, 1)[:height, :width]
        self.guide = np.zeros((len(channels), height, width), np.int64) if self.guides else None
        for patch in self.guides:
            if patch.source:
                self.guide[patch.area()] = self.counterpart(patch)

    def checked(self, patches):
        listed, total = [], 0
        for patch in patches:
            require(patch.source in self.sources, "no such source")
            picture, (x, y) = self.sources[patch.source]
            require(patch.lies_in(self.size), "a patch outside the tile")
            require(patch.lies_in(picture.shape, x + patch.dx, y + patch.dy), "a patch outside its source")
            total += max(patch.width * patch.height, 32)
            require(total <= 4 * max(self.size[0] * self.size[1], 32), "too many patches")
            listed.append(patch)
        return listed

    def counterpart(self, patch):
        """In another picture, as indices: [channel][y][x]."""
        picture, (x, y) = self.sources[patch.source]
        samples = np.moveaxis(picture, 2, 0)[patch.area(x + patch.dx, y + patch.dy)]
        not_above = [np.searchsorted(each.levels, samples[each.position], "right") for each in self.channels]
        return np.maximum(np.array(not_above) - 1, 0)


def read_patches(stream):
    more, models = FlagModel(), defaultdict(lambda: even(16))
    x, y, recent = 0, 0, [(1, 0, 0)] + [(0, 0, 0)] * 7
    while stream.flag(more):
        down = stream.magnitude(models["downs"])
        x, y = stream.magnitude(models["lefts"]) if down else x + stream.magnitude(models["along"]), y + down
        width, height = 1 + stream.magnitude(models["widths"]), 1 + stream.magnitude(models["heights"])
        rank = stream.magnitude(models["ranks"])
        vector = recent.pop(min(rank, 7))
        if rank >= 8:
            source = stream.magnitude(models["sources"])
            vector = source, *(stream.offset(models[part, source >= FIRST_SHEET]) for part in ("dxs", "dys"))
        recent.insert(0, vector)
        yield Patch(x, y, width, height, *vector)


def read_kinds(stream, rows, columns, has_guides):
    kinds, models = {}, defaultdict(FlagModel)
    for y, x in product(range(rows), range(columns)):
        around = tuple(kinds.get((x + dx, y + dy), KEPT_BLOCK) for dx, dy in ((-1, 0), (0, -1), (-1, -1), (1, -1)))
        if has_guides and stream.flag(models[around, "kept"]):
            kinds[x, y] = KEPT_BLOCK
        else:
            kinds[x, y] = FILTERED_BLOCK if stream.flag(models[around, "filtered"]) else DRAWN_BLOCK
    return np.reshape(list(kinds.values()), (rows, columns))

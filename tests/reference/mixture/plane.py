"""The pixels, cells and steps of sections 5 and 6."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from tests.reference.mixture.arithmetic import clamp, lg, log16
from tests.reference.mixture.codebook import SHAPES

K = (0, 4, 8, 16, 32)
PREDICTED, PALETTE, COPIED, REFERRED, KEPT = range(5)


@dataclass(frozen=True)
class Cell:
    done: int = 0
    width: int = 0
    height: int = 0
    mode: int = 0
    step: int = 0
    activity: int = 0
    signature: int = 0
    slope_code: int = 0
    slope: int = 0
    vector: tuple = (0, 0)
    motion: tuple = ()


def is_referred(cell):
    return cell.mode in (REFERRED, KEPT)


def is_kept(cell):
    return cell.mode == KEPT


@dataclass(frozen=True)
class Block:
    x: int
    y: int
    w: int
    h: int
    shape: int
    step: int
    left: Cell
    upper: Cell
    luma: Cell | None

    @property
    def size(self):
        return lg(self.w * self.h) // 2 - 2

    def how_many(self, holds):
        """Of `left` and `upper`."""
        return holds(self.left) + holds(self.upper)

    def area(self, dx=0, dy=0):
        return np.s_[self.y + dy : self.y + dy + self.h, self.x + dx : self.x + dx + self.w]


class Plane:
    def __init__(self, header, p, bank, guide, step_map, references):
        self.references = references
        self.p, self.header, self.bank, self.guide, self.step_map = p, header, bank, guide, step_map
        self.step, knots = clamp(header.step + 2 * header.more[p], 0, 831), header.knots[p > 0]
        self.start = 32 * max(header.first[p], -127)
        self.tilt = [
            2 * knots[i] + 2 * (knots[i + 1] - knots[i]) * (b - K[i]) // (K[i + 1] - K[i])
            for i in range(4)
            for b in range(K[i], K[i + 1])
        ]
        self.pixels = np.zeros((-(-header.height // 64) * 64, -(-header.width // 64) * 64), np.int64)
        self.cells, self.recent_colours, self.recent_vectors, self.recent_motions = defaultdict(Cell), [], [], []

    def at(self, x, y):
        return self.pixels[y, x]

    def cell(self, x, y):
        return self.cells[x // 4, y // 4]

    def block(self, x, y, w, h):
        step = self.step
        if side := self.header.map_side:
            touched = list(product(*(range(at // side, (at + size - 1) // side + 1) for at, size in ((x, w), (y, h)))))
            u = 4 if self.guide and self.header.generation == 2 else 8
            step = clamp(step + u * sum(self.step_map[place] for place in touched) // len(touched), 0, 831)
        luma = self.guide.cell(x + w // 2, y + h // 2) if self.guide else None
        left, upper = self.cell(x - 1, y + h // 2), self.cell(x + w // 2, y - 1)
        return Block(x, y, w, h, SHAPES.index((min(w, h), max(w, h))), step, left, upper, luma)

    def set_block(self, block, pixels, mode, level_sum=0, **fields):
        self.pixels[block.area()] = pixels
        activity = log16(1 + min(256 * level_sum // (block.w * block.h), 32767))
        cell = Cell(1, block.w, block.h, mode, block.step, activity, **fields)
        for x, y in product(range(block.x, block.x + block.w, 4), range(block.y, block.y + block.h, 4)):
            self.cells[x // 4, y // 4] = cell

    def inside(self):
        return self.pixels[: self.header.height, : self.header.width]

    def unless_kept(self, filtered):
        """`filtered` and the result are the pixels inside width x height."""
        result = filtered.copy()
        for (column, row), cell in self.cells.items():
            if is_kept(cell):
                area = np.s_[4 * row : 4 * row + 4, 4 * column : 4 * column + 4]
                result[area] = self.inside()[area]
        return result

    def finish(self, inside):
        rows, columns = self.pixels.shape
        self.pixels = np.pad(inside, ((0, rows - len(inside)), (0, columns - len(inside[0]))), "edge")

"""Quadtree means of the error image, kept only where they repay their bits.

They carry the slow drift of calm areas, which is too faint for any codeword and yet adds up in synthesis.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.native.cascade import CELL_SIDE
from nrq.stages import blocks, quadtree
from nrq.stages.quadtree import Quadtree
from nrq.stages.range_coding import Adaptive, Integers, RangeDecoder, RangeEncoder

_LEVELS = 4
_SMALLEST = 16
_LARGEST = _SMALLEST << _LEVELS - 1
_STEP = 1 / 16

# A cell's mean costs the cascade about mean^2 / (_CALM + _BUSY x the mean square of the 3x3 cells around it) bits:
# near an edge a codeword is sent anyway, and carries the mean for little more.
_CALM, _BUSY = 0.04, 0.15
_FLAG_BITS = _ZERO_BITS = 1


@dataclass(frozen=True, eq=False)
class Means:
    tree: Quadtree
    steps: NDArray[np.int32]  # for each leaf, its mean in steps

    def of_cells(self) -> NDArray[np.float32]:
        means = (self.steps * np.float32(_STEP)).astype(np.float32)[self.tree.owners]
        rows, columns = blocks.grid(self.tree.shape, CELL_SIDE)
        return means.repeat(_SMALLEST // CELL_SIDE, 0).repeat(_SMALLEST // CELL_SIDE, 1)[:rows, :columns]

    def write(self, encoder: RangeEncoder) -> None:
        flags = np.trim_zeros(self.tree.flags(), "b")
        encoder.write(Integers(), [len(flags)])
        encoder.write(Adaptive(2), flags)
        encoder.write(Integers(_LEVELS, signed=True), self.steps, self.tree.levels[self.tree.leaves])


def read(decoder: RangeDecoder, shape: tuple[int, int]) -> Means:
    flags = np.zeros(_LEVELS * np.prod(blocks.grid(shape, _SMALLEST)), np.uint8)
    (sent,) = decoder.read(Integers(), 1, part="quadtree").tolist()
    if sent > len(flags):
        raise FormatError("damaged: the quadtree has too many nodes")
    flags[:sent] = decoder.read(Adaptive(2), sent, part="quadtree")
    tree, _ = quadtree.parse(flags, shape, _LARGEST, _SMALLEST)
    return Means(tree, decoder.read(Integers(_LEVELS, signed=True), contexts=tree.levels[tree.leaves], part="means"))


def choose(errors: NDArray[np.float32]) -> Means:
    """The tree and the means that save the most bits."""
    cell_means, cell_powers = (_cell_means(values) for values in (errors, np.square(errors)))
    weights = 1 / (_CALM + _BUSY * _neighbourhood_means(cell_powers))
    moments = quadtree.parents(quadtree.parents(np.stack([weights, weights * cell_means])))
    costs, offers = [], []
    for _ in range(_LEVELS):
        weight, total = moments
        steps = np.rint(total / weight / _STEP)
        saving = steps * _STEP * (2 * total - steps * _STEP * weight)
        cost = 3 + 2 * np.log2(1 + np.abs(steps)) - saving
        costs.append(np.minimum(cost, _ZERO_BITS))
        offers.append(np.where(cost < _ZERO_BITS, steps, 0))
        moments = quadtree.parents(moments)

    tree = quadtree.by_cost(errors.shape, costs, _FLAG_BITS, _SMALLEST)
    rows, columns = tree.leaves
    offered = [offer[rows >> level, columns >> level] for level, offer in enumerate(offers)]
    return Means(tree, np.choose(tree.levels[tree.leaves], offered).astype(np.int32))


def _cell_means(plane: NDArray[np.float32]) -> NDArray[np.float64]:
    return np.asarray(quadtree.parents(quadtree.parents(plane)), np.float64) / CELL_SIDE**2


def _neighbourhood_means(cells: NDArray[np.float64]) -> NDArray[np.float64]:
    padded = np.pad(cells, 1, "edge")
    across = padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]
    return np.asarray((across[:-2] + across[1:-1] + across[2:]) / 9)

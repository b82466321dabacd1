"""Quadtrees that split a block while its variance passes a threshold (Asif and Moura; Lee and Chen).

Roots of the largest side cover the plane in raster order. Nodes are listed depth first, children in the order NW, NE,
SW, SE. A node that lies wholly outside the plane does not exist. A cell is a block of the smallest side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.native import quadtree as kernels
from nrq.stages import blocks


@dataclass(frozen=True, eq=False)
class Quadtree:
    shape: tuple[int, ...]  # of the plane
    largest: int  # the side of a root: `smallest` times a power of two
    smallest: int
    levels: NDArray[np.uint8]  # for each cell: its leaf's side is smallest << level
    busy: NDArray[np.bool_]  # for each cell: it is a leaf that would have split, were it not of the smallest side

    @cached_property
    def leaves(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The row and column of each leaf's first cell, in the tree's order. Use it to index `levels` or `busy`."""
        row, column = np.ogrid[: self.levels.shape[0], : self.levels.shape[1]]
        rows, columns = np.nonzero((row | column) & self._within_leaf() == 0)
        order = np.argsort(self._depth_first_key(rows, columns))
        return rows[order], columns[order]

    @cached_property
    def owners(self) -> NDArray[np.int32]:
        """For each cell, the number of its leaf."""
        numbers = np.zeros(self.levels.shape, np.int32)
        numbers[self.leaves] = np.arange(len(self.leaves[0]))
        row, column = np.ogrid[: self.levels.shape[0], : self.levels.shape[1]]
        corner = ~self._within_leaf()
        owners: NDArray[np.int32] = numbers[row & corner, column & corner]
        return owners

    def flags(self, flag_smallest: bool = False) -> NDArray[np.uint8]:
        """The pointerless code: 1 for a node that splits, 0 for a leaf. Cells have none, or else their `busy`."""
        rows, columns = self.leaves
        levels = self.levels[self.leaves].astype(np.intp)
        # A leaf's own flag follows a 1 for each of its ancestors that starts at the same cell.
        position = rows | columns | (self.largest // self.smallest)
        ancestors = np.bitwise_count((position & -position) - 1) - levels
        flagged = (levels > 0) | flag_smallest
        ends = np.cumsum(ancestors + flagged)
        flags = np.ones(ends[-1], np.uint8)
        flags[ends[flagged] - 1] = self.busy[self.leaves][flagged]
        return flags

    def means(self, plane: NDArray[Any]) -> NDArray[np.float64]:
        """The mean of each leaf, with the plane padded to whole cells."""
        owners = self.owners.ravel()
        cell_means = blocks.split(plane, self.smallest).mean(axis=1, dtype=np.float64)
        means: NDArray[np.float64] = np.bincount(owners, cell_means) / np.bincount(owners)
        return means

    def paint(self, values: NDArray[Any]) -> NDArray[Any]:
        """A plane in which each leaf is filled with its value."""
        plane: NDArray[Any] = values[self.owners].repeat(self.smallest, axis=0).repeat(self.smallest, axis=1)
        return plane[: self.shape[0], : self.shape[1]]

    def rectangles(self, labels: NDArray[Any] | int = 0) -> NDArray[np.int32]:
        """A row for each leaf: x, y, width and height within the plane, and its label."""
        rows, columns = self.leaves
        sides = self.smallest << self.levels[self.leaves].astype(np.intp)
        return blocks.clipped(self.shape, columns * self.smallest, rows * self.smallest, sides, sides, labels)

    def _within_leaf(self) -> NDArray[np.int32]:
        return (np.int32(1) << self.levels.astype(np.int32)) - 1

    def _depth_first_key(self, rows: NDArray[Any], columns: NDArray[Any]) -> NDArray[Any]:
        top = _top_level(self.largest, self.smallest)
        key: NDArray[Any] = (rows >> top) * self.levels.shape[1] + (columns >> top)
        for level in reversed(range(top)):
            key = key << 2 | (rows >> level & 1) << 1 | (columns >> level & 1)
        return key


def by_variance(plane: NDArray[Any], threshold: float, largest: int, smallest: int) -> Quadtree:
    """Splits each block whose variance is above `threshold`, from the roots down."""
    cells = blocks.split(plane, smallest).astype(np.float64)
    shape = blocks.grid(plane.shape, smallest)
    moments = np.stack([np.ones(len(cells)), cells.mean(axis=1), np.square(cells).mean(axis=1)]).reshape(3, *shape)
    busy = _variance(moments) > threshold
    calm = []
    for _ in range(_top_level(largest, smallest)):
        moments = parents(moments)
        calm.append(_variance(moments) <= threshold)
    levels = _levels(shape, calm)
    return Quadtree(plane.shape, largest, smallest, levels, busy & (levels == 0))


def by_cost(shape: tuple[int, ...], leaf_costs: Sequence[NDArray[Any]], flag_cost: float, smallest: int) -> Quadtree:
    """The cheapest tree, given what each node would cost as a leaf: the cells first, and the roots last."""
    lowest, whole = leaf_costs[0], []
    for as_leaf in leaf_costs[1:]:
        as_parent = parents(lowest)
        whole.append(as_leaf <= as_parent)
        lowest = np.minimum(as_leaf, as_parent) + flag_cost
    levels = _levels(leaf_costs[0].shape, whole)
    return Quadtree(shape, smallest << len(whole), smallest, levels, np.zeros(levels.shape, np.bool_))


def parents(values: NDArray[Any]) -> NDArray[Any]:
    """Sums over the four children of each node of the next level, which lie along the last two axes."""
    values = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(0, side % 2) for side in values.shape[-2:]])
    return np.asarray(values[..., ::2, ::2] + values[..., ::2, 1::2] + values[..., 1::2, ::2] + values[..., 1::2, 1::2])


def parse(
    flags: NDArray[Any], shape: tuple[int, ...], largest: int, smallest: int, flag_smallest: bool = False
) -> tuple[Quadtree, int]:
    """The tree whose code starts `flags`, and how many flags it took."""
    rows, columns = blocks.grid(shape, smallest)
    levels, busy = np.zeros((2, rows, columns), np.uint8)
    flags, top = np.ascontiguousarray(flags, np.uint8), _top_level(largest, smallest)
    used = kernels.parse(flags, len(flags), rows, columns, top, flag_smallest, levels, busy)
    if used < 0:
        raise FormatError("the quadtree is cut short")
    return Quadtree(shape, largest, smallest, levels, busy.view(np.bool_)), used


def _levels(shape: tuple[int, ...], whole: Sequence[NDArray[np.bool_]]) -> NDArray[np.uint8]:
    """For each cell, the highest level at which its node stays whole. `whole` starts at level 1."""
    levels = np.zeros(shape, np.uint8)
    for level, stays in enumerate(whole, 1):
        levels[stays[np.arange(shape[0]) >> level][:, np.arange(shape[1]) >> level]] = level
    return levels


def _variance(moments: NDArray[Any]) -> NDArray[Any]:
    count, total, squares = moments
    variance: NDArray[Any] = squares / count - np.square(total / count)
    return variance


def _top_level(largest: int, smallest: int) -> int:
    return (largest // smallest).bit_length() - 1

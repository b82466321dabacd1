"""The tree of 2x2 blocks (Lewis and Knowles, fig. 3). Octave 0 is the finest, and a block's four children lie in the
next finer octave."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.stages.daubechies import Band

OCTAVES = 4
COARSE_TO_FINE = range(OCTAVES - 1, -1, -1)
ROOT_SIDE = 2 << OCTAVES  # the pixels under a block of the coarsest octave


@dataclass(frozen=True, eq=False)
class Tree:
    """All that a payload says of a plane."""

    low_pass: Band
    levels: dict[int, NDArray[np.int32]]  # by octave: (3, height, width)
    occupied: dict[int, NDArray[np.bool_]]  # by octave, for each block: its levels were sent


def to_blocks(bands: NDArray[Any]) -> NDArray[Any]:
    """(3, height, width) to (3, rows, columns, 4)."""
    count, height, width = bands.shape
    return bands.reshape(count, height // 2, 2, width // 2, 2).swapaxes(2, 3).reshape(count, height // 2, -1, 4)


def to_bands(blocks: NDArray[Any]) -> NDArray[Any]:
    count, rows, columns, _ = blocks.shape
    return blocks.reshape(count, rows, columns, 2, 2).swapaxes(2, 3).reshape(count, 2 * rows, 2 * columns)


def block_sums(bands: NDArray[Any]) -> NDArray[Any]:
    pairs = bands[:, 0::2] + bands[:, 1::2]
    sums: NDArray[Any] = pairs[:, :, 0::2] + pairs[:, :, 1::2]
    return sums


def enlarged(values: NDArray[Any], factor: int = 2) -> NDArray[Any]:
    """Each value repeated over a square: from a block to its coefficients, or to its children."""
    return values.repeat(factor, axis=-1).repeat(factor, axis=-2)


def visited(tree: Tree, octave: int) -> NDArray[np.bool_]:
    """The blocks that SendTree reaches, and so have a token: the roots, and the children of occupied blocks."""
    if octave + 1 < OCTAVES:
        return enlarged(tree.occupied[octave + 1])
    rows, columns = tree.low_pass.shape
    return np.ones((3, rows // 2, columns // 2), np.bool_)

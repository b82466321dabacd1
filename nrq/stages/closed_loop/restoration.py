"""A filter after synthesis, fitted by least squares for each class of cell and each pixel of the cell."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native import edge_filter as kernels
from nrq.native.edge_filter import CELL, CLASSES, REACH, SIDE, TAPS
from nrq.stages import blocks

WEIGHTS = (CLASSES, TAPS, CELL)
_WEIGHT_ONE = 1 << 12
_PRIOR_WEIGHT = 2e4  # holds a weight that few pixels speak for near its starting value


def restore(plane: NDArray[np.float32], weights: NDArray[np.int16]) -> None:
    """Filters `plane`, which is a whole number of cells, in place."""
    kernels.apply(plane, *blocks.grid(plane.shape, SIDE), _strip(plane), weights / np.float32(_WEIGHT_ONE))


def normal_equations(decoded: NDArray[np.float32], original: NDArray[Any]) -> NDArray[np.float32]:
    """[X'X X'y] for each class and pixel. Those of several planes add up."""
    rows, columns = blocks.grid(decoded.shape, SIDE)
    classes, differences = np.empty(rows * columns, np.int32), np.empty((rows * columns, TAPS, CELL), np.float32)
    kernels.inputs(decoded, rows, columns, _strip(decoded), classes, differences)
    errors = blocks.split(original - decoded, SIDE)[:, None]
    equations = np.empty((CLASSES, CELL, TAPS, TAPS + 1), np.float32)
    for number in range(CLASSES):
        members = classes == number
        samples = np.concatenate([differences[members], errors[members]], axis=1).transpose(2, 1, 0).copy()
        equations[number] = samples[:, :TAPS] @ samples.mT
    return equations


def prior(weights: NDArray[np.int16]) -> NDArray[np.float64]:
    """Equations whose solution is `weights`."""
    identity = np.broadcast_to(np.eye(TAPS), (CLASSES, CELL, TAPS, TAPS))
    return _PRIOR_WEIGHT * np.concatenate([identity, weights.mT[..., None] / _WEIGHT_ONE], axis=3)


def solve(equations: NDArray[Any]) -> NDArray[np.int16]:
    weights = np.linalg.solve(equations[..., :TAPS], equations[..., TAPS:])[..., 0]
    return np.ascontiguousarray(np.rint(_WEIGHT_ONE * weights.mT).clip(-32767, 32767), np.int16)


def _strip(plane: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.empty((SIDE + 2 * REACH, plane.shape[1] + 2 * REACH), np.float32)

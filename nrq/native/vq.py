"""Binding of vq.c."""

from ctypes import c_size_t
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.library import array, kernel

GROUP = 32
_WORK_PER_CALL = 1 << 29  # squared differences: a fraction of a second, so that Ctrl-C is heard

_FLOATS, _INDICES = array(np.float32), array(np.int32)
_nearest = kernel("nrq_vq_nearest", None, _FLOATS, c_size_t, c_size_t, _FLOATS, _FLOATS, c_size_t, _INDICES, _FLOATS)
_sum_cells = kernel("nrq_vq_sum_cells", None, _FLOATS, c_size_t, c_size_t, _INDICES, array(np.float64))


def grouped(codewords: NDArray[Any]) -> NDArray[np.float32]:
    """(size, dimension) codewords in the search's layout: (groups, dimension, GROUP)."""
    size, dimension = codewords.shape
    filled = np.zeros((size + -size % GROUP, dimension), np.float32)
    filled[:size] = codewords
    return np.ascontiguousarray(filled.reshape(-1, GROUP, dimension).transpose(0, 2, 1))


def nearest(
    vectors: NDArray[np.float32], codewords: NDArray[Any], penalties: NDArray[Any] | float
) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    count, dimension = vectors.shape
    if codewords.shape[1:] != (dimension,) or not codewords.size:
        raise ValueError(f"codewords of shape {codewords.shape} do not fit vectors of {dimension} samples")
    groups = grouped(codewords)
    filled = np.full(len(groups) * GROUP, np.inf, np.float32)
    filled[: len(codewords)] = penalties
    indices, costs = np.empty(count, np.int32), np.empty(count, np.float32)
    batch = max(1, _WORK_PER_CALL // groups.size)
    for start in range(0, count, batch):
        part = slice(start, start + batch)
        _nearest(vectors[part], len(costs[part]), dimension, groups, filled, len(groups), indices[part], costs[part])
    return indices, costs


def sum_cells(vectors: NDArray[np.float32], indices: NDArray[np.int32], size: int) -> NDArray[np.float64]:
    count, dimension = vectors.shape
    if indices.shape != (count,) or (indices.view(np.uint32) >= size).any():
        raise ValueError("each vector needs the index of a cell")
    sums = np.zeros((size, dimension))
    _sum_cells(vectors, count, dimension, indices, sums)
    return sums

"""Binding of planes.c."""

from collections.abc import Sequence
from ctypes import c_int, c_size_t, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.library import kernel

_to_samples = kernel("nrq_planes_to_samples", None, *[c_void_p] * 3, c_size_t, c_int, c_int, c_void_p, c_int)


def to_samples(planes: Sequence[NDArray[Any]], window: tuple[int, int], dtype: type[np.generic]) -> NDArray[Any]:
    """(H, W, 1) from a plane of Y, or (H, W, 3) from Y, Cb and Cr."""
    shape = planes[0].shape
    if len(planes) not in (1, 3) or any(plane.shape != shape for plane in planes):
        raise ValueError("there must be one plane, or three of one shape")
    packed = [np.require(plane, np.float32, ("C", "A")) for plane in planes]
    luma, blue, red, *_ = [plane.ctypes.data for plane in packed] + [None, None]
    samples = np.empty((*shape, len(planes)), dtype)
    _to_samples(luma, blue, red, planes[0].size, *window, samples.ctypes.data, samples.itemsize)
    return samples

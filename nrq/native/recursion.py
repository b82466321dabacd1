"""Binding of recursion.c."""

from ctypes import POINTER, Structure, c_ssize_t, c_void_p

import numpy as np
from numpy.typing import NDArray

from nrq.native.library import array, kernel


class Recursion(Structure):
    _fields_ = (
        ("taps", c_void_p),
        ("kinds", c_void_p),
        *((name, c_ssize_t) for name in ("reach", "band", "places", "height", "width")),
    )

    def __init__(self, taps: NDArray[np.float32], kinds: NDArray[np.int32], width: int) -> None:
        self._arrays = np.ascontiguousarray(taps, np.float32), np.ascontiguousarray(kinds, np.int32)
        _, lines, span, places = taps.shape
        super().__init__(*(kept.ctypes.data for kept in self._arrays), lines - 1, span // 2, places, len(kinds), width)


whiten = kernel("nrq_whiten", None, POINTER(Recursion), array(np.float32), array(np.float32))
synthesise = kernel("nrq_synthesise", None, POINTER(Recursion), array(np.float32), c_ssize_t, c_ssize_t)

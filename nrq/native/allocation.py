"""Binding of allocation.c."""

from ctypes import c_size_t

import numpy as np

from nrq.native.library import array, kernel

TOKENS = 63
EXACT_BELOW = 16
LARGEST_OFFSET = 4095
STRIP = 256
COMPONENT = np.dtype([("row", "i4"), ("step", "f4"), ("centre", "f4"), ("weight", "f4"), ("lengths", "f4", TOKENS)])

_FLOATS, _INTEGERS = array(np.float32), array(np.int32)
_CODES = (array(COMPONENT), _INTEGERS, c_size_t)
_TRIALS = (_FLOATS, _FLOATS, c_size_t, array(np.float64), _INTEGERS)

measure = kernel("nrq_allocation_measure", None, _FLOATS, c_size_t, _FLOATS, *_CODES, _FLOATS, _FLOATS)
try_steps = kernel("nrq_allocation_try", None, _FLOATS, c_size_t, c_size_t, _FLOATS, *_TRIALS)

"""Binding of two_stage.c."""

from ctypes import c_float, c_size_t

import numpy as np

from nrq.native.library import array, kernel

DIMENSION = 4
MOST_CODES = 512

_FLOATS, _INTEGERS = array(np.float32), array(np.int32)
_COSTS = (_FLOATS, c_size_t, c_size_t, c_size_t)
_PENALTIES = (_FLOATS, _FLOATS, c_size_t, c_float)
_CODES = (_FLOATS, _FLOATS, _INTEGERS, c_size_t)

vq_costs = kernel("nrq_two_stage_vq_costs", None, _FLOATS, c_size_t, c_size_t, *_CODES, _FLOATS)
parse = kernel("nrq_two_stage_parse", None, *_COSTS, *_PENALTIES, array(np.float64), _INTEGERS, _INTEGERS)
backtrack = kernel("nrq_two_stage_backtrack", None, _INTEGERS, c_size_t, array(np.bool_))

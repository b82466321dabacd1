"""Binding of range_coder.c."""

from ctypes import POINTER, Structure, c_bool, c_int, c_int64, c_size_t, c_uint32, c_uint64, c_void_p

import numpy as np

from nrq.native.library import array, kernel

PROBABILITY_ONE = 1 << 16
COST_OF_BIT = 256
MAGNITUDE_EXPONENTS = 24
MAGNITUDE_MODELS = 2 * MAGNITUDE_EXPONENTS


class State(Structure):
    """RangeCoder of range_coder.h."""

    _fields_ = (
        ("output", c_void_p),
        ("input", c_void_p),
        ("size", c_uint64),
        ("position", c_uint64),
        ("low", c_uint64),
        ("range", c_uint64),
    )


CODER = POINTER(State)
_VALUES = (CODER, array(np.int32), c_size_t)
_IN_CONTEXT = (*_VALUES, array(np.int32), array(np.uint32))

start_encoder = kernel("nrq_range_start_encoder", None, CODER, array(np.uint8), c_size_t)
start_decoder = kernel("nrq_range_start_decoder", None, CODER, array(np.uint8), c_size_t)
finish = kernel("nrq_range_finish", c_int64, CODER)
tell = kernel("nrq_range_tell", c_int64, CODER)
raw = kernel("nrq_range_raw", None, *_VALUES, c_int)
trees = kernel("nrq_range_trees", None, *_IN_CONTEXT, c_int)
integers = kernel("nrq_range_integers", None, *_IN_CONTEXT, c_bool)
static = kernel("nrq_range_static", None, *_IN_CONTEXT, c_uint32)

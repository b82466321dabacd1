"""Binding of edge_filter.c."""

from ctypes import c_ssize_t

import numpy as np

from nrq.native.library import array, kernel

SIDE, CELL, REACH, TAPS, CLASSES = 4, 16, 3, 24, 64

_FLOATS = array(np.float32)
inputs = kernel("nrq_edge_filter_inputs", None, _FLOATS, c_ssize_t, c_ssize_t, _FLOATS, array(np.int32), _FLOATS)
apply = kernel("nrq_edge_filter", None, _FLOATS, c_ssize_t, c_ssize_t, _FLOATS, _FLOATS)

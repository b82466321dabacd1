"""Binding of quadtree.c."""

from ctypes import c_bool, c_int, c_ssize_t

import numpy as np

from nrq.native.library import array, kernel

_BYTES = array(np.uint8)
parse = kernel("nrq_quadtree_parse", c_ssize_t, _BYTES, c_ssize_t, c_ssize_t, c_ssize_t, c_int, c_bool, _BYTES, _BYTES)

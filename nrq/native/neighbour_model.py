"""Binding of neighbour_model.c."""

from ctypes import c_float, c_size_t

import numpy as np

from nrq.native.library import array, kernel
from nrq.native.range_coder import CODER

_CHOICES = (array(np.int32), c_size_t, c_size_t, array(np.int32))
_MODEL = (c_size_t, array(np.uint32), array(np.uint16))

code = kernel("nrq_neighbour_model_code", None, CODER, *_CHOICES, *_MODEL, array(np.float32), c_float)

"""Binding of levels.c."""

from ctypes import c_size_t

import numpy as np

from nrq.native.library import array, kernel
from nrq.native.range_coder import CODER

LEVEL = np.dtype([(name, np.int32) for name in ("offset", "centre", "step", "predicted", "surprise")])

code = kernel("nrq_levels_code", None, CODER, array(LEVEL), c_size_t, c_size_t)

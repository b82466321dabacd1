"""Binds planes.c."""

from ctypes import c_int, c_size_t, c_void_p

import numpy as np

from nrq.native.library import array, kernel

to_samples = kernel("nrq_planes_to_samples", None, array(np.float32), c_int, c_size_t, c_int, c_int, c_void_p, c_int)

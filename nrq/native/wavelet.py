"""Binding of wavelet.c."""

from ctypes import POINTER, c_bool, c_char_p, c_float, c_int, c_int64, c_size_t

import numpy as np

from nrq.native.library import array, kernel
from nrq.native.range_coder import CODER

MARGIN = 2
MODEL_COUNT: int = kernel("nrq_wavelet_model_count", c_size_t)()

_LEVELS, _FLOATS = array(np.int32), array(np.float32)

write_words = kernel("nrq_wavelet_write_words", None, _LEVELS, c_size_t, array(np.uint8))
read_words = kernel("nrq_wavelet_read_words", c_int64, c_char_p, c_int64, c_int64, _LEVELS, c_size_t)
code_low_pass = kernel("nrq_wavelet_code_low_pass", c_bool, CODER, _LEVELS, c_int, c_int)
code_octave = kernel(
    "nrq_wavelet_code_octave",
    None,
    *(CODER, array(np.uint32), c_int, c_int, c_int),
    *(_LEVELS, _LEVELS, array(np.bool_), POINTER(c_int64)),
    *(_FLOATS, _FLOATS, c_float),
)

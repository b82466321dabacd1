"""Binding of cascade.c and closed_loop.c, which say what the constants and the fields mean."""

from ctypes import POINTER, Structure, c_float, c_int64, c_ssize_t, c_void_p

import numpy as np

from nrq.native.library import array, kernel
from nrq.native.range_coder import CODER
from nrq.native.recursion import Recursion
from nrq.native.vq import GROUP

CELL_SIDE, CELL = 4, 16
BOOKS, GAINS, SHAPES = 2, 8, 256
SURROUNDINGS, PATTERNS, ENERGIES = 5 * CELL, 64, 16
GAIN_CONTEXTS = (1 + 2 * GAINS) * ENERGIES
NO_CODEWORD = -1
WINDOW_ROWS, WINDOW_COLUMNS, WINDOW_LEFT = 8, 24, 8
WINDOW = WINDOW_ROWS * WINDOW_COLUMNS
LENGTH_OF_BIT = 8

VIEW = np.dtype(
    [
        ("analysis", np.float32, (WINDOW, CELL)),
        ("response", np.float32, (CELL, WINDOW)),
        ("metric", np.float32, (CELL, CELL)),
        ("energies", np.float32, (BOOKS, GAINS)),
        ("codewords", np.float32, (BOOKS * GAINS * SHAPES // GROUP, CELL, GROUP)),
    ]
)
RECORD = np.dtype(
    [
        *(
            (name, np.int32)
            for name in ("book", "gain_context", "pattern", "sign", "gain", "shape", "boost_context", "boost")
        ),
        ("surroundings", np.int16, SURROUNDINGS),
        ("view", np.int32),
        ("target", np.float32, CELL),
    ]
)


class Cascade(Structure):
    _fields_ = (
        *(
            (name, c_void_p)
            for name in (
                "codewords",
                "patterns",
                "gain_models",
                "shape_models",
                "boost_models",
                "means",
                "cells",
                "stages",
            )
        ),
        *((name, c_ssize_t) for name in ("rows", "columns", "most_stages")),
        ("selector_cost", POINTER(c_int64)),
    )


class Loop(Structure):
    _fields_ = (
        *(
            (name, c_void_p)
            for name in ("views", "view_of_cell", "shape_lengths", "original", "plane", "errors", "records")
        ),
        ("recorded", c_ssize_t),
        ("rate_weight", c_float),
    )


decode = kernel("nrq_cascade_decode", None, POINTER(Cascade), CODER)
synthesise = kernel(
    "nrq_cascade_synthesise", None, POINTER(Cascade), POINTER(Recursion), array(np.float32), c_ssize_t, c_ssize_t
)
encode = kernel("nrq_closed_loop_encode", None, POINTER(Cascade), POINTER(Recursion), CODER, POINTER(Loop))

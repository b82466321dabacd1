"""Binding of the kernels of edge-cvq."""

from ctypes import POINTER, Structure, c_bool, c_int, c_size_t, c_void_p

import numpy as np
from numpy.typing import NDArray

from nrq.native.library import array, kernel
from nrq.native.range_coder import CODER

UNKNOWN = -1
BORDER = 13
STEP_ONE = 64
CODEWORD_ONE = 8
WEIGHT_ONE = 256
AMPLIFIED = 5
ADDRESS_CONTEXTS = 6
MOST_STAGES = 16
PARTS = ("quadtree", "means", "classes", "addresses")

CELL = np.dtype(
    [
        ("mean", np.int32),
        ("addresses", np.int16, MOST_STAGES),
        ("gains", np.uint8, MOST_STAGES),
        ("contexts", np.uint8, MOST_STAGES),
        ("level", np.uint8),
        ("kind", np.uint8),
        ("stages", np.uint8),
        ("border", np.uint8, BORDER),
    ],
    align=True,
)


class Book(Structure):
    """Book of adaptive.h."""

    _fields_ = (
        ("depth", c_int),
        *((name, c_void_p) for name in ("predictors", "codewords", "searchable", "penalties")),
    )

    def __init__(
        self,
        predictors: NDArray[np.int16],
        codewords: NDArray[np.int8],
        searchable: NDArray[np.float32],
        penalties: NDArray[np.float32],
    ) -> None:
        self._kept = [np.require(part, None, ("C", "A")) for part in (predictors, codewords, searchable, penalties)]
        super().__init__(codewords.shape[1].bit_length() - 1, *(part.ctypes.data for part in self._kept))


_BYTES, _INTS, _FLOATS = array(np.uint8), array(np.int32), array(np.float32)
_CANVAS = (_BYTES, c_int, c_int)

search = kernel("nrq_edge_cvq_search", None, _BYTES, c_size_t, _BYTES, _INTS, c_int, _INTS)
predict = kernel("nrq_edge_cvq_predict", None, _INTS, c_size_t, _INTS, _INTS, _BYTES, c_int, c_bool, *_CANVAS)
smooth = kernel("nrq_edge_cvq_smooth", None, _BYTES, _BYTES, _BYTES, c_int, c_int, _FLOATS)
code = kernel(
    "nrq_edge_cvq_code",
    None,
    *(CODER, POINTER(Book), array(np.uint32), c_int),
    *(array(CELL), *_CANVAS, array(np.int64), _FLOATS),
)

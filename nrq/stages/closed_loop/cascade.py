"""One plane's cascade, coded in either direction."""

from ctypes import c_int64, pointer
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native import cascade as kernels
from nrq.native.cascade import CELL, RECORD, WINDOW_COLUMNS, WINDOW_ROWS
from nrq.stages.closed_loop.codebook import RATE_WEIGHT, Codebook
from nrq.stages.closed_loop.views import Views, foresee
from nrq.stages.gmrf.regressors import Plane, Regressors
from nrq.stages.range_coding import RangeDecoder, RangeEncoder, bit_models

_MOST_BYTES_PER_STAGE = 32
_BOOST_PRIORS = np.array([[1, 8, 8], [1, 8, 8], [32, 1, 8], [63, 32, 1], [63, 63, 32]]) << 10


class Cascade:
    """Good for one `encode` or one `decode`. `means` has a value for each cell, which its codewords add to."""

    def __init__(self, codebook: Codebook, means: NDArray[Any], most_stages: int) -> None:
        rows, columns = means.shape
        self.stages = np.zeros(means.shape, np.uint8)
        self.records = np.zeros(0, RECORD)
        self._codebook = codebook
        self._cells = np.zeros((rows + 1, columns + 2, CELL), np.int16)
        self._arrays = (
            np.ascontiguousarray(codebook.codewords, np.int16),
            codebook.paired_patterns,
            codebook.gain_models.copy(),
            codebook.shape_models.copy(),
            bit_models(_BOOST_PRIORS),
            np.ascontiguousarray(means, np.float32),
            self._cells,
            self.stages,
        )
        self._native = kernels.Cascade(*(array.ctypes.data for array in self._arrays), rows, columns, most_stages)

    def encode(
        self,
        encoder: RangeEncoder,
        original: Plane,
        errors: Plane,
        regressors: Regressors,
        views: Views,
        record: bool = False,
    ) -> Plane:
        """Returns the reconstruction of `original`, whose error image is `errors`.

        `record` keeps every decision in `records`, for training.
        """
        view_of_cell, self._cells[1:, 1:-1] = foresee(errors)
        most = self.stages.size * self._native.most_stages
        plane, records = np.empty(regressors.shape, np.float32), np.empty(most if record else 0, RECORD)
        arrays = (
            views,
            view_of_cell,
            self._codebook.shape_lengths,
            np.ascontiguousarray(original, np.float32),
            plane,
            np.empty((WINDOW_ROWS, regressors.width + WINDOW_COLUMNS), np.float32),
        )
        pointers = (array.ctypes.data for array in arrays)
        loop = kernels.Loop(*pointers, records.ctypes.data if record else None, 0, RATE_WEIGHT)
        kernels.encode(self._native, regressors.native, encoder.reserve(most * _MOST_BYTES_PER_STAGE), loop)
        self.records = records[: loop.recorded].copy()
        return plane

    def decode(self, decoder: RangeDecoder, counting: bool) -> int:
        """If `counting`, which is slower, returns what the selectors cost, as the range coder counts."""
        selector_cost = c_int64()
        self._native.selector_cost = pointer(selector_cost) if counting else None
        kernels.decode(self._native, decoder.state)
        return selector_cost.value

    def synthesise(self, regressors: Regressors) -> Plane:
        plane = np.empty(regressors.shape, np.float32)
        kernels.synthesise(self._native, regressors.native, plane, 0, len(self.stages))
        return plane

"""The same tree, classes and filter through the range coder, with every choice made for error + step^2 x bits.

The edge-guided predictor predicts each pixel, and codewords code what it leaves. They are scaled by the step, and a
block may add several from coarse to fine, so one codebook serves every quality.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.methods.edge_cvq.mosaic import CELL_SIDE, Mosaic
from nrq.native import edge_cvq as kernels
from nrq.native import range_coder, vq
from nrq.stages import blocks
from nrq.stages.range_coding import RangeDecoder, RangeEncoder, apportion, bit_models, tree_priors

MOST_WEIGHT = 4 * kernels.WEIGHT_ONE
PRIOR_TRUST = 30  # the bits that an address's models count as having seen

_HEADER_BYTES = 2
_SMOOTHING_FLAG = 1 << 15
_MOST_BYTES_PER_CELL = 512  # under 240 decisions, of at most 16 bits each


@dataclass(frozen=True, eq=False)
class Book:
    predictors: NDArray[np.int16]  # (class, pixel, border pixel)
    codewords: NDArray[np.int8]  # (class, address, pixel)
    counts: NDArray[np.uint16]  # (class, context, address)

    @property
    def size(self) -> int:
        return int(self.codewords.shape[1])

    @cached_property
    def priors(self) -> NDArray[np.uint32]:
        return bit_models(tree_priors(self.counts.reshape(-1, self.size)), PRIOR_TRUST)

    @cached_property
    def native(self) -> kernels.Book:
        weights = self.counts + 0.5
        penalties = kernels.CODEWORD_ONE**2 * np.log2(weights.sum(axis=2, keepdims=True) / weights)
        penalties[:, kernels.AMPLIFIED] /= 4  # the error of a doubled codeword counts four times
        searchable = vq.grouped(self.codewords.reshape(-1, CELL_SIDE**2))
        return kernels.Book(self.predictors, self.codewords, searchable, penalties.astype(np.float32))


@dataclass(frozen=True, eq=False)
class Parsed:
    mosaic: Mosaic
    cells: NDArray[Any]  # of kernels.CELL
    costs: dict[str, int]


def step_of(quality: float) -> int:
    """In 1/STEP_ONE of a grey level. The step's square is what a bit is worth in squared error."""
    return round(kernels.STEP_ONE * 64 * 2 ** (-quality / 18))


def encode(plane: NDArray[np.float32], step: int, book: Book, smoothing: bool) -> tuple[bytes, Parsed]:
    targets = np.ascontiguousarray(blocks.pad(plane, CELL_SIDE), np.float32)
    encoder = RangeEncoder()
    state = encoder.reserve(targets.size // CELL_SIDE**2 * _MOST_BYTES_PER_CELL)
    parsed = _code(state, plane.shape, step, book, smoothing, targets)
    return (smoothing * _SMOOTHING_FLAG + step).to_bytes(_HEADER_BYTES) + encoder.finish(), parsed


def decode(payload: bytes, shape: tuple[int, int], book: Book) -> tuple[Mosaic, dict[str, int]]:
    """The plane, and the payload's bits by part."""
    smoothing, step = divmod(int.from_bytes(payload[:_HEADER_BYTES]), _SMOOTHING_FLAG)
    if len(payload) < _HEADER_BYTES or step == 0:
        raise FormatError("damaged: an edge-cvq plane has no step")
    decoder = RangeDecoder(payload[_HEADER_BYTES:])
    parsed = _code(decoder.state, shape, step, book, bool(smoothing), np.zeros(0, np.float32))
    return parsed.mosaic, {"header": 8 * _HEADER_BYTES, **apportion(parsed.costs, 8 * (len(payload) - _HEADER_BYTES))}


def _code(
    state: range_coder.State,
    shape: tuple[int, ...],
    step: int,
    book: Book,
    smoothing: bool,
    targets: NDArray[np.float32],
) -> Parsed:
    cells = np.zeros(blocks.grid(shape, CELL_SIDE), kernels.CELL)
    pixels, costs = np.zeros(blocks.padded_shape(shape, CELL_SIDE), np.uint8), np.zeros(len(kernels.PARTS), np.int64)
    kernels.code(state, book.native, book.priors.copy(), step, cells, pixels, *cells.shape, costs, targets)
    mosaic = Mosaic(shape, pixels, cells["level"].copy(), cells["kind"].copy(), smoothing)
    return Parsed(mosaic, cells, dict(zip(kernels.PARTS, costs.tolist(), strict=True)))

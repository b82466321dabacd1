"""The second stage of wuvq and vdwuvq: an index for each vector, in its block's codebook."""

from collections.abc import Callable, Sequence

import numpy as np

from nrq.errors import FormatError
from nrq.methods.protocol import Arrays
from nrq.methods.universal.recipe import Indices
from nrq.methods.universal.settings import MOST_CODEWORDS, MOST_VECTOR_CODES, VectorSettings
from nrq.methods.universal.storage import LARGEST_TALLY, checked, filled, from_tallies, starts_of, to_tallies
from nrq.native.two_stage import DIMENSION
from nrq.stages.range_coding import Adaptive, Model, RangeDecoder, RangeEncoder, Static
from nrq.stages.two_stage import Blocks, cells_of
from nrq.stages.vq_family import VectorCode, VectorQuantisers

_TRUST = 20  # how many uses an adaptive model takes to half forget the designed code


class VectorStage:
    """Its symbols have a row of indices for each block."""

    def __init__(self, codes: Sequence[VectorCode], vectors: int) -> None:
        self.codes, self._vectors = codes, vectors
        self._sizes = np.array([len(code.counts) for code in codes])
        self._starts = starts_of(self._sizes)
        self._codewords = np.concatenate([code.codewords for code in codes])
        self._counts = np.zeros((len(codes), self._sizes.max()), np.int64)
        self._counts[filled(self._sizes, self._sizes.max())] = np.concatenate([code.counts for code in codes])

    def scaled(self, scale: float) -> "VectorStage":
        return self

    def quantise(self, blocks: Blocks, choices: Indices, rate_weight: float, adaptive: bool) -> Indices:
        indices = np.zeros((len(blocks), self._vectors), np.int32)
        for code, cell in zip(self.codes, cells_of(choices, len(self.codes)), strict=True):
            indices[cell] = code.nearest(blocks[cell], rate_weight).reshape(-1, self._vectors)
        return indices

    def write(self, encoder: RangeEncoder, choices: Indices, symbols: Indices, adaptive: bool, columns: int) -> None:
        sent = self._sizes[choices] > 1
        encoder.write(self._model(adaptive), symbols[sent], choices[sent, None])

    def read(self, decoder: RangeDecoder, choices: Indices, adaptive: bool, columns: int) -> Indices:
        indices, sent = np.zeros((len(choices), self._vectors), np.int32), self._sizes[choices] > 1
        indices[sent] = decoder.read(self._model(adaptive), indices[sent].shape, choices[sent, None], "indices")
        if np.any(indices >= self._sizes[choices, None]):
            raise FormatError("damaged: an index is past the end of its codebook")
        return indices

    def reconstruct(self, choices: Indices, symbols: Indices) -> Blocks:
        return np.asarray(self._codewords[self._starts[choices, None] + symbols].reshape(len(choices), -1))

    def entropy(self, choices: Indices, symbols: Indices) -> float:
        lengths = np.concatenate([code.lengths for code in self.codes])
        return float(lengths[self._starts[choices, None] + symbols].sum(dtype=np.float64))

    def _model(self, adaptive: bool) -> Model:
        if adaptive:
            return Adaptive(self._counts.shape[1], len(self.codes), 16 * self._counts, _TRUST)
        return Static(self._counts)


class VectorKind:
    has_steps = False
    most_codes = MOST_VECTOR_CODES

    def __init__(self, vectors_per_block: int) -> None:
        self._vectors = vectors_per_block

    def family(self, settings: VectorSettings) -> VectorQuantisers:
        return VectorQuantisers(settings.codewords)

    def second_stage(self, codes: Sequence[VectorCode]) -> VectorStage:
        return VectorStage(codes, self._vectors)

    def pack(self, codes: Sequence[VectorCode]) -> Arrays:
        return {
            "code_sizes": np.array([len(code.counts) for code in codes], np.uint16),
            "codewords": np.concatenate([code.codewords for code in codes]).clip(0, 255).astype(np.uint8),
            "tallies": to_tallies(np.concatenate([code.counts for code in codes])),
        }

    def unpack(self, arrays: Arrays, count: int) -> Callable[[int], VectorCode]:
        starts = starts_of(checked(arrays, "code_sizes", np.uint16, (count,), (1, MOST_CODEWORDS)))
        codewords = checked(arrays, "codewords", np.uint8, (starts[-1], DIMENSION), (0, 255))
        tallies = checked(arrays, "tallies", np.uint8, (starts[-1],), (1, LARGEST_TALLY))

        def build(index: int) -> VectorCode:
            rows = slice(starts[index], starts[index + 1])
            return VectorCode(codewords[rows].astype(np.float32), from_tallies(tallies[rows]))

        return build

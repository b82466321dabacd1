"""Small vector quantisers as the codes of a two-stage code (Effros, Chou and Gray 1999, appendix A).

A block is one or more vectors of four samples, end to end.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nrq.native import two_stage as native
from nrq.native.two_stage import DIMENSION
from nrq.stages import vq
from nrq.stages.two_stage import Blocks, Costs, Counts, ideal_lengths

_ITERATIONS = 2  # the design comes back for more
_SEED_VECTORS_PER_CODEWORD = 64


@dataclass(frozen=True, eq=False)
class VectorCode:
    codewords: NDArray[np.float32]  # whole numbers
    counts: Counts  # what its entropy code is matched to

    @cached_property
    def lengths(self) -> NDArray[np.float32]:
        return ideal_lengths(self.counts)

    def nearest(self, blocks: Blocks, rate_weight: float) -> NDArray[np.int32]:
        """The index of each vector of the blocks."""
        return vq.nearest(blocks.reshape(-1, DIMENSION), self.codewords, rate_weight * self.lengths)[0]


@dataclass(frozen=True)
class VectorQuantisers:
    size: int  # the codewords that a new code starts with

    def costs(self, blocks: Blocks, codes: Sequence[VectorCode], rate_weight: float) -> Costs:
        columns, vectors = np.ascontiguousarray(blocks.T), blocks.shape[1] // DIMENSION
        costs = np.zeros((len(codes), len(blocks)), np.float32)
        codewords = np.concatenate([code.codewords for code in codes])
        penalties = np.float32(rate_weight) * np.concatenate([code.lengths for code in codes])
        sizes = np.array([len(code.counts) for code in codes], np.int32)
        native.vq_costs(columns, vectors, len(blocks), codewords, penalties, sizes, len(codes), costs)
        return costs

    def centroid(self, blocks: Blocks, rate_weight: float, start: VectorCode | None) -> VectorCode:
        """The inner Lloyd algorithm. It resumes from `start` and its entropy code, and keeps codewords whole."""
        vectors = blocks.reshape(-1, DIMENSION)
        code = start or self._seed(vectors)
        for _ in range(_ITERATIONS):
            indices = code.nearest(vectors, rate_weight)
            codewords = np.rint(vq.centroids(vectors, indices, code.codewords))
            counts = np.bincount(indices, minlength=len(codewords)) if rate_weight else code.counts
            code = VectorCode(codewords[counts > 0], counts[counts > 0])
        return code

    def _seed(self, vectors: Blocks) -> VectorCode:
        stride = len(vectors) // (_SEED_VECTORS_PER_CODEWORD * self.size) | 1  # odd, to meet every place in a block
        return VectorCode(vq.lbg(vectors[::stride], self.size, iterations=1).codewords, np.ones(self.size, np.int64))

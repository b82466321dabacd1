"""The cascade's codewords and their odds, and the filter that follows synthesis."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.cascade import BOOKS, CELL, GAIN_CONTEXTS, GAINS, LENGTH_OF_BIT, PATTERNS, SHAPES, SURROUNDINGS
from nrq.stages.closed_loop.restoration import WEIGHTS
from nrq.stages.range_coding import bit_models, tree_priors

RATE_WEIGHT = 256.0  # the squared error that one bit is worth

LAYOUT: Mapping[str, tuple[type[np.generic], tuple[int, ...]]] = {
    "codewords": (np.int16, (BOOKS, GAINS, SHAPES, CELL)),
    "patterns": (np.int8, (BOOKS, PATTERNS, SURROUNDINGS)),
    "gain_priors": (np.uint16, (GAIN_CONTEXTS, GAINS)),
    "shape_roots": (np.uint8, (BOOKS, PATTERNS, GAINS, SHAPES)),
    "restoration": (np.int16, WEIGHTS),
}

_GAIN_TRUST, _SHAPE_TRUST = 60, 120  # as many bits seen


@dataclass(frozen=True, eq=False)
class Codebook:
    codewords: NDArray[np.int16]
    patterns: NDArray[np.int8]
    gain_priors: NDArray[np.uint16]  # P(1) of the selector, then of each node of the gain's tree
    shape_roots: NDArray[np.uint8]  # the square roots of the shapes' frequencies
    restoration: NDArray[np.int16]

    @cached_property
    def paired_patterns(self) -> NDArray[np.int16]:
        """In the kernel's layout."""
        return np.ascontiguousarray(self.patterns.reshape(BOOKS, PATTERNS, -1, 2).swapaxes(1, 2), np.int16)

    @cached_property
    def gain_models(self) -> NDArray[np.uint32]:
        return bit_models(self.gain_priors, _GAIN_TRUST)

    @cached_property
    def shape_models(self) -> NDArray[np.uint32]:
        return bit_models(tree_priors(self._shape_counts), _SHAPE_TRUST)

    @cached_property
    def shape_lengths(self) -> NDArray[np.uint8]:
        weights = self._shape_counts.astype(np.float32) + 0.5
        return np.asarray(np.rint(LENGTH_OF_BIT * np.log2(weights.sum(axis=1, keepdims=True) / weights)), np.uint8)

    @property
    def _shape_counts(self) -> NDArray[Any]:
        return np.square(self.shape_roots.reshape(-1, SHAPES), dtype=np.int32)

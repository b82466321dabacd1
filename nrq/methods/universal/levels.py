"""Adaptive coding of a transform code's first component, which is a block's brightness or close to it.

The paper codes each block alone. Predicting the brightness pays for most codes, but not for those that stand for one
tone, so a flag for each code says which way its blocks go.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nrq.methods.universal.recipe import Indices
from nrq.native import levels as native
from nrq.stages import tokens
from nrq.stages.range_coding import Adaptive, RangeDecoder, RangeEncoder
from nrq.stages.transform_family import STEP_UNIT, TransformCode

Flags = NDArray[np.bool_]

_MOST_BYTES_PER_BLOCK = 64
_BITS_AT_ZERO, _BITS_PER_DOUBLING = 1.2, 1.8  # about what a prediction's error costs


class Levels:
    """The first offsets of a run of blocks in raster order."""

    def __init__(self, codes: Sequence[TransformCode], choices: Indices, columns: int) -> None:
        self._codes, self._choices, self._columns = codes, choices, columns
        self._used, self._ranks = np.unique(choices, return_inverse=True)
        self._blocks = np.zeros(len(choices), native.LEVEL)
        self._blocks["centre"] = np.array([round(code.centres[0] / code.steps[0]) for code in codes])[choices]
        self._blocks["step"] = np.array([round(code.steps[0] / STEP_UNIT) for code in codes])[choices]

    def write_flags(self, encoder: RangeEncoder, offsets: Indices) -> Flags:
        """Decides which blocks are predicted."""
        self._blocks["offset"] = offsets
        self.write(encoder)  # with none predicted yet, this only finds the surprises
        alone = np.array([code.lengths[0] for code in self._codes])[self._choices, tokens.token_of(offsets)]
        predicted = _BITS_AT_ZERO + _BITS_PER_DOUBLING * np.log2(1 + np.abs(self._blocks["surprise"]))
        flags = np.bincount(self._ranks, alone - predicted) > 0
        encoder.write(Adaptive(2), flags)
        return self._apply(flags)

    def read_flags(self, decoder: RangeDecoder) -> Flags:
        return self._apply(decoder.read(Adaptive(2), len(self._used), part="means") > 0)

    def write(self, encoder: RangeEncoder) -> None:
        state = encoder.reserve(len(self._blocks) * _MOST_BYTES_PER_BLOCK)
        native.code(state, self._blocks, len(self._blocks), self._columns)

    def read(self, decoder: RangeDecoder, offsets: Indices) -> Indices:
        """All the offsets, given those that are not predicted."""
        self._blocks["offset"] = offsets
        native.code(decoder.state, self._blocks, len(self._blocks), self._columns)
        decoder.charge("means")
        return self._blocks["offset"]

    def _apply(self, flags: Flags) -> Flags:
        self._blocks["predicted"] = flags[self._ranks]
        return flags[self._ranks]

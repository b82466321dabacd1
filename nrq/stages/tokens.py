"""A quantised coefficient's offset from its centre, as a token and some raw bits (formats/universal.md).

Small magnitudes have a group each, and larger ones a group for each half octave. Tokens run 0, +1, -1, +2, -2 and so on
through the groups.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.allocation import EXACT_BELOW, LARGEST_OFFSET, TOKENS

__all__ = ["EXTRA_BITS", "LARGEST_OFFSET", "TOKENS", "frequencies", "join", "lengths", "split", "token_of"]

_HALF_OCTAVES = [start << octave for octave in range(3, 11) for start in (2, 3)]
_GROUP_STARTS = np.array([*range(EXACT_BELOW), *_HALF_OCTAVES, LARGEST_OFFSET + 1], np.int32)
_GROUPS = (np.arange(TOKENS) + 1) // 2
_SIGNS = np.where(np.arange(TOKENS) % 2, 1, -1).astype(np.int32)
_STARTS = _GROUP_STARTS[_GROUPS]
EXTRA_BITS = np.log2(np.diff(_GROUP_STARTS)).astype(np.int32)[_GROUPS]

_OFFSETS = np.arange(-LARGEST_OFFSET, LARGEST_OFFSET + 1)
_TOKEN_OF_OFFSET = (2 * np.digitize(np.abs(_OFFSETS), _GROUP_STARTS[1:]) - (_OFFSETS > 0)).astype(np.int32)


def token_of(offsets: NDArray[np.int32]) -> NDArray[np.int32]:
    return _TOKEN_OF_OFFSET[offsets + LARGEST_OFFSET]


def split(offsets: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Tokens, and the values of their extra bits."""
    tokens = token_of(offsets)
    return tokens, np.abs(offsets) - _STARTS[tokens]


def join(tokens: NDArray[np.int32], extras: NDArray[np.int32]) -> NDArray[np.int32]:
    return _SIGNS[tokens] * (_STARTS[tokens] + extras)


def frequencies(counts: NDArray[Any]) -> NDArray[np.int64]:
    """Counts in 1/256, with a little added for the tokens that training never met."""
    return 256 * counts.astype(np.int64) + 128 // (2 + _GROUPS)


def lengths(counts: NDArray[Any]) -> NDArray[np.float32]:
    """The ideal length of each token, with its extra bits, under the code matched to its row of counts."""
    shares = frequencies(counts).astype(np.float32)
    return np.asarray(np.log2(shares.sum(axis=-1, keepdims=True) / shares) + EXTRA_BITS, np.float32)

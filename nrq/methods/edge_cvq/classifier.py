"""The edge-oriented classifier, and the search within a class (Lee and Chen, sections 2 and 3)."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native import edge_cvq as kernels


class Kind(IntEnum):
    LOW_ACTIVITY = 0
    VERTICAL = 1
    HORIZONTAL = 2
    DIAGONAL_45 = 3
    DIAGONAL_135 = 4


EDGE_KINDS = tuple(Kind)[1:]

_ACROSS = np.tile([-2, -1, 1, 2], (4, 1))
_DIAGONAL = np.array([[5, 2, 1, 0], [2, 1, 0, -1], [1, 0, -1, -2], [0, -1, -2, -5]])
MASKS = np.stack([_ACROSS, -_ACROSS.T, _DIAGONAL, np.fliplr(_DIAGONAL)])


def classify(vectors: NDArray[Any]) -> NDArray[np.uint8]:
    """The kind of each 4x4 block, by the paper's four rules. A tie goes to the earlier rule."""
    vertical, horizontal, rising, falling = np.abs(MASKS.reshape(4, 16).astype(np.float32) @ vectors.T)
    margins = [vertical - horizontal, horizontal - vertical, rising - falling, falling - rising]
    kinds: NDArray[np.uint8] = np.argmax(margins, axis=0).astype(np.uint8) + np.uint8(Kind.VERTICAL)
    return kinds


def pyramid_search(vectors: NDArray[np.uint8], codewords: NDArray[np.uint8]) -> NDArray[np.int32]:
    """What a full search returns, found by rejecting codewords on their mean pyramids."""
    addresses = np.empty(len(vectors), np.int32)
    order = np.argsort(codewords.sum(axis=1)).astype(np.int32)
    kernels.search(np.ascontiguousarray(vectors), len(vectors), codewords, order, len(codewords), addresses)
    return addresses

"""How often pixels and runs of them repeat exactly, as they do in drawings and screens and not in photographs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Hashes = NDArray[np.uint64]

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def pixel_hashes(rows: NDArray[Any]) -> Hashes:
    """A number for each pixel of (rows, columns, channels). It is linear, so equal differences hash alike too."""
    hashes = np.zeros(rows.shape[:2], np.uint64)
    for channel in np.moveaxis(rows, 2, 0):
        hashes = (hashes + channel) * _MULTIPLIER
    return hashes


def run_hashes(pixels: Hashes, length: int) -> Hashes:
    """A number for the run that starts at each pixel, as far as it fits its row. `length` is a power of two."""
    runs = pixels
    for reach in (1 << doubling for doubling in range(length.bit_length() - 1)):
        runs = runs[:, reach:] + runs[:, :-reach] * (_MULTIPLIER + np.uint64(2 * reach))
    return runs


def distinct(hashes: Hashes) -> int:
    return int(np.count_nonzero(np.diff(np.sort(hashes, axis=None)))) + 1

"""What the codebooks' arrays share: checks, ragged rows, and counts in a byte."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from nrq.errors import CodebookError
from nrq.methods.protocol import Arrays
from nrq.stages.two_stage import Counts

# A tally is a count with three significant bits: 0 to 7, then 8, 10, 12, 14, 16, 20 and so on, below 2^24.
_COUNTS = np.array([*range(4), *((4 + tally % 4) << tally // 4 for tally in range(88))], np.int64)
LARGEST_TALLY = len(_COUNTS) - 1


def to_tallies(counts: NDArray[Any]) -> NDArray[np.uint8]:
    return np.digitize(counts, (_COUNTS[:-1] + _COUNTS[1:]) / 2).astype(np.uint8)


def from_tallies(tallies: NDArray[np.uint8]) -> Counts:
    return _COUNTS[tallies]


def checked(
    arrays: Arrays, name: str, dtype: DTypeLike, shape: tuple[int | None, ...], within: tuple[float, float]
) -> NDArray[Any]:
    """The array of that name, which may not be empty. None in `shape` allows any length."""
    array = arrays.get(name)
    if array is None or array.dtype != dtype or array.ndim != len(shape) or not array.size:
        raise CodebookError(f"array {name} is missing, empty or of the wrong type")
    if any(wanted not in (None, length) for wanted, length in zip(shape, array.shape, strict=True)):
        raise CodebookError(f"array {name} has the wrong shape")
    if array.min() < within[0] or array.max() > within[1]:
        raise CodebookError(f"array {name} holds a value that is out of range")
    return array


def starts_of(sizes: NDArray[Any]) -> NDArray[np.int64]:
    """Where each ragged row starts, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def filled(sizes: NDArray[Any], width: int) -> NDArray[np.bool_]:
    """The places that ragged rows take in a table of that width."""
    return np.arange(width) < sizes[:, None]

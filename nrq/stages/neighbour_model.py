"""Adaptive coding of a two-stage code's first stage, given the codes of two neighbours (formats/universal.md)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native import neighbour_model as native
from nrq.stages.range_coding import RangeDecoder, RangeEncoder

Indices = NDArray[np.int32]

_PRIOR_USES = 2048
_PRIOR_MEETINGS = 2  # of a code with itself
_MOST_BYTES_PER_CHOICE = 3
_CHOICES_PER_CALL = 1 << 16


def neighbours(grid: tuple[int, int], cells: NDArray[Any], lengths: NDArray[Any]) -> Indices:
    """For each segment of `cells`: the one before it, and the earliest one that it touches. -1 stands for none.

    `cells` are raster indices in `grid`, in coding order. For single cells in raster order, that is left and above.
    """
    segments = np.arange(len(lengths), dtype=np.int32)
    owners = np.full(grid, len(lengths), np.int32)
    owners.flat[cells] = np.repeat(segments, lengths)
    framed = np.pad(owners, 1, constant_values=len(lengths))
    beside = np.minimum.reduce([framed[:-2, 1:-1], framed[2:, 1:-1], framed[1:-1, :-2], framed[1:-1, 2:]])
    earliest = np.minimum.reduceat(beside.ravel()[cells], np.cumsum(lengths) - lengths)
    return np.stack([segments - 1, np.where(earliest < segments, earliest, -1)], axis=1)


def choose_and_write(
    encoder: RangeEncoder, counts: NDArray[Any], around: Indices, costs: Iterable[NDArray[Any]], rate_weight: float
) -> Indices:
    """Gives each segment the code of least cost, its own bits included. `costs` come some rows at a time."""
    model, choices, start = _model(counts), np.zeros(len(around), np.int32), 0
    for rows in costs:
        state = encoder.reserve(len(rows) * _MOST_BYTES_PER_CHOICE)
        native.code(state, choices, start, start + len(rows), around, *model, rows, rate_weight)
        start += len(rows)
    return choices


def read(decoder: RangeDecoder, counts: NDArray[Any], around: Indices, part: str) -> Indices:
    model, choices = _model(counts), np.zeros(len(around), np.int32)
    for start in range(0, len(around), _CHOICES_PER_CALL):
        stop = min(start + _CHOICES_PER_CALL, len(around))
        native.code(decoder.state, choices, start, stop, around, *model, np.zeros(0, np.float32), 0)
    decoder.charge(part)
    return choices


def _model(counts: NDArray[Any]) -> tuple[int, NDArray[np.uint32], NDArray[np.uint16]]:
    uses = 1 + _PRIOR_USES * counts // counts.sum()
    meetings = _PRIOR_MEETINGS * np.eye(len(counts) + 1, len(counts), dtype=np.uint16)
    return len(counts), uses.astype(np.uint32), meetings

"""From counts and moments to a bank's tables: the levels' odds, the flags' priors and the restoration filters."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.mixture.constants import LEVEL_PRECISION, LEVEL_SYMBOLS, MEAN_BUCKETS, STRETCHES_BY_AREA
from nrq.stages.gaussian_classes import Floats, round_with_feedback

STRETCH_OF_ZONE = np.concatenate([np.arange(count) for count in STRETCHES_BY_AREA])
POOLED_WEIGHT = 30  # symbols for which a wider context stands in
FILTER_ONE = 128


def geometric_levels() -> Floats:
    """A first guess at each context's probabilities: levels fall off geometrically from its running mean."""
    mean = (2 ** ((np.arange(MEAN_BUCKETS) + 0.5) / 3) - 1)[:, None] / 16 + 0.1
    table = np.empty((len(STRETCH_OF_ZONE), MEAN_BUCKETS, 2, 2, LEVEL_SYMBOLS))
    table[..., 1:] = ((mean / (1 + mean)) ** np.arange(LEVEL_SYMBOLS - 1) / (1 + mean))[:, None, None]
    table[..., 0, 0], table[..., 1, 0] = 0.15 / (mean + 0.1), 0  # no block ends just after a zero
    return _shares(table).reshape(-1, LEVEL_SYMBOLS)


def cumulative(probabilities: Floats) -> NDArray[np.uint16]:
    """Every symbol keeps a frequency of at least 1."""
    room = (1 << LEVEL_PRECISION) - LEVEL_SYMBOLS
    ends: NDArray[np.uint16] = (np.rint(room * probabilities.cumsum(1)) + np.arange(1, LEVEL_SYMBOLS + 1)).astype(
        np.uint16
    )
    return ends


def fit_levels(counts: Floats, start: NDArray[Any], trust: float) -> NDArray[np.uint16]:
    """A context leans on its stretch at other areas, and that on all zones. `start` counts as `trust` symbols."""
    prior = _shares(np.diff(start.astype(np.float64), prepend=0))
    by_zone = (counts + trust * prior).reshape(len(STRETCH_OF_ZONE), -1, LEVEL_SYMBOLS)
    by_stretch = np.array([by_zone[stretch == STRETCH_OF_ZONE].sum(0) for stretch in range(max(STRETCHES_BY_AREA))])
    by_stretch = _shares(by_stretch + POOLED_WEIGHT * _shares(by_zone.sum(0)))
    by_zone[by_zone.sum(-1) < POOLED_WEIGHT] = 0  # says next to nothing, and rows that repeat deflate well
    return cumulative(_shares(by_zone + POOLED_WEIGHT * by_stretch[STRETCH_OF_ZONE]).reshape(counts.shape))


def fit_priors(counts: Floats, start: NDArray[Any], trust: float) -> NDArray[np.uint16]:
    ones = (counts[:, 1] + trust * start / 65536) / (counts.sum(1) + trust)
    priors: NDArray[np.uint16] = np.rint(65536 * ones).clip(256, 65280).astype(np.uint16)
    return priors


def fit_filters(moments: Floats, start: NDArray[Any], trust: float) -> NDArray[np.int8]:
    """Least squares for each class and pixel, drawn towards `start`; the error to mend is the moments' last entry."""
    inputs = moments[..., :-1, :-1] + trust * np.eye(moments.shape[-1] - 1)
    wanted = moments[..., :-1, -1] + trust * start.swapaxes(1, 2) / FILTER_ONE
    weights = FILTER_ONE * np.linalg.solve(inputs, wanted[..., None]).swapaxes(-1, -2)
    size = weights.shape[-1]
    rounded = round_with_feedback(weights.reshape(-1, 1, size), inputs.reshape(-1, size, size), 127)
    return np.ascontiguousarray(rounded.reshape(wanted.shape).swapaxes(1, 2), np.int8)


def _shares(counts: Floats) -> Floats:
    shares: Floats = counts / counts.sum(-1, keepdims=True)
    return shares

"""The range of a deep picture's samples, which lossy methods stretch from black to white."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nrq.imaging.arrays import strips
from nrq.methods.protocol import Samples

NARROWEST = 255  # so that no method magnifies samples
SAMPLED_SIDE = 256
OUTLYING_SHARE = 0.001  # at each end
TOLERATED = 2  # a window so many times as wide as the bulk is ordinary


def window_of(samples: Samples, depth: int, alpha: Samples | None = None) -> tuple[int, int]:
    """Above 8 bits, the lowest and highest sample that `alpha` does not hide; otherwise the full range."""
    peak = (1 << depth) - 1
    if depth <= 8:
        return 0, peak
    low, high = peak - NARROWEST, 0
    for rows in strips(samples):
        counted = samples[rows] if alpha is None else samples[rows][alpha[rows] > 0]
        low, high = int(counted.min(initial=low)), int(counted.max(initial=high))
    return low, max(high, low + NARROWEST)


def shared(windows: Sequence[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """A window for each frame, which neighbours share as long as it is not much too wide for any of them."""
    (low, high), narrowest, count = windows[0], math.inf, 0
    for own_low, own_high in windows:
        narrowest = min(narrowest, own_high - own_low)
        if max(high, own_high) - min(low, own_low) > TOLERATED * narrowest:
            yield from [(low, high)] * count
            low, high, narrowest, count = own_low, own_high, own_high - own_low, 0
        low, high, count = min(low, own_low), max(high, own_high), count + 1
    yield from [(low, high)] * count


def stretch_by_outliers(samples: Samples, window: tuple[int, int], alpha: Samples | None = None) -> float:
    """How many times too wide the window is for the bulk of the samples, because of hot pixels or a no-data value."""
    if window[1] - window[0] <= NARROWEST:
        return 1
    down, across = (side // SAMPLED_SIDE + 1 for side in samples.shape[:2])
    sparse = samples[::down, ::across]
    ordered = np.sort(sparse if alpha is None else sparse[alpha[::down, ::across] > 0], axis=None)
    if not ordered.size:
        return 1
    trimmed = int(OUTLYING_SHARE * ordered.size)
    bulk = ordered[trimmed : ordered.size - trimmed]
    span = int(bulk[-1] - bulk[0]) - int(np.diff(bulk).max(initial=0))
    if not span:  # a drawing in one or two levels, with no finer detail to keep
        return 1
    return max((window[1] - window[0]) / max(TOLERATED * span, NARROWEST), 1)

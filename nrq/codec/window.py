"""The range of a deep picture's samples, which lossy methods stretch from black to white."""

import numpy as np

from nrq.methods.protocol import Samples

NARROWEST = 255  # so that no method magnifies samples
SAMPLED_SIDE = 256
OUTLYING_SHARE = 0.001  # at each end
TOLERATED = 2  # a window so many times as wide as the bulk is ordinary


def window_of(samples: Samples, depth: int) -> tuple[int, int]:
    """The lowest and highest sample above 8 bits, and otherwise the full range."""
    peak = (1 << depth) - 1
    if depth <= 8:
        return 0, peak
    low = min(int(samples.min()), peak - NARROWEST)
    return low, max(int(samples.max()), low + NARROWEST)


def stretch_by_outliers(samples: Samples, window: tuple[int, int]) -> float:
    """How many times too wide the window is for the bulk of the samples, because of hot pixels or a no-data value."""
    if window[1] - window[0] <= NARROWEST:
        return 1
    down, across = (side // SAMPLED_SIDE + 1 for side in samples.shape[:2])
    ordered = np.sort(samples[::down, ::across], axis=None)
    trimmed = int(OUTLYING_SHARE * ordered.size)
    bulk = ordered[trimmed : ordered.size - trimmed]
    span = int(bulk[-1] - bulk[0]) - int(np.diff(bulk).max(initial=0))
    if not span:  # a drawing in one or two levels, with no finer detail to keep
        return 1
    return max((window[1] - window[0]) / max(TOLERATED * span, NARROWEST), 1)

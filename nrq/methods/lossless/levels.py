"""The values that each channel's indices stand for."""

import numpy as np
from numpy.typing import NDArray

from nrq.errors import PictureError
from nrq.native.lossless import Tile

Counts = NDArray[np.int32]  # both have a row per channel, and a column per value
Levels = NDArray[np.bool_]

SHADES = 16  # the most levels that the shaded mode takes
WIDEST_SHARED = 1 << 8


def count_values(tile: Tile) -> Counts:
    counts, highest = tile.count()
    if highest >= counts.shape[1]:
        raise PictureError(f"a sample of {highest} does not fit in {tile.layout.depth} bits")
    return counts


def choose_levels(counts: Counts, max_error: int = 0) -> tuple[Levels, tuple[int, ...]]:
    """Each channel's levels, and by how many of them a sample may be off."""
    levels, tolerances = zip(*(_choose(channel, max_error) for channel in counts), strict=True)
    return np.array(levels), tolerances


def lasting_levels(levels: Levels, counts: Counts, earlier: Levels | None) -> Levels:
    """Levels that later frames are likely to share, since what the modes have learnt lasts only as long as they do."""
    if earlier is not None and earlier[counts > 0].all():
        return earlier
    if earlier is not None and np.count_nonzero(earlier) == len(earlier):  # of a blank frame, or of the LZW mode
        earlier = None
    lasting = levels if earlier is None else (counts > 0) | earlier
    sizes = np.count_nonzero(counts if earlier is None else lasting, axis=1)
    if levels.shape[1] > WIDEST_SHARED or (np.count_nonzero(sizes > 1) == 1 and sizes.max() <= SHADES):
        return lasting
    return np.asarray(lasting | (sizes > 2)[:, None])


def _choose(counts: Counts, max_error: int) -> tuple[Levels, int]:
    """Leaving out unused values pays where they lie between much-used ones, as in a scan of 15 greys."""
    used = np.flatnonzero(counts)
    levels = counts > 0
    if len(used) == 1:
        return levels, 0
    tolerance = int(np.min(_reach(used, max_error)))
    gaps = np.diff(used)
    widths = np.minimum(np.append(gaps, gaps[-1]), np.insert(gaps, 0, gaps[0]))
    saved = counts[used] @ np.log2(widths * (2 * tolerance + 1) / (2 * max_error + 1))
    if saved > np.sum(2 * np.log2(gaps)) + counts.sum() / 100:
        return levels, tolerance
    levels[used[0] : used[-1]] = True
    return levels, min(max_error, int(used[-1] - used[0]))


def _reach(used: NDArray[np.intp], max_error: int) -> NDArray[np.intp]:
    """For each level, how many steps up stay within `max_error`; any number will do once the last level is."""
    ends = np.searchsorted(used, used + max_error, side="right")
    return np.where(ends == len(used), len(used) - 1, ends - 1 - np.arange(len(used)))

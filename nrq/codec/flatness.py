"""A cheap test, on a sample of rows, of whether exact coding could beat lossy coding, as it can for flat drawings."""

import numpy as np
from numpy.typing import NDArray

from nrq.imaging.picture import Frame, Picture

SAMPLED_FRAMES = 4
SAMPLED_ROWS = 24
FEW_LEVELS = 32  # for each colour channel
BITS_PER_NOVEL_PIXEL = 4  # screenshots, scans, plots and logos measure 5 to 16


def least_exact_size(picture: Picture) -> float:
    """A low guess at the bytes of the exact file. For a photograph it is more than any usual lossy one."""
    stride = -(-len(picture.frames) // SAMPLED_FRAMES)
    sampled = picture.frames[::stride]
    return sum(map(_least_exact_size, sampled)) * len(picture.frames) / len(sampled)


def _least_exact_size(frame: Frame) -> float:
    """A pixel is novel unless it repeats the one to its left or above, or continues their slope."""
    height, width, _ = frame.samples.shape
    stride = -(-height // SAMPLED_ROWS)
    rows = np.arange(stride // 2, height, stride)
    here, above = _colours(frame, rows), _colours(frame, np.maximum(rows - 1, 0))
    across = np.diff(here)
    novel = (across != 0) & (across != np.diff(above)) & (here != above)[:, 1:]
    ordered = np.sort(here, axis=None)
    if np.count_nonzero(np.diff(ordered)) < FEW_LEVELS * frame.colour.value:
        return 0
    share = int(np.count_nonzero(novel)) / here.size
    return share * int(height * width) * BITS_PER_NOVEL_PIXEL / 8


def _colours(frame: Frame, rows: NDArray[np.intp]) -> NDArray[np.uint64]:
    """Each pixel's colour as one number."""
    samples = frame.samples[rows]
    colours = samples[..., 0].astype(np.uint64)
    for channel in range(1, frame.colour.value):
        colours = colours << 16 | samples[..., channel]
    return colours

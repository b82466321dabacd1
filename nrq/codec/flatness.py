"""A cheap test, on a sample of rows, of whether exact coding could beat lossy coding, as it can for flat drawings."""

import numpy as np

from nrq.imaging.picture import Frame, Picture
from nrq.stages.repetition import distinct, pixel_hashes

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
    colours = frame.samples[..., : frame.colour.value]
    here, above = pixel_hashes(colours[rows]), pixel_hashes(colours[np.maximum(rows - 1, 0)])
    across = np.diff(here)
    novel = (across != 0) & (across != np.diff(above)) & (here != above)[:, 1:]
    if distinct(here) <= FEW_LEVELS * frame.colour.value:
        return 0
    share = int(np.count_nonzero(novel)) / here.size
    return share * int(height * width) * BITS_PER_NOVEL_PIXEL / 8

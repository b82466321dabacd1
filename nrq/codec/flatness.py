"""A cheap test for pictures that exact coding may suit: drawings, screenshots and text."""

import numpy as np

from nrq.imaging.picture import Frame, Picture

SAMPLED_FRAMES = 4
SAMPLED_ROWS = 24
FEW_LEVELS = 32
REPEATED_SHARE = 0.6


def looks_drawn(picture: Picture) -> bool:
    stride = -(-len(picture.frames) // SAMPLED_FRAMES)
    return all(map(_looks_drawn, picture.frames[::stride]))


def _looks_drawn(frame: Frame) -> bool:
    """Whether a sample of the rows has few colours, or mostly pixels that equal the one to their left."""
    stride = -(-len(frame.samples) // SAMPLED_ROWS)
    rows = frame.samples[stride // 2 :: stride]
    colours = np.zeros(rows.shape[:2], np.uint64)
    for channel in range(frame.colour.value):
        colours = colours << 16 | rows[..., channel]
    if np.count_nonzero(colours[:, 1:] == colours[:, :-1]) >= REPEATED_SHARE * colours.size:
        return True
    ordered = np.sort(colours, axis=None)
    return bool(np.count_nonzero(ordered[1:] != ordered[:-1]) < FEW_LEVELS * frame.colour.value)

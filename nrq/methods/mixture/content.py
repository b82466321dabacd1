"""Tells text and drawings from photographs, so that only they pay for the search for palettes and copies."""

import numpy as np

from nrq.methods.protocol import Layout, Samples

SAMPLED_ROWS = 96
SHARP = 1 / 10  # of the range from black to white
LEAST_SUDDEN_OF_PIXELS, LEAST_SUDDEN_OF_SHARP = 0.002, 0.05
MOSTLY_FLAT = 0.3  # the share of pixels that differ from the one before
FEW_LEVELS = 48


def is_drawn(samples: Samples, layout: Layout) -> bool:
    """Whether a sample of rows is mostly flat, has sharp edges that rise out of flat runs, or has few levels."""
    spacing = -(-layout.height // SAMPLED_ROWS)
    rows = samples[spacing // 2 :: spacing, :, layout.channels // 2].astype(np.int32)
    steps = np.abs(np.diff(rows, axis=1))
    sharp = steps[:, 3:] > SHARP * (layout.window[1] - layout.window[0])
    after_flat = (steps[:, :-3] | steps[:, 1:-2] | steps[:, 2:-1]) == 0
    sudden = np.count_nonzero(sharp & after_flat)
    if np.count_nonzero(steps) < MOSTLY_FLAT * steps.size:
        return True
    if sudden > LEAST_SUDDEN_OF_PIXELS * rows.size and sudden > LEAST_SUDDEN_OF_SHARP * np.count_nonzero(sharp):
        return True
    return bool(sharp.any() and np.count_nonzero(np.bincount(rows.ravel())) <= FEW_LEVELS)

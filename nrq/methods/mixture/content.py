"""Tells text and drawings from photographs, so that only they pay for the search for palettes and copies."""

import numpy as np

from nrq.methods.protocol import Layout, Samples

SAMPLED_ROWS = 96
SHARP = 1 / 10  # of the range from black to white
LEAST_SHARP_SHARE = 0.002
FEW_LEVELS = 48


def is_drawn(samples: Samples, layout: Layout) -> bool:
    """Whether, in a sample of rows, sharp edges rise straight out of exactly flat runs, or there are few levels."""
    spacing = -(-layout.height // SAMPLED_ROWS)
    rows = samples[spacing // 2 :: spacing, :, layout.channels // 2].astype(np.int32)
    steps = np.abs(np.diff(rows, axis=1))
    sharp = steps[:, 3:] > SHARP * (layout.window[1] - layout.window[0])
    after_flat = (steps[:, :-3] | steps[:, 1:-2] | steps[:, 2:-1]) == 0
    sudden = np.count_nonzero(sharp & after_flat)
    if np.count_nonzero(steps) < 0.3 * steps.size:
        return True
    if sudden > LEAST_SHARP_SHARE * rows.size and sudden > 0.05 * np.count_nonzero(sharp):
        return True
    return bool(sharp.any() and np.count_nonzero(np.bincount(rows.ravel())) <= FEW_LEVELS)

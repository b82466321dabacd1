"""Tells text and drawings from photographs, so that only they pay for the search for palettes and copies."""

import numpy as np

from nrq.methods.protocol import Layout, Samples
from nrq.stages.repetition import distinct, pixel_hashes, run_hashes

SAMPLED_ROWS = 96
SHARP = 1 / 10  # of the range from black to white
LEAST_SUDDEN_OF_PIXELS, LEAST_SUDDEN_OF_SHARP = 0.002, 0.05
MOSTLY_FLAT = 0.3  # the share of pixels that differ from the one before
FEW_LEVELS = 48
RUN = 8
REPEATED_SHARE = 0.3  # of the runs that are not nearly flat


def is_drawn(samples: Samples, layout: Layout) -> bool:
    """Whether a sample of rows is mostly flat, has sharp edges out of flat runs, has few levels, or repeats itself."""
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
    if sharp.any() and np.count_nonzero(np.bincount(rows.ravel())) <= FEW_LEVELS:
        return True
    return _repeats(samples[:: 4 * spacing], layout)


def _repeats(rows: Samples, layout: Layout) -> bool:
    """As a wallpaper or a sheet of sprites does."""
    middle = rows[..., layout.channels // 2].astype(np.int32)
    busy = np.abs(middle[:, RUN - 1 :] - middle[:, : 1 - RUN]) > SHARP / 2 * (layout.window[1] - layout.window[0])
    runs = run_hashes(pixel_hashes(rows), RUN)[busy]
    return bool(distinct(runs) <= (1 - REPEATED_SHARE) * runs.size)

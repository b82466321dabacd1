"""Synthetic pictures."""

import numpy as np

from nrq.imaging.picture import Colour, Frame


def photo(height=70, width=90, channels=3, depth=8, seed=0):
    """Waves and noise, over most of the range."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:height, :width]
    waves = np.sin(x[..., None] / 9 + rng.uniform(0, 6, channels)) * np.cos(y[..., None] / 13)
    values = (0.5 + 0.35 * waves + rng.normal(0, 0.03, waves.shape)).clip(0, 1)
    return np.rint(values * ((1 << depth) - 1)).astype(np.uint8 if depth <= 8 else np.uint16)


def frame(colour=Colour.RGB, alpha=False, depth=8, height=70, width=90, seed=0, **others):
    return Frame(photo(height, width, colour.value + alpha, depth, seed), colour, depth, **others)

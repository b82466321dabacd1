"""Pictures and codebooks for the tests of `mixture`."""

from functools import cache

import numpy as np
from skimage import data

from nrq.codebooks import lookup
from nrq.methods.mixture import banks
from nrq.methods.mixture.model import Model
from nrq.methods.protocol import Layout


@cache
def photograph(height=96, width=128):
    return data.astronaut()[60 : 60 + height, 150 : 150 + width]


def text(height=96, width=128, channels=3):
    """Lines of a few random glyphs with soft edges, in two inks."""
    dice = np.random.default_rng(1)
    glyphs = np.pad(dice.choice([0, 0, 0, 2, 3, 3], (5, 9, 6)), ((0, 0), (2, 2), (1, 0)))
    page = np.block([[glyphs[n] for n in line] for line in dice.integers(0, 5, (height // 13 + 1, width // 7 + 1))])
    ink = np.where(np.arange(height)[:, None, None] < height // 2, [80, 80, 80], [10, 70, 60])
    return (250 - page[:height, :width, None] * ink).astype(np.uint8)[..., :channels]


def noise(height, width, channels):
    """Only black and white, in every channel: the largest coefficients that a picture can have."""
    return 255 * np.random.default_rng(2).integers(0, 2, (height, width, channels), np.uint8)


def layout_of(samples):
    deep = samples.dtype == np.uint16
    return Layout(*samples.shape, 16 if deep else 8, (int(samples.min()), int(samples.max())) if deep else (0, 255))


def builtin_arrays():
    return dict(lookup.builtin("mixture2").arrays)


@cache
def builtin_model():
    return Model(builtin_arrays())


def extreme_arrays(seed):
    """A valid codebook with every weight at one of its limits: all alike for seeds 0 and 1, else at random."""
    dice, arrays = np.random.default_rng(seed), builtin_arrays()
    limits = {"gain": (0, banks.MAX_GAIN), "signatures": (-banks.MAX_SIGNATURE, banks.MAX_SIGNATURE)}
    for name, array in arrays.items():
        field = name.split(".")[1]
        if field not in ("classes", "scan", "level_ends", "priors"):
            ends = np.array(limits.get(field, (np.iinfo(array.dtype).min, np.iinfo(array.dtype).max)), array.dtype)
            same = np.full(array.shape, 1 if field == "gain" else seed)
            arrays[name] = ends[same if seed < 2 else dice.integers(0, 2, array.shape)]
        elif field == "level_ends":  # large levels are as likely as small ones
            arrays[name] = np.tile(2048 * np.arange(1, 17, dtype=np.uint16), (len(array), 1))
    return arrays

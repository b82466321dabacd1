"""Small animations, and codebooks with sheets."""

from fractions import Fraction

import numpy as np

from nrq.codebooks import lookup, sheets
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.container.codebook import from_arrays
from nrq.imaging.picture import Colour, Frame, Picture


def texture(seed, height=64, width=96):
    """Dear to code, lossily or exactly."""
    dice = np.random.default_rng(seed)
    blocks = dice.integers(0, 224, (height // 4, width // 4, 3)).repeat(4, 0).repeat(4, 1)
    return (blocks + dice.integers(0, 32, blocks.shape)).astype(np.uint8)


BACKGROUND = texture(0)


def animation(count, background=BACKGROUND, depth=8):
    """A square that moves over a still background."""
    frames = []
    for number in range(count):
        samples = background.copy()
        samples[8:16, 2 * number : 2 * number + 8] = background.max()
        colour = Colour.GREY if samples.shape[2] < 3 else Colour.RGB
        frames.append(Frame(samples, colour, depth, duration=Fraction(1, 25)))
    return Picture(tuple(frames))


def coded(picture, **options):
    return encode_picture(picture, EncodeOptions(**{"effort": 2, **options}))


def base():
    return lookup.builtin("mixture2")


def with_sheets(*coded_sheets, exact=False):
    arrays = sheets.as_arrays(coded_sheets)
    return from_arrays(14, arrays) if exact else from_arrays(13, lookup.on_base(arrays, base()))

"""The perceptually weighted squared error of 8x8 blocks (Effros, Chou and Gray 1999, appendix D).

An error in DCT coefficient (u, v) weighs 1 / Q^2, where Q = base threshold (u, v) x luminance masking / texture
sensitivity. So a weight is a frequency's weight times a block's.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.stages.block_transforms import AREA, DCT

# The example luminance table of the JPEG standard, ITU-T T.81, table K.1.
BASE_THRESHOLDS = np.array(
    [
        [16, 11, 10, 16, 24, 40, 51, 61],
        [12, 12, 14, 19, 26, 58, 60, 55],
        [14, 13, 16, 24, 40, 57, 69, 56],
        [14, 17, 22, 29, 51, 87, 80, 62],
        [18, 22, 37, 56, 68, 109, 103, 77],
        [24, 35, 55, 64, 81, 104, 113, 92],
        [49, 64, 78, 87, 103, 121, 120, 101],
        [72, 92, 95, 98, 112, 100, 103, 99],
    ],
    np.float32,
)
FREQUENCY_WEIGHTS = 1 / np.square(BASE_THRESHOLDS.ravel())

_MID_GREY = 128
_DECIBELS_AT_WHITE, _DECIBELS_AT_BLACK = 6, 24
_FULL_TEXTURE = 160


def block_weights(blocks: NDArray[Any]) -> NDArray[np.float32]:
    """(texture sensitivity / luminance masking)^2 of each block."""
    brightness = (blocks.mean(axis=1) - _MID_GREY) / _MID_GREY
    luminance_masking = 10 ** (np.maximum(_DECIBELS_AT_WHITE * brightness, -_DECIBELS_AT_BLACK * brightness) / 20)
    texture = np.sqrt(AREA * blocks.var(axis=1))  # the root of the AC energy, by Parseval's theorem
    texture_sensitivity = (1 + np.minimum(texture, _FULL_TEXTURE) / 16) ** -0.5
    return np.asarray(np.square(texture_sensitivity / luminance_masking), np.float32)


def energies(blocks: NDArray[Any]) -> NDArray[np.float32]:
    """Of each block, weighted by frequency alone."""
    return np.asarray(np.square(blocks @ DCT.T) @ FREQUENCY_WEIGHTS, np.float32)


def spqnr(blocks: NDArray[Any], decoded: NDArray[Any]) -> float:
    """In dB, the distortion of the best code of rate zero (one block for all) over that of `decoded`."""
    original = blocks.astype(np.float64)
    weights = block_weights(original)
    at_rate_zero = weights @ energies(original - np.average(original, axis=0, weights=weights))
    distortion = weights @ energies(original - decoded)
    return 10 * math.log10(at_rate_zero / distortion) if distortion else math.inf

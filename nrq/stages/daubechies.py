"""Mallat's pyramid over the 4-tap Daubechies filter, with Lewis and Knowles's multiplier-free taps (their section II).

The taps sum to 1, so the low-pass band keeps the picture's scale. Planes are periodic. An octave is an array of three
bands: high-pass along the rows, high-pass down the columns, and both.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Band = NDArray[np.float32]

TAPS = np.array([11, 19, 5, -3], np.float32) / 32


def analyse(plane: Band, depth: int) -> tuple[Band, list[Band]]:
    """The low-pass band, and `depth` octaves from the finest. Both sides must be multiples of 2**depth."""
    octaves = []
    for _ in range(depth):
        (plane, across), (down, diagonal) = (_split(half, axis=1) for half in _split(plane, axis=0))
        octaves.append(np.stack([across, down, diagonal]))
    return plane, octaves


def synthesise(low_pass: Band, octaves: Sequence[Band]) -> Band:
    for across, down, diagonal in reversed(octaves):
        low_pass = _merge(_merge(low_pass, across, axis=1), _merge(down, diagonal, axis=1), axis=0)
    return low_pass


def analyse_precisely(plane: Band, depth: int) -> tuple[Band, list[Band]]:
    """As `analyse`, but making up for the rounded taps, which amplify the middle of each octave by 1/64."""
    excess = synthesise(*analyse(plane, depth)) - plane
    return analyse(plane - excess, depth)


def _split(signal: Band, axis: int) -> tuple[Band, Band]:
    """Filters by h(n) and by g(n) = (-1)^n h(1 - n), and keeps every other sample."""
    h0, h1, h2, h3 = TAPS
    even, odd = (signal[0::2], signal[1::2]) if axis == 0 else (signal[:, 0::2], signal[:, 1::2])
    low = h0 * even + h1 * odd + np.roll(h2 * even + h3 * odd, -1, axis)
    high = h1 * even - h0 * odd + np.roll(h3 * even - h2 * odd, 1, axis)
    return low, high


def _merge(low: Band, high: Band, axis: int) -> Band:
    """Twice the transpose of `_split`."""
    h0, h1, h2, h3 = 2 * TAPS
    previous_low, next_high = np.roll(low, 1, axis), np.roll(high, -1, axis)
    even = h0 * low + h2 * previous_low + h1 * high + h3 * next_high
    odd = h1 * low + h3 * previous_low - h0 * high - h2 * next_high
    shape = (-1, low.shape[1]) if axis == 0 else (low.shape[0], -1)
    return np.stack([even, odd], axis + 1).reshape(shape)

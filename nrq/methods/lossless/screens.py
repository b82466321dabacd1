"""Finds the period of halftone screens and weaves, so that each part of a tile can be guided by an earlier one."""

import numpy as np
from numpy.typing import NDArray

from nrq.native.lossless import OWN_TILE, Packed, Patches, patches

CELL, REACH = 32, 64
LEAST_RISE = 2  # rows: a guide's next row must be known too
PROBES = 3  # each way
NEAR = 4  # up to which the filters see for themselves
LEAST_CORRELATION = 0.7
LEAST_CONTRAST = 4  # root mean square
LOYALTY = 1.15  # by how much a new vector must beat the last one


def find_periods(samples: Packed) -> Patches:
    """Guides from the tile itself; none unless a probe finds a period."""
    plane = samples[..., samples.shape[2] // 3]
    height, width = plane.shape
    if min(height, width) < 2 * CELL or not _is_periodic(plane):
        return patches()
    padded = np.pad(plane - plane.mean(), ((REACH, CELL), (REACH, REACH + CELL)))
    guides = []
    for top in range(0, height, CELL):
        last = None
        for left in range(0, width, CELL):
            errors = _errors(padded[top : top + REACH + CELL, left : left + 2 * REACH + CELL])
            best = np.unravel_index(np.argmin(errors), errors.shape)
            row, column = last = last if last and errors[last] <= LOYALTY * errors[best] else best
            dx, dy = int(column) - REACH, int(row) - REACH
            x, y = max(left, -dx), max(top, -dy)
            right, bottom = min(left + CELL, width, width - dx), min(top + CELL, height)
            if x < right and y < bottom:
                guides.append([x, y, right - x, bottom - y, OWN_TILE, dx, dy])
    return patches(guides)


def _errors(window: NDArray[np.float64]) -> NDArray[np.int64]:
    """The squared error of the window's last, middle cell against each place above it."""
    window = np.rint(window)  # whole numbers, so that every machine's transform rounds to the same
    cell = window[REACH:, REACH : REACH + CELL]
    products = np.fft.irfft2(np.fft.rfft2(window) * np.fft.rfft2(cell, window.shape).conj(), window.shape)
    sums = np.pad(np.square(window), (1, 0)).cumsum(0).cumsum(1)
    energies = sums[CELL:, CELL:] - sums[CELL:, :-CELL] - sums[:-CELL, CELL:] + sums[:-CELL, :-CELL]
    errors = np.square(cell).sum() + energies - 2 * np.rint(products[: REACH + 1, : 2 * REACH + 1])
    return np.asarray(errors[: REACH + 1 - LEAST_RISE], np.int64)


def _is_periodic(plane: Packed) -> bool:
    """Whether, in several probes, the finest detail comes again both some way across and some way down."""
    tops, lefts = ((2 * np.arange(PROBES) + 1) * (side - CELL - 1) // (2 * PROBES) for side in plane.shape)
    probes = np.array([plane[y : y + CELL + 1, x : x + CELL + 1] for y in tops for x in lefts], np.float64)
    detail = np.diff(np.diff(probes, axis=1), axis=2)
    shape = 3 * CELL // 2, 3 * CELL // 2
    sums = np.rint(np.fft.irfft2(np.abs(np.fft.rfft2(detail, shape)) ** 2, shape))
    overlap = CELL - np.arange(CELL // 2)
    means = sums[:, : CELL // 2, : CELL // 2] / np.outer(overlap, overlap)
    energy = means[:, 0, 0]
    again = np.minimum(means[:, NEAR:].max((1, 2)), means[:, :, NEAR:].max((1, 2)))
    return int(np.count_nonzero((again > LEAST_CORRELATION * energy) & (energy > LEAST_CONTRAST**2))) >= 2

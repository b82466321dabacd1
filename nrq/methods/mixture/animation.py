"""What the frames around a tile mean for it: whether to follow, and how much each part of it is worth.

An error that later frames inherit is seen many times, so what lasts gets finer steps, and what passes coarser ones.
"""

import os
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nrq.methods.mixture.header import step_in_levels
from nrq.methods.protocol import Layout, Samples
from nrq.native.mixture.constants import ROOT
from nrq.native.mixture.references import FIELD_SIDE, errors_after_motion
from nrq.stages.masking import SQUARE, Plane, pooled

def K(n,d): return float(os.environ.get(n,d))

UNITS_PER_LEVEL = 27  # of the luma here, which is close to the first plane
# Later frames that are looked at, each with the number that it stands for.
PROBES = {1: 1, 2: 1.5, 4: 3, 8: 6, 16: 6.5}
INHERITANCE_ERROR = K("IE",1)  # in squared steps: a change so large halves what is inherited
STRENGTH = K("ST",0.5)
USUAL_SHARE = 0.8  # the power of the run's length at which a square keeps the still picture's step
MATCHED_SHARE = 0.5  # of a square's variance, that a good match leaves at most
LEAST_MATCHED = 0.15  # of a frame; with less it is a new scene


class Outlook:
    """A tile among its neighbours in time."""

    def __init__(self, samples: Samples, layout: Layout, earlier: Samples | None, later: Sequence[Samples]) -> None:
        self._samples, self._layout, self._earlier, self._later = samples, layout, earlier, later

    def is_new_scene(self) -> bool:
        if self._earlier is None or min(self._luma.shape) < FIELD_SIDE:
            return False
        errors = errors_after_motion(self._luma, self._luma_of(self._earlier), UNITS_PER_LEVEL**2)
        rows, columns = (side // FIELD_SIDE for side in self._luma.shape)
        squares = self._luma[: rows * FIELD_SIDE, : columns * FIELD_SIDE].reshape(rows, FIELD_SIDE, columns, -1)
        allowed = MATCHED_SHARE * squares[:, ::2, :, ::2].var((1, 3)) + UNITS_PER_LEVEL**2
        return bool(np.mean(errors[:rows, :columns] <= allowed) < LEAST_MATCHED)

    def unchanged(self) -> NDArray[np.bool_] | None:
        """By square, over the tile padded to whole roots."""
        if self._earlier is None or self._earlier.shape != self._samples.shape:
            return None
        same = _padded((self._samples == self._earlier).all(2), ROOT)
        return np.ascontiguousarray(same.reshape(-1, SQUARE, same.shape[1] // SQUARE, SQUARE).all((1, 3)))

    def tolerance(self, step: int, run_length: int) -> Plane:
        """In octaves of error, by square, over the same area."""
        squared_step = (16 * step_in_levels(step)) ** 2
        showings = np.ones([-(-side // FIELD_SIDE) for side in self._luma.shape], np.float32)
        inherited, nearer = np.ones_like(showings), 0
        for distance, frames in PROBES.items():
            if nearer >= len(self._later):
                break
            later = self._later[min(distance, len(self._later)) - 1]
            errors = errors_after_motion(self._luma, self._luma_of(later), squared_step / 64)
            inherited = np.minimum(inherited, 1 / (1 + errors / (INHERITANCE_ERROR * squared_step)))
            showings += inherited * min(frames, len(self._later) - nearer)
            nearer = distance
        usual = min(run_length, 1 + sum(PROBES.values())) ** USUAL_SHARE
        octaves = _padded(-STRENGTH * np.log2(showings / usual), ROOT // FIELD_SIDE)
        return octaves.repeat(FIELD_SIDE // SQUARE, 0).repeat(FIELD_SIDE // SQUARE, 1).astype(np.float32)

    def steadied(self, step: int) -> Samples:
        """Where later frames will inherit a square as it is, their mean serves them all better than the first does."""
        levels = step_in_levels(step) * (self._layout.window[1] - self._layout.window[0]) / 255
        own = self._samples.astype(np.float32)
        drift, showings, inherited, nearer = np.zeros_like(own), 1, 1, 0
        for distance, frames in PROBES.items():
            if nearer >= len(self._later):
                break
            change = self._later[min(distance, len(self._later)) - 1] - own
            errors = pooled(_padded(np.square(change).sum(2), SQUARE), SQUARE) / (K("TF",1) * levels**2)
            inherited = np.minimum(inherited, 1 / (1 + errors**K("TP",2)))
            weights = inherited * min(frames, len(self._later) - nearer)
            drift += change * self._spread(weights)
            showings, nearer = showings + weights, distance
        return np.rint(own + drift / self._spread(showings)).astype(self._samples.dtype) if nearer else self._samples

    def _spread(self, by_square: Plane) -> Plane:
        height, width, _ = self._samples.shape
        return by_square.repeat(SQUARE, 0).repeat(SQUARE, 1)[:height, :width, None]

    @cached_property
    def _luma(self) -> NDArray[np.int16]:
        return self._luma_of(self._samples)

    def _luma_of(self, samples: Samples) -> NDArray[np.int16]:
        low, high = self._layout.window
        green = samples[..., samples.shape[2] // 2].astype(np.int32).clip(low, high) - low
        return np.ascontiguousarray((green * (255 * UNITS_PER_LEVEL * 256 // max(high - low, 1)) >> 8) - 128 * UNITS_PER_LEVEL, np.int16)


def renewals(number: int) -> int:
    """Which slots take a run's frame of this number. The last keeps the key frame."""
    return int(number % 4 == 0) | (number % int(K("R2",2)) == int(K("R2b",1))) << 1


def _padded(plane: NDArray[np.generic], multiple: int) -> NDArray[np.generic]:
    return np.pad(plane, [(0, -side % multiple) for side in plane.shape], "edge")

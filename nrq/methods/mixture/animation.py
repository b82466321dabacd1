"""What the frames around a tile mean for it: whether to follow, what to aim at, and what each part is worth.

An error that later frames inherit is seen many times, so what lasts gets finer steps, and what passes coarser ones.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.methods.mixture.header import step_in_levels
from nrq.methods.protocol import Layout, Samples
from nrq.native.mixture.constants import ROOT
from nrq.native.mixture.references import FIELD_SIDE, errors_after_motion
from nrq.stages.masking import SQUARE, Plane, pooled

UNITS_PER_LEVEL = 27  # of the luma here, which stands in for the first plane
UNITS_PER_STEP = 16  # of a step of one level
PROBES = (1, 2, 4, 8, 16)  # the later frames that are looked at; each stands for those since the last

OCTAVES_PER_DOUBLING = 0.4  # of the frames that show an error; 0.5, were their number known exactly
USUAL_SHOWINGS_POWER = 0.65  # of the most there can be: with so many, a square keeps a still picture's step
FOLLOWER_OCTAVES = 0.3
UNSEEN_SHARE = 0.3  # of frames past a run's end that count as if they came, so that its quality does not sink

STEADY_ERROR = 2  # in squared steps, summed over the channels: a square that changes less will be left as it is
BRIGHTNESS_WEIGHT = 8  # a change of a square's mean is cheap to send, so it counts this much more

NEW_SCENE_SHARE = 0.75  # of a frame's bits: chance matches in an unrelated one leave more
NEGLIGIBLE_BITS = 0.02
COARSEST_TELLING_STEP = 450  # past it, any two pictures seem to cost next to nothing


class Outlook:
    """A tile among its neighbours in time. Maps are by square, over the tile padded to whole roots."""

    def __init__(self, samples: Samples, layout: Layout, earlier: Samples | None, later: Sequence[Samples]) -> None:
        self._samples, self._window, self._earlier, self._later = samples, layout.window, earlier, later

    @cached_property
    def unchanged(self) -> NDArray[np.bool_] | None:
        if self._earlier is None or self._earlier.shape != self._samples.shape:
            return None
        channels = self._samples.shape[2]
        same = _padded(self._samples == self._earlier, ROOT)
        by_row: Any = same.reshape(-1, SQUARE, same.shape[1] * channels).all(1)
        return np.ascontiguousarray(by_row.reshape(len(by_row), -1, SQUARE * channels).all(2))

    @property
    def is_repeat(self) -> bool:
        return self.unchanged is not None and bool(self.unchanged.all())

    def is_new_scene(self, step: int) -> bool:
        """By a guess at the bits of the luma, with the frame before and without."""
        if self._earlier is None or min(self._luma.shape) < FIELD_SIDE:
            return False
        squared_step = (UNITS_PER_STEP * step_in_levels(min(step, COARSEST_TELLING_STEP))) ** 2
        errors = errors_after_motion(self._luma, self._luma_of(self._earlier), squared_step / 64)
        rows, columns = (side // FIELD_SIDE for side in self._luma.shape)
        squares = self._luma[: rows * FIELD_SIDE, : columns * FIELD_SIDE].reshape(rows, FIELD_SIDE, columns, -1)
        variances = squares[:, ::2, :, ::2].var((1, 3))
        left = np.minimum(errors[:rows, :columns], variances)
        following, alone = (np.log2(1 + energies / squared_step).mean() for energies in (left, variances))
        return bool(following > NEW_SCENE_SHARE * alone + NEGLIGIBLE_BITS)

    def tolerance(self, step: int, run_length: int, follows: bool) -> Plane:
        """In octaves of error. A key frame is nowhere coarser than a still picture."""
        squared_step = (UNITS_PER_STEP * step_in_levels(step)) ** 2
        others = self._later or [self._samples if self._earlier is None else self._earlier]
        showings = inherited = np.ones([-(-side // FIELD_SIDE) for side in self._luma.shape], np.float32)
        reach = min(run_length - 1, PROBES[-1])
        unseen = max(reach - len(self._later), 0)
        for other, frames in _probed(others, math.ceil(reach - (1 - UNSEEN_SHARE) * unseen)):
            errors = errors_after_motion(self._luma, self._luma_of(other), squared_step / 64)
            inherited = np.minimum(inherited, 1 / (1 + errors / squared_step))
            showings = showings + frames * inherited
        octaves = OCTAVES_PER_DOUBLING * np.log2((1 + reach) ** USUAL_SHOWINGS_POWER / showings)
        octaves = octaves + FOLLOWER_OCTAVES if follows else np.minimum(octaves, 0)
        return _spread(_padded(octaves, ROOT // FIELD_SIDE), FIELD_SIDE // SQUARE)

    def steadied(self, step: int) -> Samples:
        """Where later frames will inherit a square as it is, their mean serves them all better than the first does."""
        if not self._later:
            return self._samples
        height, width, channels = self._samples.shape
        own, reach = self._samples.astype(np.float32), min(len(self._later), PROBES[-1])
        drift, worst = np.zeros_like(own), np.zeros(1, np.float32)
        for other, frames in _probed(self._later, reach):
            change = other - own
            drift += frames * change
            squares, sums = (
                _padded(np.einsum(*terms), SQUARE) for terms in (("yxc,yxc->yx", change, change), ("yxc->yx", change))
            )
            worst = np.maximum(
                worst, pooled(squares, SQUARE) + BRIGHTNESS_WEIGHT / channels * pooled(sums, SQUARE) ** 2
            )
        levels = step_in_levels(step) * (self._window[1] - self._window[0]) / 255
        steadiness = 1 / (1 + np.minimum(worst / (STEADY_ERROR * levels**2), 100) ** 4)
        own += drift * _spread(steadiness / (1 + reach), SQUARE)[:height, :width, None]
        return np.rint(own).astype(self._samples.dtype)

    @cached_property
    def _luma(self) -> NDArray[np.int16]:
        return self._luma_of(self._samples)

    def _luma_of(self, samples: Samples) -> NDArray[np.int16]:
        low, high = self._window
        green = samples[..., samples.shape[2] // 2].astype(np.int32).clip(low, high) - low
        gain = 255 * UNITS_PER_LEVEL * 256 // max(high - low, 1)
        return np.ascontiguousarray((green * gain >> 8) - 128 * UNITS_PER_LEVEL, np.int16)


def renewals(number: int) -> int:
    """Which slots take a run's frame of this number: one every fourth, one every other, and one keeps the key frame."""
    return (number % 4 == 0) | (number % 2 == 1) << 1


def _probed(frames: Sequence[Samples], reach: int) -> Iterator[tuple[Samples, int]]:
    """Some frames, each with the number of the next `reach` that it stands for. The last stands for any past it."""
    nearer = 0
    for distance in PROBES:
        is_last = distance >= min(len(frames), reach)
        yield frames[min(distance, len(frames), reach) - 1], (reach if is_last else distance) - nearer
        if is_last:
            return
        nearer = distance


def _padded(plane: NDArray[Any], multiple: int) -> NDArray[Any]:
    return np.pad(plane, [(0, -side % multiple if axis < 2 else 0) for axis, side in enumerate(plane.shape)], "edge")


def _spread(plane: NDArray[Any], times: int) -> Plane:
    return plane.astype(np.float32).repeat(times, 0).repeat(times, 1)

"""The quantiser's step for each block (Lewis and Knowles, section III), from coarser octaves alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nrq.methods.wavelet.tree import COARSE_TO_FINE, OCTAVES, enlarged
from nrq.stages.daubechies import Band

OCTAVE_WEIGHTS = (1.0, 0.32, 0.16, 0.10)
ORIENTATION_WEIGHTS = np.array([1, 1, np.sqrt(2)], np.float32).reshape(3, 1, 1)
TEXTURE_EXPONENT = 0.034
MID_GREY_LUMINANCE = 5.0


@dataclass(frozen=True)
class StepModel:
    q0: float
    visual: bool  # otherwise the steps are those that minimise squared error
    chroma: bool  # the plane says nothing of brightness

    def uniform_step(self, octave: int) -> float:
        """With taps that sum to 1, an error weighs twice as much in each coarser octave."""
        return self.q0 * MID_GREY_LUMINANCE / (1 << octave)

    def steps(self, octave: int, low_pass: Band, coarser: Mapping[int, Band]) -> Band:
        """qstep = q0 * frequency * luminance * texture^0.034, as (3, rows, columns)."""
        if not self.visual:
            rows, columns = (side << (OCTAVES - 1 - octave) >> 1 for side in low_pass.shape)
            return np.full((3, rows, columns), self.uniform_step(octave), np.float32)
        brightness = MID_GREY_LUMINANCE if self.chroma else luminance(octave, low_pass)
        # On a flat background the printed formula gives a step of zero.
        masking = np.maximum(texture(octave, low_pass, coarser), 1) ** TEXTURE_EXPONENT
        return np.asarray(self.q0 * OCTAVE_WEIGHTS[octave] * ORIENTATION_WEIGHTS * (brightness * masking), np.float32)

    def dequantise(self, low_pass: Band, levels_of: Callable[[int, Band], NDArray[np.int32]]) -> list[Band]:
        """The octaves as the decoder has them, finest first. `levels_of` is given each octave and its steps in turn."""
        decoded: dict[int, Band] = {}
        for octave in COARSE_TO_FINE:
            steps = self.steps(octave, low_pass, decoded)
            decoded[octave] = levels_of(octave, steps).astype(np.float32) * enlarged(steps)
        return [decoded[octave] for octave in range(OCTAVES)]


def luminance(octave: int, low_pass: Band) -> Band:
    background = _windows(np.maximum(low_pass, 0), offset=1).sum(axis=0)
    return _at_blocks(3 + background / 256, OCTAVES - 1 - octave)


def texture(octave: int, low_pass: Band, coarser: Mapping[int, Band]) -> Band:
    to_top = OCTAVES - 1 - octave
    activity = _at_blocks(16**to_top * _windows(low_pass, offset=1).var(axis=0), to_top)
    for distance in range(1, to_top + 1):
        energy = np.square(coarser[octave + distance]).sum(axis=0)
        activity = activity + _at_blocks(_windows(energy, offset=0).sum(axis=0) / 16**distance, distance)
    return activity


def _windows(band: Band, offset: int) -> Band:
    """For each position, the four values of the 2x2 window that starts `offset` right of it and below it."""
    return np.stack([np.roll(band, (-offset - down, -offset - right), (0, 1)) for down in (0, 1) for right in (0, 1)])


def _at_blocks(values: Band, distance: int) -> Band:
    """For each block at (x, y), the value at (x, y) / 2**distance in a band that is `distance` octaves coarser."""
    return enlarged(values, 1 << (distance - 1)) if distance else values[::2, ::2]

"""How large an error each part of a picture can take before it shows.

Texture hides errors and so does light, as in the models of Lewis and Knowles and of Effros, Chou and Gray. Coarse and
fine errors are hidden differently. Blotches show wherever little else varies over a wide area. Fine errors show most
where they wipe out a faint texture, such as skin or hair: a clear sky has none to lose, and a strong one survives.

Nothing depends on distant parts of the picture, so tiles agree and one quality means one look.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.floating[Any]]

CELL, SQUARE = 4, 8  # texture is measured in the first, and tolerances are given for the second
WIDE_BLUR = tuple(math.comb(8, i) / 256 for i in range(9))
NARROW_BLUR = (1 / 6, 4 / 6, 1 / 6)
FAINTEST = 32  # the variance that is only just seen, on a scale of 0 to 255
USUAL_VARIANCE, USUAL_LIGHT, DARKEST = 100, 110, 16
LIGHT_POWER = 0.1
LEAST_FINE_WEIGHT = 1 / 8


@dataclass(frozen=True, eq=False)
class Masking:
    """Tolerances are in octaves of error, for each square."""

    fine_variance: Plane  # within each cell
    wide_variance: Plane  # among the cells around it
    light: Plane  # the tolerance that it alone gives

    @classmethod
    def of(cls, luma: Plane) -> Self:
        """`luma` runs from 0 to 255, and is whole squares."""
        means = pooled(luma, CELL)
        fine = _blurred(np.maximum(pooled(luma * luma, CELL) - means**2, 0), NARROW_BLUR)
        wide = np.maximum(_blurred(means**2, WIDE_BLUR) - _blurred(means, WIDE_BLUR) ** 2, 0)
        light = np.log2((pooled(means, SQUARE // CELL) + DARKEST) / (USUAL_LIGHT + DARKEST))
        return cls(fine, wide, LIGHT_POWER * light)

    def coarse(self, power: float) -> Plane:
        """The tolerance goes as this power of the variance, but the quietest cell of a square weighs most."""
        return _tolerance(((self.wide_variance + FAINTEST) / (USUAL_VARIANCE + FAINTEST)) ** (-2 * power))

    def fine(self, error: float, power: float) -> Plane:
        """`error` is the most variance that coding takes from a texture."""
        worst = _share_lost(math.sqrt(error * FAINTEST), error)
        return _tolerance((_share_lost(self.fine_variance, error) / worst) ** power + LEAST_FINE_WEIGHT)


def pooled(plane: Plane, side: int) -> Plane:
    rows = plane.reshape(-1, side, plane.shape[1]).sum(1)
    means: Plane = sum((rows[:, i::side] for i in range(1, side)), rows[:, ::side]) / side**2
    return means


def _share_lost(variance: Plane | float, error: float) -> Plane:
    """One less the structural similarity of a Gaussian texture and its coded form."""
    lost = variance * error / (variance + error)
    return np.asarray(lost / (2 * (variance + FAINTEST) - lost), np.float32)


def _tolerance(weights: Plane) -> Plane:
    octaves: Plane = -0.5 * np.log2(pooled(weights, SQUARE // CELL))
    return octaves


def _blurred(plane: Plane, taps: tuple[float, ...]) -> Plane:
    for _ in range(2):
        padded = np.pad(plane, ((len(taps) // 2,) * 2, (0, 0)), "symmetric")
        plane = np.sum([tap * padded[i : i + len(plane)] for i, tap in enumerate(taps)], axis=0).T
    return plane

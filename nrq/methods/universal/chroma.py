"""Cb and Cr at half size. The paper codes grey pictures only, and its codes spend bits on every block, however flat.

Contrast is raised by up to 2, which makes an error in the halved plane weigh what it will at full size.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.stages import blocks

Plane = NDArray[np.float32]

NEUTRAL = 128
GAIN_UNIT = 1 / 8
LARGEST_GAIN = 16


def halved_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    return blocks.grid(shape, 2)


def halve(plane: NDArray[Any]) -> tuple[Plane, int]:
    """The halved plane, and its gain in GAIN_UNITs: the most that keeps it within 0 to 256."""
    colours = blocks.split(plane, 2).mean(axis=1, dtype=np.float32).reshape(halved_shape(plane.shape)) - NEUTRAL
    gain = min(int(NEUTRAL / max(np.abs(colours).max(), 1) / GAIN_UNIT), LARGEST_GAIN)
    return NEUTRAL + gain * GAIN_UNIT * colours, gain


def restore(halved: Plane, gain: int, shape: tuple[int, ...]) -> Plane:
    colours = (halved - NEUTRAL) / (gain * GAIN_UNIT)
    return NEUTRAL + _doubled(_doubled(colours.T).T)[: shape[0], : shape[1]]


def _doubled(plane: Plane) -> Plane:
    """Twice the rows, by linear interpolation."""
    framed = np.pad(plane, ((1, 1), (0, 0)), mode="edge")
    rows = np.stack([3 * plane + framed[:-2], 3 * plane + framed[2:]], axis=1) / 4
    return np.asarray(rows.reshape(-1, plane.shape[1]), np.float32)

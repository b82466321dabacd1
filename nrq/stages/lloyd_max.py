"""The scalar quantiser of least mean squared error for a Gaussian source (Lloyd 1982; Max 1960)."""

import numpy as np
from numpy.typing import NDArray

_ITERATIONS = 500


def gaussian_levels(count: int) -> NDArray[np.float64]:
    """The rising output levels for unit variance. A sample takes the nearest."""
    from scipy.special import ndtr, ndtri

    levels: NDArray[np.float64] = np.sqrt(3) * ndtri((np.arange(count) + 0.5) / count)  # optimal as count grows
    for _ in range(_ITERATIONS):
        bounds = np.concatenate([[-np.inf], (levels[:-1] + levels[1:]) / 2, [np.inf]])
        density = np.exp(-(bounds**2) / 2) / np.sqrt(2 * np.pi)
        levels = -np.diff(density) / np.diff(ndtr(bounds))
    return levels

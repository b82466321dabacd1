"""The field A x = e, in which each pixel is predicted by its neighbours on all sides (Asif and Moura, eqs. 3 to 8)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The lags (down, across) that each order adds. A lag and its opposite share one interaction.
_LAGS_ADDED = (
    ((0, 1), (1, 0)),
    ((1, 1), (1, -1)),
    ((0, 2), (2, 0)),
    ((1, 2), (1, -2), (2, 1), (2, -1)),
    ((2, 2), (2, -2)),
)
HIGHEST_ORDER = len(_LAGS_ADDED)
_LAGS = sum(_LAGS_ADDED, ())


def lags(order: int) -> tuple[tuple[int, int], ...]:
    """The neighbourhood of Balram and Moura's fig. 3. The horizontal lag comes first, then the vertical one."""
    return sum(_LAGS_ADDED[:order], ())


@dataclass(frozen=True)
class Field:
    interactions: tuple[float, ...]  # beta for each lag of its order; A holds their negatives
    neumann: bool = False  # a neighbour off the lattice equals the pixel itself; otherwise it is zero (Dirichlet)

    @property
    def lags(self) -> tuple[tuple[int, int], ...]:
        return _LAGS[: len(self.interactions)]

    @property
    def order(self) -> int:
        return next(order for order in range(1, HIGHEST_ORDER + 1) if lags(order) == self.lags)

    @property
    def reach(self) -> int:
        """How many rows down a pixel's neighbours go."""
        return max(down for down, _ in self.lags)

    def block_row(self, width: int, rows_above: int, rows_below: int) -> NDArray[np.float64]:
        """One row of blocks of A, from the diagonal on: [B C] for the first order, and a further C for each reach."""
        blocks = np.zeros((width, self.reach + 1, width))
        blocks[:, 0] = np.eye(width)
        for interaction, (down, across) in zip(self.interactions, self.lags, strict=True):
            ahead = np.eye(width, k=across) * (down <= rows_below)
            behind = np.eye(width, k=-across) * (down <= rows_above)
            blocks[:, down] -= interaction * (ahead if down else ahead + behind)
            if self.neumann:
                blocks[:, 0] -= interaction * np.diag(2 - (ahead + behind).sum(axis=1))
        return blocks.reshape(width, -1)


def sample_power(planes: NDArray[Any]) -> float:
    """Balram and Moura's eq. 34."""
    return float(np.mean(np.square(planes, dtype=np.float64)))


def sample_correlations(planes: NDArray[Any], order: int, neumann: bool = False) -> NDArray[np.float64]:
    """Eqs. 35 and 36, for one plane or a stack: x'Ax = pixels x (power - 2 x interactions . correlations)."""
    planes = np.asarray(planes, np.float64).reshape(-1, *planes.shape[-2:])
    _, height, width = planes.shape
    power = sample_power(planes)
    correlations = []
    for down, across in lags(order):
        rows, columns = max(height - down, 0), max(width - abs(across), 0)
        upper = planes[:, :rows, max(-across, 0) :][:, :, :columns]
        lower = planes[:, down:, max(across, 0) :][:, :, :columns]
        if neumann:  # the pixels that lack this neighbour are paired with themselves
            correlations.append(power - np.square(upper - lower).sum() / (2 * planes.size))
        else:
            correlations.append((upper * lower).sum() / planes.size)
    return np.array(correlations)

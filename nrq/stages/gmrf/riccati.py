"""From a noncausal field to its regressors: the Cholesky factor of A, one row of blocks at a time.

The factor's rows settle geometrically with their distance from the lattice's edges. So a large plane takes the
regressors of a small lattice, with a settled row and column repeated, and time and memory stay linear in pixels.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nrq.stages.gmrf.field import Field
from nrq.stages.gmrf.regressors import Regressors, stretched

Matrix = NDArray[np.float64]

WIDEST_LATTICE = 64
WIDEST_BAND = WIDEST_LATTICE // 2 - 1
MOST_ITERATIONS = 64


class InvalidFieldError(ArithmeticError):
    """The interactions lie outside the parameter space: A is not positive definite."""


def factor_rows(field: Field, height: int, width: int) -> Iterator[Matrix]:
    """[U_i Theta_i] for each row, by the Riccati iteration S_i = B - C' S_(i-1)^-1 C (Balram and Moura, eq. 12)."""
    reach = field.reach
    block_row = cache(field.block_row)
    # Theta' Theta = C' S^-1 C: what the rows factored so far take from the next `reach` rows of A.
    taken = np.zeros(((reach + 1) * width,) * 2)
    for row in range(height):
        remainder = block_row(width, min(row, reach), min(height - 1 - row, reach)) - taken[:width]
        factors = _factored(remainder[:, :width], remainder[:, width:])
        yield factors
        coupling = factors[:, width:]
        taken[:-width, :-width] = taken[width:, width:] + coupling.T @ coupling


def iterations_needed(field: Field, width: int, tolerance: float) -> int:
    """The first i at which S_i is within `tolerance` of the iterate before it (eq. 42), up to MOST_ITERATIONS."""
    width = min(width, WIDEST_LATTICE)
    rows = factor_rows(field, MOST_ITERATIONS + field.reach, width)
    iterates = (factors[:, :width].T @ factors[:, :width] for factors in rows)
    for count, (before, after) in zip(range(2, MOST_ITERATIONS), pairwise(iterates), strict=False):
        if count > field.reach and np.linalg.norm(after - before, np.inf) <= tolerance:
            return count
    return MOST_ITERATIONS


def steady_factors(field: Field, width: int) -> Matrix:
    """[U Theta] of a first-order field, from S = B/2 + sqrt((B/2)^2 - beta_v^2 I) (Asif and Moura, eqs. 19 and 20)."""
    diagonal, coupling = np.hsplit(field.block_row(width, 1, 1), 2)
    halves, vectors = np.linalg.eigh(diagonal / 2)
    vertical_interaction = field.interactions[1]
    if halves.min() <= abs(vertical_interaction):
        raise InvalidFieldError
    return _factored(vectors * (halves + np.sqrt(halves**2 - vertical_interaction**2)) @ vectors.T, coupling)


def iterated_regressors(
    field: Field, shape: tuple[int, ...], band: int, iterations: int, lattice: int = WIDEST_LATTICE
) -> Regressors:
    """The regressors of a plane, with the last of the `iterations` standing for all later ones (eq. 18).

    `lattice` is the width that is factored, more than twice the band.
    """
    height = min(shape[0], iterations + field.reach)
    taps = _banded(factor_rows(field, height, min(shape[1], lattice)), band)
    return Regressors(taps, stretched(height, shape[0], field.reach), shape[1])


def steady_regressors(field: Field, shape: tuple[int, ...], band: int) -> Regressors:
    taps = _banded([steady_factors(field, min(shape[1], WIDEST_LATTICE))], band)
    return Regressors(taps, np.zeros(shape[0], np.int32), shape[1])


def _factored(iterate: Matrix, coupling: Matrix) -> Matrix:
    """Eq. 11: U'U = S and U'Theta = C."""
    try:
        lower = np.linalg.cholesky(iterate)
    except np.linalg.LinAlgError:
        raise InvalidFieldError from None
    return np.hstack([lower.T, np.linalg.solve(lower, coupling)])


def _banded(rows: Iterable[Matrix], band: int) -> NDArray[np.float32]:
    """The taps of the forward factor. What lies past the band joins the last tap, which keeps the gain at DC."""
    factors = np.stack(list(rows))[::-1, ::-1]
    width, span = factors.shape[1], 2 * band + 1
    place, up, column = np.indices((width, factors.shape[2] // width, width))
    across = np.clip(width - 1 - column - place, -band, band)
    tap = ((up * span + band + across) * width + place).ravel()
    taps = [np.bincount(tap, row.ravel(), up.shape[1] * span * width) for row in factors]
    return np.array(taps, np.float32).reshape(len(factors), -1, span, width)

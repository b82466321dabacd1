"""Fitting a model to a plane of zero mean (Balram and Moura, section III and the appendices)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.stages.gmrf import riccati
from nrq.stages.gmrf.field import Field, lags, sample_correlations, sample_power
from nrq.stages.gmrf.regressors import Regressors

Vector = NDArray[np.float64]

_MOST_EIGENVALUES = 256  # along an axis; more are averaged in runs
_LONGEST_SAMPLE_SIDE = 256
_MOST_SAMPLES = 64
_MOST_LINES = 30
_TOUCHING = 1e-5
_NEGLIGIBLE_POWER = 1e-6


def approximate(plane: NDArray[Any], cushion: float, neumann: bool = False) -> Field:
    """Eq. 31: first-order interactions in the ratio of the correlations, `cushion` inside the parameter space."""
    correlations = sample_correlations(plane, 1)
    total = max(np.abs(correlations).sum(), _NEGLIGIBLE_POWER)
    return Field(tuple(((0.5 - cushion) * correlations / total).tolist()), neumann)


def mesh_coefficients(plane: NDArray[Any]) -> tuple[float, ...]:
    """The horizontal, vertical and diagonal coefficients of the causal model of eq. 1, by least squares.

    They are shrunk if synthesis would be unstable.
    """
    neighbours = np.stack([plane[1:, :-1], plane[:-1, 1:], plane[:-1, :-1]], dtype=np.float64).reshape(3, -1)
    solution = np.linalg.lstsq(neighbours @ neighbours.T, neighbours @ plane[1:, 1:].ravel(), rcond=1e-9)[0]
    while not _is_stable(*solution):
        solution *= 0.99
    return tuple(solution.tolist())


def _is_stable(horizontal: float, vertical: float, diagonal: float) -> bool:
    return abs(vertical + diagonal) < 1 - horizontal and abs(vertical - diagonal) < 1 + horizontal


def maximum_likelihood(
    plane: NDArray[Any], order: int, cushion: float, neumann: bool = False, tolerance: float = 1e-5
) -> Field:
    power, correlations = sample_power(plane), sample_correlations(plane, order, neumann)
    if power < _NEGLIGIBLE_POWER:
        return Field((0.0,) * len(correlations), neumann)
    partition = KnownEigenvalues(plane.shape, neumann) if order == 1 else MonteCarlo(plane.shape, order, neumann)
    likelihood = Likelihood(correlations / power, partition)
    interactions = _conjugate_gradients(likelihood, _faces(order), 1 - 2 * cushion, tolerance)
    return Field(tuple(interactions.tolist()), neumann)


class KnownEigenvalues:
    """The model's side of the likelihood for the first order (eqs. 27, 28, 39 and 40)."""

    def __init__(self, shape: tuple[int, ...], neumann: bool) -> None:
        vertical, horizontal = (self._eigenvalues(side, neumann) for side in shape)
        self._of_lags = np.stack(np.meshgrid(horizontal, vertical)).reshape(2, -1)

    @staticmethod
    def _eigenvalues(side: int, neumann: bool) -> Vector:
        angles = np.arange(side) / side if neumann else np.arange(1, side + 1) / (side + 1)
        if side > _MOST_EIGENVALUES:
            runs = (np.arange(_MOST_EIGENVALUES) + 0.5) * side / _MOST_EIGENVALUES - 0.5
            angles = np.interp(runs, np.arange(side), angles)
        return np.asarray(2 * np.cos(np.pi * angles))

    def log_determinant(self, interactions: Vector) -> float:
        return float(np.log(1 - interactions @ self._of_lags).mean())

    def expected_correlations(self, interactions: Vector) -> Vector:
        return np.asarray((self._of_lags / (1 - interactions @ self._of_lags)).mean(axis=1) / 2)


class MonteCarlo:
    """The model's side for any order: the Riccati iteration (eq. 43), and fields drawn from it (eqs. 37 and 38)."""

    def __init__(self, shape: tuple[int, ...], order: int, neumann: bool) -> None:
        self._order, self._neumann = order, neumann
        self._shape = height, width = min(shape[0], _LONGEST_SAMPLE_SIDE), min(shape[1], _LONGEST_SAMPLE_SIDE)
        samples = min(_LONGEST_SAMPLE_SIDE**2 // (height * width), _MOST_SAMPLES)
        self._noise = np.random.default_rng(0).standard_normal((samples, height, width))

    def _regressors(self, interactions: Vector) -> Regressors:
        field = Field(tuple(interactions), self._neumann)
        return riccati.iterated_regressors(field, self._shape, band=12, iterations=16, lattice=32)

    def log_determinant(self, interactions: Vector) -> float:
        return 2 * float(np.log(self._regressors(interactions).diagonal, dtype=np.float64).mean())

    def expected_correlations(self, interactions: Vector) -> Vector:
        fields = np.stack(list(map(self._regressors(interactions).synthesise, self._noise)))
        return sample_correlations(fields, self._order, self._neumann)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The negative log likelihood per pixel, up to a constant, at the best noise power (eqs. 23 to 26)."""

    correlations: Vector  # of the plane, over its power
    partition: KnownEigenvalues | MonteCarlo

    def noise_power(self, interactions: Vector) -> float:
        return float(1 - 2 * interactions @ self.correlations)

    def __call__(self, interactions: Vector) -> float:
        noise_power = self.noise_power(interactions)
        try:
            log_determinant = self.partition.log_determinant(interactions)
        except riccati.InvalidFieldError:
            return np.inf
        return float(np.log(noise_power) - log_determinant) / 2 if noise_power > 0 else np.inf

    def gradient(self, interactions: Vector) -> Vector:
        return self.partition.expected_correlations(interactions) - self.correlations / self.noise_power(interactions)


def _faces(order: int) -> Vector:
    """The spectrum of A on a grid of frequencies is 1 - faces @ interactions. For the first order this is eq. 29."""
    steps = 1 if order == 1 else 32
    frequencies = np.mgrid[0 : steps + 1, -steps : steps + 1].reshape(2, -1) * np.pi / steps
    return np.unique(np.round(2 * np.cos(np.array(lags(order)) @ frequencies).T, 12), axis=0)


def _conjugate_gradients(likelihood: Likelihood, faces: Vector, limit: float, tolerance: float) -> Vector:
    """Polak and Ribiere's method from the origin, within faces @ point <= limit.

    The likelihood's valleys are narrow, so the search is preconditioned by the Fisher information. A photograph's
    optimum lies on a face, so directions that would leave the space are turned to slide along it.
    """
    point, direction, previous = np.zeros((3, faces.shape[1]))
    value = likelihood(point)
    for _ in range(_MOST_LINES):
        slack = limit - faces @ point
        touched = slack < _TOUCHING
        sensitivities = faces / (1 - faces @ point)[:, None]
        root = np.linalg.cholesky(np.linalg.inv(sensitivities.T @ sensitivities))
        walls = faces[touched] @ root
        descent = _along(walls, -likelihood.gradient(point) @ root)
        memory = max(0.0, float((descent - previous) @ descent / (previous @ previous))) if previous.any() else 0.0
        direction, previous = root @ _along(walls, descent + memory * np.linalg.solve(root, direction)), descent
        approach: Vector = np.where(touched, 0, faces @ direction)
        if approach.max() < 1e-12:
            break
        whole_step = direction * float((slack[approach > 0] / approach[approach > 0]).min())
        point, lowest = _line_minimum(likelihood, point, whole_step)
        if value - lowest > tolerance:
            value = lowest
        elif memory:
            previous = np.zeros_like(point)  # only a failure of steepest descent ends the search
        else:
            break
    return point


def _along(faces: Vector, direction: Vector) -> Vector:
    """The nearest direction that crosses none of these faces."""
    from scipy.optimize import nnls

    return direction - faces.T @ nnls(faces.T, direction)[0] if len(faces) else direction


def _line_minimum(function: Callable[[Vector], float], start: Vector, step: Vector) -> tuple[Vector, float]:
    """Brent's method between `start` and `start + step`, ends included."""
    from scipy.optimize import minimize_scalar

    with np.errstate(invalid="ignore"):  # an invalid field has an infinite value
        inner = minimize_scalar(lambda part: function(start + part * step), bounds=(0, 1), options={"xatol": 1e-3})
    value, part = min((function(start), 0.0), (function(start + step), 1.0), (float(inner.fun), float(inner.x)))
    return start + part * step, value

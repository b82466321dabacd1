"""Classes that are Gaussian models of a block together with its border.

A class's covariance, block first, gives the best linear prediction of the block from the border (the conditional
mean: Balram and Moura) and the best transform for what is left (its KLT: Effros, Chou and Gray).
"""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

JACOBI_SWEEPS = (0.5, 0.3, 0.2, 0.12, 0.07, 0, 0)  # the least correlation that each one removes


def add_moments(moments: NDArray[Any], rows: NDArray[Any], labels: NDArray[Any]) -> NDArray[np.intp]:
    """Adds the outer product of each row to its class's moments, and returns how many each class got.

    Rows may have leading axes after the first, which the moments then have too.
    """
    order = np.argsort(labels, kind="stable")
    edges = np.searchsorted(labels[order], np.arange(len(moments) + 1))
    for label in np.flatnonzero(np.diff(edges)):
        own = np.ascontiguousarray(np.moveaxis(rows[order[edges[label] : edges[label + 1]]], 0, -2))
        moments[label] += np.swapaxes(own, -1, -2) @ own
    return np.diff(edges)


def shared_reduction(covariances: Floats, weights: Floats, size: int, rank: int) -> Floats:
    """The `rank` directions of the border that the classes' predictors use most: a reduced-rank regression.

    `size` is that of the block. The directions are rows, uncorrelated over all classes together.
    """
    borders, crosses = covariances[:, size:, size:], covariances[:, size:, :size]
    root = np.linalg.cholesky(np.average(borders, 0, weights))
    used = root.T @ np.linalg.solve(borders, crosses)
    usage = np.average(used @ used.transpose(0, 2, 1), 0, weights)
    directions: Floats = np.linalg.solve(root.T, np.linalg.eigh(usage)[1][:, ::-1][:, :rank]).T
    return directions


def reduced(covariances: Floats, reduction: Floats) -> tuple[Floats, Floats]:
    """The reduced border's covariance, and the predictor from it: [class][block][rank]."""
    size = covariances.shape[1] - reduction.shape[1]
    borders = reduction @ covariances[:, size:, size:] @ reduction.T
    borders += 1e-7 * np.trace(borders, axis1=1, axis2=2)[:, None, None] * np.eye(len(reduction)) / len(reduction)
    predictors: NDArray[Any] = np.linalg.solve(borders, reduction @ covariances[:, size:, :size])
    return borders, predictors.transpose(0, 2, 1)


def residual_covariances(covariances: Floats, predictors: Floats) -> Floats:
    """Of what `predictors`, [class][block][border], leave."""
    size = predictors.shape[1]
    whitening = np.concatenate([np.broadcast_to(np.eye(size), (len(predictors), size, size)), -predictors], axis=2)
    residuals: Floats = whitening @ covariances @ whitening.transpose(0, 2, 1)
    return residuals


def principal_axes(covariances: Floats) -> Floats:
    """Each class's KLT, a basis vector in each row, strongest first."""
    return np.linalg.eigh(covariances)[1][:, :, ::-1].transpose(0, 2, 1)


def sparse_axes(covariances: Floats, negligible: Floats) -> Floats:
    """Nearly the KLT, but sparser: Jacobi's method, leaving alone each class's `negligible` correlations.

    Strong correlations go first, since their rotations also remove many weak ones.
    """
    size = covariances.shape[1]
    axes = np.tile(np.eye(size), (len(covariances), 1, 1))
    for least, turn in product(JACOBI_SWEEPS, range(size - 1)):
        order = np.r_[0, np.roll(np.arange(1, size), turn)]  # a tournament, in which every pair meets once
        first, second = order[: size // 2], order[: size // 2 - 1 : -1]
        one, other, cross = covariances[:, first, first], covariances[:, second, second], covariances[:, first, second]
        counts = cross**2 > np.maximum(least, negligible)[:, None] ** 2 * one * other
        angles = counts * np.arctan2(np.where(one < other, -2, 2) * cross, np.abs(one - other)) / 2
        rotations = np.zeros_like(axes)
        rotations[:, first, first] = rotations[:, second, second] = np.cos(angles)
        rotations[:, first, second], rotations[:, second, first] = np.sin(angles), -np.sin(angles)
        covariances, axes = rotations @ covariances @ rotations.swapaxes(1, 2), rotations @ axes
    return np.take_along_axis(axes, np.argsort(-np.einsum("cii->ci", covariances), axis=1)[..., None], axis=1)


def joint_covariances(predictors: Floats, residuals: Floats, border: Floats) -> Floats:
    """The classes that have these predictors and residual covariances, and this covariance of the border."""
    crosses = predictors @ border
    blocks = crosses @ predictors.transpose(0, 2, 1) + residuals
    borders = np.broadcast_to(border, (len(predictors), *border.shape))
    return np.block([[blocks, crosses], [crosses.transpose(0, 2, 1), borders]])


def round_with_feedback(weights: Floats, input_covariances: Floats, limit: int) -> Floats:
    """Rounds [class][output][input] an input at a time, letting the later weights make up for each error."""
    weights = weights.copy()
    feedback = np.linalg.cholesky(np.linalg.inv(input_covariances))
    for column in range(weights.shape[2]):
        error = weights[:, :, column] - np.clip(np.rint(weights[:, :, column]), -limit, limit)
        weights -= error[:, :, None] * (feedback[:, :, column] / feedback[:, column, column, None])[:, None]
    return np.rint(weights)

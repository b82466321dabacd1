"""Odds whose logarithms are weighted sums of features: multinomial logistic regression."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

ITERATIONS = 14


def fit_odds(
    features: NDArray[Any], labels: NDArray[Any], weights: NDArray[Any], trust: float, noise: float
) -> NDArray[np.float64]:
    """Moves `weights`, [class][feature] with a bias last and in nats, towards the most likely for these samples.

    `features` is [sample][view][feature]: every class competes in every view, and the label won in the first. The old
    weights are trusted as if they came from `trust` samples. Differences in a feature below `noise` are not relied on.
    """
    count, views, size = features.shape
    flat = features.reshape(-1, size).astype(np.float32)
    mean = flat.mean(0)
    flat -= mean
    spread = np.linalg.cholesky(flat.T.astype(np.float64) @ flat / len(flat) + noise**2 * np.eye(size))
    # The search is over a change to the weights, in coordinates where the curvature is about 1 in every direction.
    basis = np.eye(size + 1)
    basis[:size, :size] = np.linalg.inv(spread)
    basis[:size, size] = -basis[:size, :size] @ mean
    shares = (np.bincount(labels, minlength=len(weights)) + 2) / (count + 2 * len(weights))
    scale = (1 / np.sqrt(shares * (count + trust)))[:, None]

    inputs = np.column_stack([flat + mean, np.ones(len(flat), np.float32)])
    old = np.ascontiguousarray((inputs @ weights.T.astype(np.float32)).T)
    white = inputs @ basis.T.astype(np.float32)
    winners = labels, np.arange(count) * views
    stiffness = trust / (count + trust)

    def cost(change: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        odds = (scale * change.reshape(weights.shape)).astype(np.float32) @ white.T + old
        odds -= odds.max(0).reshape(count, views).max(1).repeat(views)
        surprise = -odds[winners].sum(dtype=np.float64)
        np.exp(np.maximum(odds, -30, out=odds), out=odds)
        totals = odds.sum(0).reshape(count, views).sum(1)
        odds /= totals.repeat(views)
        odds[winners] -= 1
        value = surprise + np.log(totals).sum(dtype=np.float64) + stiffness * change @ change / 2
        return float(value), (scale * (odds @ white)).ravel() + stiffness * change

    best = minimize(cost, np.zeros(weights.size), jac=True, method="L-BFGS-B", options={"maxiter": ITERATIONS}).x
    fitted: NDArray[np.float64] = weights + scale * best.reshape(weights.shape) @ basis
    return fitted

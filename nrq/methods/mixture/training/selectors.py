"""Fitting what describes and predicts the choice of class: signatures, the selector's odds, hints and seeds."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.methods.mixture.banks import MAX_SIGNATURE, Shape
from nrq.methods.mixture.training.classes import ArraySet
from nrq.native.mixture.constants import DIRECTIONS, FEATURES, SIGNATURE
from nrq.stages.gaussian_classes import Floats, round_with_feedback
from nrq.stages.log_linear import fit_odds

WEIGHT_PER_NAT = 32 * 16 / math.log(2)  # sums are shifted down by 5 bits to give odds in 1/16 bit
FEATURE_NOISE = 2.0
TRANSPOSED_DIRECTIONS = (1, 0, 2, 3, 5, 4, 7, 6, 9, 8, 11, 10)


def real_odds(weights: NDArray[Any], bias: NDArray[Any]) -> Floats:
    odds: Floats = np.column_stack([weights, 32.0 * bias]) / WEIGHT_PER_NAT
    return odds


def refit_odds(
    shape: Shape, notes: NDArray[Any], old: Floats, trust: float
) -> tuple[Floats, NDArray[Any], NDArray[Any]]:
    """From as many features as `old` has weights for: the new weights, then the same rounded, and their biases."""
    features = notes["features"][:, : shape.orientations, : old.shape[1] - 1]
    fitted = fit_odds(features, notes["label"], old, trust, FEATURE_NOISE)
    fitted -= np.median(fitted, axis=0)
    weights = _rounded(WEIGHT_PER_NAT * fitted[:, :-1], features[:, 0])
    bias = WEIGHT_PER_NAT * fitted[:, -1] + (WEIGHT_PER_NAT * fitted[:, :-1] - weights) @ features.mean((0, 1))
    return fitted, weights, _bias(bias / 32)


def refit_seeds(notes: NDArray[Any], old: ArraySet, trust: float) -> ArraySet:
    """A regression for 64 log2(1 + 8 x the mean of the first four levels), with a bias for each class."""
    features, labels, classes = (
        notes["features"][:, 0, :FEATURES].astype(np.float64),
        notes["label"],
        len(old["seed_bias"]),
    )
    target = 64 * np.log2(1 + 2.0 * notes["first_levels"])
    missed = target - features @ old["seed"] / 32 - old["seed_bias"][labels]
    inputs = np.column_stack([features - features.mean(0), np.eye(classes)[labels]])
    stiffness = trust * np.concatenate([features.var(0) / 16 + FEATURE_NOISE**2, np.full(classes, 1 / classes)])
    change = np.linalg.solve(inputs.T @ inputs + np.diag(stiffness), inputs.T @ missed)
    seed = _rounded((old["seed"] + 32 * change[:FEATURES])[None], features)[0]
    shift = (seed - old["seed"].astype(np.float64)) @ features.mean(0) / 32
    return {"seed": seed, "seed_bias": _bias(old["seed_bias"] + change[FEATURES:] - shift)}


def signatures(shape: Shape, directions: Floats) -> NDArray[np.int16]:
    """Each class as it is and transposed, from the mean features of its blocks: orientation, size and busyness."""
    rows = np.zeros((len(directions), 2, SIGNATURE))
    busyness = directions.mean(1, keepdims=True)
    rows[:, 0, :DIRECTIONS] = 4 * (directions - busyness)
    rows[:, 1, :DIRECTIONS] = rows[:, 0, TRANSPOSED_DIRECTIONS]
    sides = 16 * np.log2([shape.width, shape.height]) - 64
    rows[:, :, DIRECTIONS : DIRECTIONS + 2] = sides, sides[::-1]
    rows[:, :, DIRECTIONS + 2] = 2 * busyness
    return np.rint(rows).clip(-MAX_SIGNATURE, MAX_SIGNATURE).astype(np.int16).reshape(-1, SIGNATURE)


def _rounded(weights: Floats, features: NDArray[Any]) -> NDArray[np.int8]:
    spread = np.cov(features.T, bias=True) + FEATURE_NOISE**2 * np.eye(features.shape[1])
    rounded: NDArray[np.int8] = round_with_feedback(weights[None], spread[None], 127)[0].astype(np.int8)
    return rounded


def _bias(values: Floats) -> NDArray[np.int16]:
    return np.rint(values).clip(-32767, 32767).astype(np.int16)

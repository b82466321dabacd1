"""From the covariances of one shape's classes to the integer arrays that predict, rotate and scan."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.methods.mixture.banks import MAX_GAIN, Shape
from nrq.native.mixture.constants import BANDS
from nrq.stages import gaussian_classes as gaussian
from nrq.stages.gaussian_classes import Floats

ArraySet = dict[str, NDArray[Any]]

GAIN_ONE = 1 << 17  # a weight is prediction * gain / GAIN_ONE
BANDS_TO_NYQUIST = 22
UNCODED_SHARE = 0.012  # of a residual's energy: an axis with less seldom gets a level
ROUNDING_SHARE = 0.002
LEAST_CORRELATION = 0.02


def plain_order(shape: Shape) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows and columns of the coded frequencies, lowest first. A square's head comes out symmetric."""
    rows, columns = np.indices(shape.coded).reshape(2, -1)
    down, across = rows * shape.width, columns * shape.height
    order = np.lexsort((down * across, down != across, down + across))
    return rows[order], columns[order]


def real_reduction(shape: Shape, reduction: NDArray[Any]) -> Floats:
    directions: Floats = reduction / float(32 << (shape.height + shape.width).bit_length() - 1)
    return directions


def real_predictors(shape: Shape, arrays: ArraySet) -> Floats:
    """From the whole border."""
    predictors: Floats = arrays["prediction"] * (arrays["gain"][..., None] / GAIN_ONE)
    return predictors @ real_reduction(shape, arrays["reduction"])


def fit_reduction(shape: Shape, covariances: Floats, weights: Floats) -> NDArray[np.int8]:
    directions = gaussian.shared_reduction(covariances, weights, shape.head, shape.rank)
    directions *= 127 / np.abs(directions).max(1, keepdims=True)
    # Each row of a predictor has one scale, so it rounds best when all its inputs need weights of a like size.
    predictors = np.abs(gaussian.reduced(covariances, real_reduction(shape, directions))[1])
    needs = np.sqrt(np.mean((predictors / predictors.max(2, keepdims=True).clip(1e-9)) ** 2, (0, 1)))
    scales = np.maximum(needs / needs.max(), predictors.max((0, 1)) / 3).clip(0.2, 1)
    reduction: NDArray[np.int8] = np.rint(directions * scales[:, None]).astype(np.int8)
    return reduction


def fit_classes(
    shape: Shape, covariances: Floats, reduction: NDArray[np.int8], tail_energy: Floats, blocks: Floats | None = None
) -> ArraySet:
    """`tail_energy` is [class][row][column]; each class scans its tail from the strongest down.

    Given how many `blocks` each class was fitted to, detail that makes next to no difference is left out. The arrays
    then deflate to three fifths, and files are 0.2% larger.
    """
    borders, predictors = gaussian.reduced(covariances, real_reduction(shape, reduction))
    units = np.abs(predictors).max(2) / 126
    if blocks is not None:
        left = gaussian.residual_covariances(covariances, predictors @ real_reduction(shape, reduction))
        floor = UNCODED_SHARE * np.average(np.einsum("cii->c", left), weights=blocks) * np.eye(shape.head)
        units = np.maximum(units, _harmless_units(left + floor, borders))
    gain = np.ceil(units * GAIN_ONE).clip(1, MAX_GAIN)
    prediction = gaussian.round_with_feedback(predictors * GAIN_ONE / gain[..., None], borders, 127)
    arrays = {"reduction": reduction, "prediction": prediction.astype(np.int8), "gain": gain.astype(np.int16)}
    left = gaussian.residual_covariances(covariances, real_predictors(shape, arrays))
    if blocks is None:
        axes = gaussian.principal_axes(left)
    else:
        axes = gaussian.sparse_axes(left + floor, np.maximum(1 / np.sqrt(blocks), LEAST_CORRELATION))
    # 8 bits reach -128 but not 128, so each vector's largest entry is made negative.
    axes *= -np.sign(np.take_along_axis(axes, np.abs(axes).argmax(2)[..., None], 2))
    rotation = np.rint(128 * axes).clip(-128, 127).astype(np.int8)
    return arrays | {"rotation": rotation, "scan": _scans(shape, axes, tail_energy)}


def _harmless_units(residuals: Floats, borders: Floats) -> Floats:
    """For each row of each predictor, the unit whose rounding adds ROUNDING_SHARE to what that row cannot predict."""
    own, inputs = (1 / np.einsum("cii->ci", np.linalg.inv(matrices)) for matrices in (residuals, borders))
    units: Floats = np.sqrt(12 * ROUNDING_SHARE * own / inputs.sum(1, keepdims=True))
    return units


def _scans(shape: Shape, axes: Floats, tail_energy: Floats) -> NDArray[np.uint16]:
    rows, columns = plain_order(shape)
    frequency = np.hypot(rows / shape.height, columns / shape.width)
    plain = _band(frequency) << 10 | rows << 5 | columns
    heads = _band(axes**2 @ frequency[: shape.head]) << 10 | plain[: shape.head] & 1023
    tails = plain[shape.head :][np.argsort(-tail_energy[:, rows, columns][:, shape.head :], axis=1, kind="stable")]
    return np.vstack([np.hstack([heads, tails]), plain]).astype(np.uint16)


def _band(frequency: Floats) -> NDArray[np.intp]:
    return np.rint(BANDS_TO_NYQUIST * frequency).astype(np.intp).clip(0, BANDS - 1)

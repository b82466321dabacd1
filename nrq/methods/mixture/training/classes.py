"""From the covariances of one shape's classes to the integer arrays that predict, rotate and scan."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.methods.mixture.banks import MAX_GAIN, Shape
from nrq.native.mixture.constants import BANDS
from nrq.stages import gaussian_classes as gaussian
from nrq.stages.gaussian_classes import Floats

ArraySet = dict[str, NDArray[Any]]
Places = NDArray[np.intp]  # [class][head], in the plain order

GAIN_ONE = 1 << 17  # a weight is prediction * gain / GAIN_ONE
BANDS_TO_NYQUIST = 22
FREQUENCY_MASK = 1023  # the row and column of a scan's entry


def plain_order(shape: Shape) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows and columns of the coded frequencies, lowest first. A square's head comes out symmetric."""
    rows, columns = np.indices(shape.coded).reshape(2, -1)
    down, across = rows * shape.width, columns * shape.height
    order = np.lexsort((down * across, down != across, down + across))
    return rows[order], columns[order]


def heads_of(shape: Shape, arrays: ArraySet) -> Places:
    scans = arrays["scan"] & FREQUENCY_MASK
    place_of = np.zeros(FREQUENCY_MASK + 1, np.intp)
    place_of[scans[-1]] = np.arange(scans.shape[1])
    return place_of[scans[:-1, : arrays["gain"].shape[1]]]


def strongest_heads(shape: Shape, energy: Floats) -> Places:
    rows, columns = (frequencies[: shape.pool] for frequencies in plain_order(shape))
    return np.sort(np.argsort(-energy[:, rows, columns], axis=1, kind="stable")[:, : shape.head])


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
    shape: Shape, covariances: Floats, reduction: NDArray[np.int8], heads: Places, energy: Floats
) -> ArraySet:
    """`energy` is [class][row][column]; each class scans its tail from the strongest down."""
    borders, predictors = gaussian.reduced(covariances, real_reduction(shape, reduction))
    gain = np.ceil(np.abs(predictors).max(2) * GAIN_ONE / 126).clip(1, MAX_GAIN)
    prediction = gaussian.round_with_feedback(predictors * GAIN_ONE / gain[..., None], borders, 127)
    arrays = {"reduction": reduction, "prediction": prediction.astype(np.int8), "gain": gain.astype(np.int16)}
    axes = gaussian.principal_axes(gaussian.residual_covariances(covariances, real_predictors(shape, arrays)))
    # 8 bits reach -128 but not 128, so each vector's largest entry is made negative.
    axes *= -np.sign(np.take_along_axis(axes, np.abs(axes).argmax(2)[..., None], 2))
    rotation = np.rint(128 * axes).clip(-128, 127).astype(np.int8)
    return arrays | {"rotation": rotation, "scan": _scans(shape, axes, heads, energy)}


def _scans(shape: Shape, axes: Floats, heads: Places, energy: Floats) -> NDArray[np.uint16]:
    rows, columns = plain_order(shape)
    frequency = np.hypot(rows / shape.height, columns / shape.width)
    plain = _band(frequency) << 10 | rows << 5 | columns
    head_entries = _band(np.einsum("cij,cj->ci", axes**2, frequency[heads])) << 10 | plain[heads] & FREQUENCY_MASK
    weakness = -energy[:, rows, columns]
    np.put_along_axis(weakness, heads, -np.inf, axis=1)
    tails = plain[np.argsort(weakness, axis=1, kind="stable")[:, shape.head :]]
    return np.vstack([np.hstack([head_entries, tails]), plain]).astype(np.uint16)


def _band(frequency: Floats) -> NDArray[np.intp]:
    return np.rint(BANDS_TO_NYQUIST * frequency).astype(np.intp).clip(0, BANDS - 1)

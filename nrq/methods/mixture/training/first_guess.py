"""Where training from scratch starts: Gauss-Markov fields, most of them stretched along an edge's orientation.

The fields are those of Balram and Moura; starting classes from orientations is Lee and Chen's idea.
"""

import numpy as np

from nrq.methods.mixture.banks import SHAPES, Bank, Shape, bank_forms, cosines, set_forms
from nrq.methods.mixture.training import classes, tables
from nrq.stages.gaussian_classes import Floats

CLASSES = {"luma": (32, 64, 40, 32, 64, 24, 32, 40, 16, 4), "chroma": (4, 8, 8, 8, 16, 8, 8, 16, 8, 4)}
ORIENTED_SHARE = 0.75
STRETCHES = (10, 3.5)  # how much further an oriented field is correlated along its edge than across it
NOISE = 0.003


def first_bank(kind: str) -> Bank:
    dice = np.random.default_rng(0)
    sets = [_first_set(shape, count, dice) for shape, count in zip(SHAPES[kind], CLASSES[kind], strict=True)]
    empty: classes.ArraySet = {name: np.zeros(size, dtype) for name, (dtype, size) in bank_forms(CLASSES[kind]).items()}
    empty["priors"] += 1 << 15
    return Bank(sets, empty | {"level_ends": tables.cumulative(tables.geometric_levels())})


def _first_set(shape: Shape, count: int, dice: np.random.Generator) -> classes.ArraySet:
    oriented = round(count * ORIENTED_SHARE)
    # A square's transposes supply the other half of the orientations.
    angles = np.pi * (np.arange(oriented) / oriented / shape.orientations - 0.25)
    covariances = np.array(
        [_field(shape, angle, STRETCHES[i % 2], dice) for i, angle in enumerate(angles)]
        + [_field(shape, dice.uniform(0, np.pi), 1.3, dice) for _ in range(count - oriented)]
    )
    reduction = classes.fit_reduction(shape, covariances, np.ones(count))
    arrays: classes.ArraySet = {name: np.zeros(size, dtype) for name, (dtype, size) in set_forms(shape, count).items()}
    arrays["seed_bias"] += 128
    return arrays | classes.fit_classes(shape, covariances, reduction, np.zeros((count, *shape.coded)))


def _field(shape: Shape, angle: float, stretch: float, dice: np.random.Generator) -> Floats:
    """The covariance of head and border in a field whose strength leans a little to one side, so that no two agree."""
    pitch = max(shape.height // 16, 1)  # the head of a large block is smooth enough to be sampled
    rows, columns = np.mgrid[0 : shape.height : pitch, 0 : shape.width : pitch].reshape(2, -1) + (pitch - 1) / 2
    along = np.arange(-1, shape.height + shape.width - 1)
    behind = np.repeat([-1, -2], len(along))
    places = np.concatenate([columns + 1j * rows, np.tile(along, 2) + 1j * behind, behind + 1j * np.tile(along, 2)])

    turned = (places * np.exp(-1j * angle)).astype(np.complex64)
    gaps = turned[:, None] - turned
    reach = np.sqrt(shape.height * shape.width) * dice.uniform(0.4, 1.5)
    field = np.exp(-((np.hypot(gaps.real / stretch, gaps.imag) / reach) ** 1.3))
    strength = np.exp((places * np.exp(2j * np.pi * dice.random())).real / shape.width * dice.uniform(0, 0.8))
    field = field * np.outer(strength, strength) + NOISE * np.eye(len(places))

    down, across = (frequencies[: shape.head] for frequencies in classes.plain_order(shape))
    basis = cosines(shape.height // pitch)[down, :, None] / 1024 * cosines(shape.width // pitch)[across, None] / 1024
    view = np.zeros((shape.head + shape.border, len(places)))
    view[: shape.head, : len(rows)] = basis.reshape(shape.head, -1) * 4 / len(rows)
    view[shape.head :, len(rows) :] = np.eye(shape.border)
    touching = len(rows) + np.r_[1 : shape.width + 1, 2 * len(along) + 1 : 2 * len(along) + shape.height + 1]
    view[:, touching] -= view.sum(1, keepdims=True) / len(touching)
    covariance: Floats = view @ field @ view.T
    covariance[shape.head :, shape.head :] += NOISE * np.eye(shape.border)
    covariance /= np.trace(covariance)
    return covariance

"""How much coarser a step each part of a picture can take before it shows.

Texture hides errors and so does light, as in the models of Lewis and Knowles and of Effros, Chou and Gray. Each factor
here is a small power, and none depends on the rest of the picture, so tiles agree and one quality means one look.
"""

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.float32]

GRAIN = 8  # the side of the squares whose variance counts as texture


def masking_octaves(luma: Plane, side: int) -> Plane:
    """log2 of the step for each `side` x `side` square of `luma`, which runs from 0 to 255 and is whole squares."""
    means = _pooled(luma, GRAIN)
    variances = np.maximum(_pooled(luma * luma, GRAIN) - means**2, 0)
    # The quietest parts of a square weigh most: an edge beside a clear sky hides nothing in the sky.
    texture = _pooled(1 / np.sqrt(variances + 12), side // GRAIN) ** -2
    light = _pooled(means, side // GRAIN)
    contrast = np.maximum(_pooled(means**2, side // GRAIN) - light**2, 0)
    octaves: Plane = (
        0.1 * np.log2(texture / 32) + 0.04 * np.log2((contrast + 30) / 128) + 0.14 * np.log2((light + 16) / 126)
    )
    return octaves


def _pooled(plane: Plane, side: int) -> Plane:
    rows = plane.reshape(-1, side, plane.shape[1]).sum(1)
    means: Plane = rows.reshape(len(rows), -1, side).sum(2) / side**2
    return means

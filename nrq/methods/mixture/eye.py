"""How `--tune visual` shares out the error: a map of steps that is sent, and finer weights for the search alone."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrq.methods.protocol import Layout, Samples
from nrq.native.mixture.constants import ROOT, STEP_MAP_LIMIT, STEP_MAP_UNIT
from nrq.stages.masking import CELL, SQUARE, Masking, Plane, pooled

MAP_SIDE = 32
LUMA_WEIGHTS = (0.3, 0.6, 0.1)
FINE_SHARE_OF_MAP = 0.3
CHROMA_SHARE_OF_MASKING = 0.6

# Each holds at the first of QUALITIES and below, and at the second and above, with a straight line between.
QUALITIES = (10, 70)
MASKING_POWERS = (0.26, 0.19)
TEXTURE_POWERS = (1.26, 0.54)
LOG_TEXTURE_ERRORS = (8.9, 3.1)
FINE_TOLERANCES = (0.36, -0.36)  # the higher the quality, the more it is the finest detail that is missed
SEAM_OCTAVES = (2.3, 0)
SEAM_HIDING_VARIANCE = 3

# Weights come from a table, so that files do not depend on how a machine rounds its logarithms.
MOST_OCTAVES, WEIGHTS_PER_OCTAVE = 3, 16
WEIGHTS = np.array(
    [4 ** (MOST_OCTAVES - i / WEIGHTS_PER_OCTAVE) for i in range(2 * MOST_OCTAVES * WEIGHTS_PER_OCTAVE + 1)], np.float32
)


class Seams(NamedTuple):
    """The sides on which another tile lies."""

    left: bool = False
    top: bool = False
    right: bool = False
    bottom: bool = False


NO_SEAMS = Seams()


class Emphasis(NamedTuple):
    step_map: NDArray[np.int8]
    weights: tuple[NDArray[np.float32], ...]  # for each plane: [row][column][coarse or fine]


def masking_of(samples: Samples, layout: Layout) -> Masking:
    low, high = layout.window
    luma = np.full(samples.shape[:2], -low, np.float32)
    for channel, weight in enumerate(LUMA_WEIGHTS if layout.channels == 3 else (1,)):
        luma += samples[..., channel] * np.float32(weight)
    scaled = luma.clip(0) * np.float32(255 / max(high - low, 1))
    return Masking.of(np.pad(scaled, ((0, -layout.height % ROOT), (0, -layout.width % ROOT)), "symmetric"))


def emphasis(masking: Masking, quality: float, seams: Seams, tolerance: Plane | float = 0) -> Emphasis:
    def here(ends: tuple[float, float]) -> float:
        return float(np.interp(quality, QUALITIES, ends))

    masked = masking.coarse(here(MASKING_POWERS))
    everywhere = tolerance + masking.light - here(SEAM_OCTAVES) * _exposed_to_seams(masking, seams)
    textured = masking.fine(2 ** here(LOG_TEXTURE_ERRORS), here(TEXTURE_POWERS)) + here(FINE_TOLERANCES)
    coarse, fine, chroma = (
        _weights(octaves + everywhere) for octaves in (masked, textured, CHROMA_SHARE_OF_MASKING * masked)
    )
    return _emphasis(coarse, fine, chroma)


def plain_emphasis(tolerance: Plane) -> Emphasis:
    """With no regard to the eye."""
    weights = _weights(tolerance)
    return _emphasis(weights, weights, weights)


def _emphasis(coarse: Plane, fine: Plane, chroma: Plane) -> Emphasis:
    mapped = pooled(coarse + FINE_SHARE_OF_MAP * (fine - coarse), MAP_SIDE // SQUARE)
    entries = np.rint(-0.5 * np.log2(mapped) * (64 / STEP_MAP_UNIT)).clip(-STEP_MAP_LIMIT, STEP_MAP_LIMIT)
    for_chroma = _paired(chroma, chroma)
    return Emphasis(np.ascontiguousarray(entries, np.int8), (_paired(coarse, fine), for_chroma, for_chroma))


def _exposed_to_seams(masking: Masking, seams: Seams) -> Plane:
    """From 0 to 1. Nothing smooths a seam, so where no texture hides it, both its sides must be close to the source."""
    reach, near = ROOT // SQUARE, np.zeros(masking.light.shape, np.float32)
    sides = near[:, :reach], near[:reach], near[:, -reach:], near[-reach:]
    for side in compress(sides, seams):
        side[:] = 1
    return near * pooled(1 / (1 + masking.wide_variance / SEAM_HIDING_VARIANCE), SQUARE // CELL)


def _weights(octaves: Plane) -> Plane:
    rows = np.rint((octaves.clip(-MOST_OCTAVES, MOST_OCTAVES) + MOST_OCTAVES) * WEIGHTS_PER_OCTAVE)
    weights: Plane = WEIGHTS[rows.astype(np.intp)]
    return weights


def _paired(coarse: Plane, fine: Plane) -> NDArray[np.float32]:
    return np.ascontiguousarray(np.dstack([coarse, fine]), np.float32)

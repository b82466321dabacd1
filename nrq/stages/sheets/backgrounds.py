"""What stays in place from picture to picture: a fixed camera's scene, a chart's axes, a site's frame."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nrq.stages.repetition import Samples

Outline = NDArray[np.float32]

OUTLINE_SIDE = 96
LEAST_LIKENESS = 0.4  # unrelated pictures have about 0, pages of text 0.2, and frames of one camera 0.8
GAIN_SPACING = 8
ROWS_AT_ONCE = 32


def outline(samples: Samples) -> Outline:
    """A thumbnail's edges, as a unit vector. Their roots are taken, so that light and passers-by matter little."""
    starts = [np.arange(0, side, -(-side // OUTLINE_SIDE)) for side in samples.shape[:2]]
    bands = np.array([band.mean(0, dtype=np.float32).sum(1) for band in np.split(samples, starts[0][1:])])
    small = np.add.reduceat(bands, starts[1], axis=1) / np.diff(starts[1], append=samples.shape[1])
    edges = np.concatenate([np.diff(small, axis=axis).ravel() for axis in (0, 1)])
    edges = np.sign(edges) * np.sqrt(np.abs(edges))
    unit: Outline = (edges / max(float(np.linalg.norm(edges)), 1e-9)).astype(np.float32)
    return unit


def clusters(outlines: Sequence[Outline]) -> list[list[int]]:
    """Of pictures of one size. The largest comes first, and each starts with its most typical picture."""
    stacked = np.array(outlines)
    likeness = np.einsum("ik,jk->ij", stacked, stacked)
    likeness[likeness < LEAST_LIKENESS] = 0
    found = []
    while likeness.any():
        leader = likeness[likeness.sum(1).argmax()]
        members = np.argsort(-leader, kind="stable")[: np.count_nonzero(leader)]
        likeness[members], likeness[:, members] = 0, 0
        found.append(members.tolist())
    return sorted(found, key=len, reverse=True)


def background(pictures: Sequence[Samples], peak: int, drawn: bool) -> Samples:
    """The scene in its usual light. A sample that most of the pictures have exactly is kept.

    Any other is the mean of the middle half, which leaves out passers-by and averages noise. In a drawing, where a
    mean is like nothing, it is the first picture's.
    """
    if len(pictures) < 3:  # there is no majority, and a mean would show both
        return pictures[0]
    count, gains = len(pictures), _gains(pictures)
    scene = pictures[0].copy()
    for top in range(0, len(scene), ROWS_AT_ONCE):
        rows = np.s_[top : top + ROWS_AT_ONCE]
        ranked = np.stack([picture[rows] * gain for picture, gain in zip(pictures, gains, strict=True)], axis=-1)
        ranked.sort()
        median, skipped = ranked[..., count // 2], (count + 1) // 4
        is_agreed = 2 * (ranked == median[..., None]).sum(-1) > count
        otherwise = scene[rows] if drawn else ranked[..., skipped:-skipped].mean(-1)
        scene[rows] = np.rint(np.where(is_agreed.all(2, keepdims=True), median, otherwise)).clip(0, peak)
    return scene


def _gains(pictures: Sequence[Samples]) -> NDArray[np.float32]:
    """What brings each channel of each picture to the usual brightness; exactly 1 where most of it has that."""
    sparse = np.array([picture[::GAIN_SPACING, ::GAIN_SPACING] for picture in pictures], np.float32) + 1
    gains: NDArray[np.float32] = np.median(np.median(sparse, axis=0) / sparse, axis=(1, 2))
    return gains

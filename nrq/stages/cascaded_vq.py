"""Cascaded VQ with a selector between the stages (Asif and Moura, section V)."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.stages import vq

Designer = Callable[[vq.Vectors], vq.Vectors]  # from the vectors that reach a stage to that stage's codewords


@dataclass(frozen=True, eq=False)
class Stage:
    members: NDArray[np.intp]  # the vectors that the selector let through
    codewords: vq.Vectors
    indices: NDArray[Any]  # for each member


def quantise(
    vectors: NDArray[Any], designers: Iterable[Designer], selector: float, goal: float = 0, shares: Iterable[float] = ()
) -> list[Stage]:
    """A stage for each designer, until no vector is left or the mean squared error is down to `goal`.

    The selector drops, for good, each vector whose absolute distortion is at most `selector` times the average.
    Given `shares`, one for each later stage, it keeps that share of the vectors instead, the worst served.
    """
    residuals, shares = np.array(vectors, np.float32), iter(shares)
    members, stages = np.arange(len(residuals)), []
    for designer in designers:
        codewords = designer(residuals[members])
        indices, _ = vq.nearest(residuals[members], codewords)
        stages.append(Stage(members, codewords, indices))
        residuals[members] -= codewords[indices]

        distortions = np.abs(residuals).sum(axis=1)
        if (share := next(shares, None)) is None:
            members = members[distortions[members] > selector * distortions.mean()]
        else:
            worst_first = np.argsort(-distortions[members], kind="stable")
            members = members[np.sort(worst_first[: int(share * len(members))])]
        if not len(members) or np.square(residuals).mean() <= goal:
            break
    return stages


def break_even_shares(sizes: Sequence[int]) -> list[float]:
    """For each stage after the first, the share to keep so that the indices saved just pay for the selector's bits."""
    return [1 - 1 / max((size - 1).bit_length(), 1) for size in sizes[1:]]


def reconstruct(stages: Sequence[Stage]) -> vq.Vectors:
    vectors: vq.Vectors = stages[0].codewords[stages[0].indices]
    for stage in stages[1:]:
        vectors[stage.members] += stage.codewords[stage.indices]
    return vectors


def depths(stages: Sequence[Stage]) -> NDArray[np.intp]:
    """How many stages each vector went through."""
    return np.bincount(np.concatenate([stage.members for stage in stages]))

"""Vector quantisation: full search, Lloyd iterations, and design by splitting (Linde, Buzo and Gray 1980).

Vectors and codewords are the rows of 2-D arrays. Nothing here is random: equal input gives equal output.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native import vq as kernels

Vectors = NDArray[np.float32]
Indices = NDArray[np.int32]

_SPLIT_FRACTION = 0.05  # of the way from a codeword to its cell's farthest vector


@dataclass(frozen=True, eq=False)
class Design:
    """A codebook, and what it makes of its training vectors."""

    codewords: Vectors
    lengths: NDArray[np.float32]  # ideal code lengths in bits; infinite for a codeword that no vector chose
    indices: Indices
    costs: tuple[float, ...]  # mean squared error per vector + rate_weight x bits, at each iteration


def nearest(
    vectors: NDArray[Any], codewords: NDArray[Any], penalties: NDArray[Any] | None = None
) -> tuple[Indices, NDArray[np.float32]]:
    """For each vector, the index that minimises squared error + penalty (the lowest of equals), and that minimum."""
    return kernels.nearest(_floats(vectors), codewords, 0.0 if penalties is None else penalties)


def centroids(vectors: NDArray[Any], indices: NDArray[Any], codewords: NDArray[Any]) -> Vectors:
    """The mean of each cell. An empty cell keeps its codeword."""
    sums = kernels.sum_cells(_floats(vectors), np.ascontiguousarray(indices, np.int32), len(codewords))
    counts = np.bincount(indices, minlength=len(codewords))[:, None]
    return _floats(np.where(counts > 0, sums / np.maximum(counts, 1), codewords))


def lloyd(
    vectors: NDArray[Any],
    codewords: NDArray[Any],
    *,
    rate_weight: float = 0.0,
    iterations: int = 20,
    tolerance: float = 1e-3,
) -> Design:
    """Alternates centroids and search until the cost falls by less than `tolerance` of itself.

    With a `rate_weight` the design is entropy-constrained (Chou, Lookabaugh and Gray 1989), and cells may die out.
    Without one, a codeword that no vector chose moves to a vector that is badly served.
    """
    vectors, codewords = _floats(vectors), _floats(codewords)
    size = len(codewords)
    indices, errors = nearest(vectors, codewords)
    costs = [_mean(errors) + rate_weight * float(np.log2(size))]
    for _ in range(iterations):
        lengths = _lengths(indices, size)
        codewords = centroids(vectors, indices, codewords)
        if not rate_weight:
            _refill(codewords, np.flatnonzero(np.isinf(lengths)), vectors, indices, errors)
        indices, errors = nearest(vectors, codewords, rate_weight * lengths if rate_weight else None)
        costs.append(_mean(errors))
        if costs[-2] - costs[-1] <= tolerance * costs[-1]:
            break
    return Design(codewords, _lengths(indices, size), indices, tuple(costs))


def lbg(vectors: NDArray[Any], size: int, *, iterations: int = 20, tolerance: float = 1e-3) -> Design:
    """Exactly `size` codewords, grown from the centroid by splitting the cells that have the most error.

    With fewer distinct vectors than that, or none, some codewords go unused.
    """
    vectors = _floats(vectors)
    design = lloyd(vectors, np.zeros((1, vectors.shape[1])), iterations=1)
    while len(design.codewords) < size:
        design = lloyd(vectors, _split(vectors, design, size), iterations=iterations, tolerance=tolerance)
    return design


def _split(vectors: Vectors, design: Design, size: int) -> Vectors:
    """Up to twice the codewords, and at most `size`."""
    codewords, indices = design.codewords.copy(), design.indices
    errors = np.square(vectors - codewords[indices]).sum(axis=1)
    nudges = np.zeros_like(codewords)
    farthest = _farthest_of_each_cell(indices, errors, len(codewords))
    nudges[indices[farthest]] = _SPLIT_FRACTION * (vectors[farthest] - codewords[indices[farthest]])
    worst = np.argsort(-np.bincount(indices, errors, len(codewords)), kind="stable")[: size - len(codewords)]
    added = codewords[worst] + nudges[worst]
    codewords[worst] -= nudges[worst]
    return np.concatenate([codewords, added])


def _refill(codewords: Vectors, unused: NDArray[Any], vectors: Vectors, indices: Indices, errors: NDArray[Any]) -> None:
    if len(unused):
        farthest = _farthest_of_each_cell(indices, errors, len(codewords))
        worst = farthest[np.argsort(-errors[farthest], kind="stable")][: len(unused)]
        codewords[unused[: len(worst)]] = vectors[worst]


def _farthest_of_each_cell(indices: Indices, errors: NDArray[Any], size: int) -> NDArray[np.intp]:
    """The position of one vector for each cell that has any."""
    largest = np.zeros(size, errors.dtype)
    np.maximum.at(largest, indices, errors)
    candidates = np.flatnonzero(errors == largest[indices])
    return candidates[np.unique(indices[candidates], return_index=True)[1]]


def _lengths(indices: Indices, size: int) -> NDArray[np.float32]:
    with np.errstate(divide="ignore"):
        return _floats(np.log2(max(len(indices), 1) / np.bincount(indices, minlength=size)))


def _mean(errors: NDArray[Any]) -> float:
    return float(errors.sum(dtype=np.float64)) / max(len(errors), 1)


def _floats(values: NDArray[Any]) -> Vectors:
    return np.ascontiguousarray(values, np.float32)

"""The papers' own codecs: the error image is quantised with no regard to what synthesis makes of it."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import CodebookError
from nrq.methods.noncausal import predictor as predictors
from nrq.methods.noncausal.model import Cascades
from nrq.methods.noncausal.predictor import Predictor
from nrq.methods.noncausal.recipe import Recipe
from nrq.stages import blocks, cascaded_vq, lloyd_max, quadtree, vq
from nrq.stages.cascaded_vq import Designer, Stage
from nrq.stages.gmrf.regressors import Plane
from nrq.stages.quadtree import Quadtree

SIDE = 4
ROOT_SIDE = 128
MEAN_LEVELS = 8
TABLE_ONE = 1 << 12  # of a table's entries, at exponent 0


@dataclass(frozen=True, eq=False)
class Code:
    """All that a payload says."""

    shape: tuple[int, int]
    mean: float
    predictor: Predictor
    side: int  # of a vector's block; 1 for the scalar quantiser
    tree: Quadtree | None
    means: Stage | None  # the scalar quantiser of the leaves' means
    stages: list[Stage]
    shared_sizes: tuple[int, ...]  # those of the codebook's cascade, whose stages come first; the rest are embedded


def error_image(plane: Plane, mean: float, predictor: Predictor) -> Plane:
    return predictor.regressors(plane.shape).whiten(plane - np.float32(mean), predictor.backward)


def remove_means(errors: Plane, gamma: float) -> tuple[Quadtree, Stage, Plane]:
    """Asif and Moura, section IV: the tree, its quantised means, and the residual error image."""
    tree = quadtree.by_variance(errors, gamma * float(errors.var(dtype=np.float64)), ROOT_SIDE, SIDE)
    exact = tree.means(errors)[:, None].astype(np.float32)
    levels = _local_codewords(MEAN_LEVELS, exact[tree.owners.ravel()])  # a leaf weighs as much as its area
    (means,) = cascaded_vq.quantise(exact, [partial(_given, levels)], 0)
    return tree, means, errors - _painted(tree, means)


def encode(
    plane: Plane, mean: float, predictor: Predictor, recipe: Recipe, sizes: tuple[int, ...], cascades: Cascades
) -> Code:
    errors = error_image(plane, mean, predictor)
    tree, means, residuals = remove_means(errors, recipe.gamma) if recipe.quadtree else (None, None, errors)
    shared_sizes = _shared_sizes(sizes, cascades)
    designers: list[Designer] = [partial(_given, codewords) for codewords in cascades.get(shared_sizes, [])]
    design = _gaussian_levels if recipe.scalar else _local_codewords
    designers += [partial(design, size) for size in sizes[len(shared_sizes) :]]
    side = 1 if recipe.scalar else SIDE
    shares = cascaded_vq.break_even_shares(sizes) if recipe.break_even else []
    stages = cascaded_vq.quantise(blocks.split(residuals, side), designers, recipe.selector, recipe.distortion, shares)
    return Code(plane.shape, mean, predictor, side, tree, means, stages, shared_sizes)


def decode(code: Code) -> Plane:
    errors = blocks.join(cascaded_vq.reconstruct(code.stages), code.shape, code.side)
    if code.tree and code.means:
        errors = errors + _painted(code.tree, code.means)
    return code.predictor.regressors(code.shape).synthesise(errors, code.predictor.backward) + np.float32(code.mean)


def fitted(plane: Plane, recipe: Recipe) -> tuple[float, Predictor]:
    mean = predictors.global_mean(plane)
    return mean, predictors.fit(plane - np.float32(mean), recipe.prediction)


def entry_bits(dimension: int) -> int:
    """Of an embedded table: the papers' 8 for a vector's samples, and more for the levels of a scalar quantiser."""
    return 8 if dimension > 1 else 16


def as_table(codewords: NDArray[Any]) -> tuple[int, NDArray[np.int64]]:
    """An exponent and whole entries. A table's own codewords go through unchanged."""
    largest = (1 << entry_bits(codewords.shape[1]) - 1) - 1
    needed = int(np.ceil(float(np.abs(codewords).max()) * TABLE_ONE / largest))
    exponent = max(needed - 1, 0).bit_length()
    return exponent, np.rint(codewords * (TABLE_ONE / (1 << exponent))).astype(np.int64)


def from_table(exponent: int, entries: NDArray[Any]) -> vq.Vectors:
    return np.asarray((entries << exponent) / TABLE_ONE, np.float32)


def _local_codewords(size: int, vectors: vq.Vectors) -> vq.Vectors:
    return from_table(*as_table(vq.lbg(vectors, min(size, len(vectors))).codewords))


def _gaussian_levels(size: int, samples: vq.Vectors) -> vq.Vectors:
    deviation = np.sqrt(np.square(samples).mean(dtype=np.float64))
    return from_table(*as_table(deviation * lloyd_max.gaussian_levels(size)[:, None]))


def _given(codewords: vq.Vectors, vectors: vq.Vectors) -> vq.Vectors:
    return codewords


def _painted(tree: Quadtree, means: Stage) -> Plane:
    return tree.paint(means.codewords[means.indices, 0])


def _shared_sizes(sizes: tuple[int, ...], cascades: Cascades) -> tuple[int, ...]:
    """The codebook's longest cascade that `sizes` starts with."""
    fitting = [held for held in cascades if held == sizes[: len(held)]]
    if cascades and not fitting:
        listed = " or ".join(",".join(map(str, held)) for held in sorted(cascades))
        raise CodebookError(f"the codebook is for codewords={listed}, not {','.join(map(str, sizes))}")
    return max(fitting, key=len, default=())

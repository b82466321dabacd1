"""Training either kind of codebook on patches of the given pictures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import OptionError
from nrq.methods.noncausal import closed_loop, model, open_loop
from nrq.methods.noncausal.recipe import Recipe
from nrq.methods.protocol import Arrays, Layout, Samples, Training
from nrq.stages import blocks, cascaded_vq, vq
from nrq.stages.closed_loop import design
from nrq.stages.closed_loop.codebook import LAYOUT, Codebook
from nrq.stages.gmrf.regressors import Plane

_PATCH_SIDE = 256
_MOST_PATCHES = 800
_REDUCTIONS = (1, 2, 3, 4)  # a picture made smaller has the sharper detail that small pictures have
_PATCHES_PER_JOB = 16
_QUALITIES = (20, 75)
_MOST_VECTORS = 100_000


@dataclass(frozen=True)
class _Round:
    patches: float  # as a share of all
    memory: float  # how much of the running tally it keeps
    revive: bool = False


_FROM_SCRATCH = (
    *[_Round(0.04, 0.5, revive=True)] * 14,
    *[_Round(0.16, 0.6, revive=True)] * 10,
    *[_Round(0.5, 0.8)] * 6,
)
_ADAPTING = (*[_Round(0.3, 0.5)] * 4, *[_Round(0.5, 0.8)] * 4)


def train_closed_loop(training: Training[Any], recipe: Recipe) -> Arrays:
    if training.builtin is None or recipe.from_scratch:
        start, rounds = design.random_start(np.random.default_rng(training.seed)), _FROM_SCRATCH
    else:
        start, rounds = design.start_from(model.for_closed_loop(model.load(training.builtin))), _ADAPTING
    patches = _patches(training)
    saved = dict(training.checkpoint.load() or {"done": np.array(0), **asdict(start.scaled(0))})
    done, running = int(saved.pop("done")), design.Tally(**saved)

    for number, plan in list(enumerate(rounds))[done:]:
        training.progress(number, len(rounds))
        rng = np.random.default_rng([training.seed, number])
        count = max(round(plan.patches * len(patches)), _PATCHES_PER_JOB // 2)
        trials = [(_turned(patches[index], rng), rng.uniform(*_QUALITIES)) for index in rng.choice(len(patches), count)]
        jobs = [trials[first : first + _PATCHES_PER_JOB] for first in range(0, count, _PATCHES_PER_JOB)]
        tallies = training.map(partial(_tally, design.centroid(start + running), recipe), jobs)
        running = sum(tallies, running.scaled(plan.memory))
        if plan.revive:
            running = design.revived(running, rng)
        training.checkpoint.save({"done": np.array(number + 1), **asdict(running)})
    training.progress(len(rounds), len(rounds))
    codebook = design.centroid(start + running)
    return {name: getattr(codebook, name) for name in LAYOUT}


def train_open_loop(training: Training[Any], recipe: Recipe) -> Arrays:
    """A universal cascade for each rung of the ladder, by LBG on the residual error images."""
    if recipe.scalar:
        raise OptionError("the scalar quantiser has no codebook to train")
    share = -(-_MOST_VECTORS // len(training.pictures))
    vectors = np.concatenate(list(training.map(partial(_residuals, recipe, share, training.seed), training.pictures)))
    ladder = list(dict.fromkeys(recipe.ladder))
    cascades = {}
    for sizes, stages in zip(ladder, training.map(partial(_cascade, vectors, recipe.selector), ladder), strict=True):
        cascades[sizes] = stages
        training.progress(len(cascades), len(ladder))
    return model.cascade_arrays(cascades)


def _tally(codebook: Codebook, recipe: Recipe, trials: Sequence[tuple[Samples, float]]) -> design.Tally:
    def outcomes() -> Iterator[design.Outcome]:
        for patch, quality in trials:
            plane = patch.astype(np.float32)
            header = replace(closed_loop.fitted(plane, recipe), scale=closed_loop.scale_of(quality))
            encoding = closed_loop.encode(plane, header, codebook, record=True)
            yield design.Outcome(encoding.cascade.records, encoding.views, encoding.original, encoding.synthesised)

    return design.tally(outcomes())


def _patches(training: Training[Any]) -> list[NDArray[np.float16]]:
    rng = np.random.default_rng(training.seed)
    pictures = [training.pictures[index] for index in rng.permutation(len(training.pictures))[:_MOST_PATCHES]]
    cut = partial(_cut, _MOST_PATCHES // len(pictures))
    return [
        patch
        for patches in training.map(cut, zip(pictures, rng.spawn(len(pictures)), strict=True))
        for patch in patches
    ]


def _cut(most: int, source: tuple[Callable[[], tuple[Samples, Layout]], np.random.Generator]) -> list[Any]:
    """Up to `most` patches of one picture, taken in turn from each of its reductions that is large enough."""
    load, rng = source
    plane, _ = load()
    factors = [factor for factor in _REDUCTIONS if factor == 1 or min(plane.shape) >= factor * _PATCH_SIDE]
    patches = []
    for factor in np.resize(factors, min(most, 2 * -(-plane.size // _PATCH_SIDE**2))).tolist():
        side = factor * _PATCH_SIDE
        top, left = (rng.integers(max(length - side, 0) + 1) for length in plane.shape)
        region = plane[top : top + side, left : left + side]
        patches.append(blocks.split(region, factor).mean(axis=1).reshape(blocks.grid(region.shape, factor)))
    return [patch.astype(np.float16) for patch in patches]


def _turned(patch: Samples, rng: np.random.Generator) -> Samples:
    return np.rot90(np.fliplr(patch) if rng.integers(2) else patch, int(rng.integers(4)))


def _residuals(recipe: Recipe, most: int, seed: int, load: Callable[[], tuple[Plane, Layout]]) -> vq.Vectors:
    plane, _ = load()
    errors = open_loop.error_image(plane, *open_loop.fitted(plane, recipe))
    vectors = blocks.split(
        open_loop.remove_means(errors, recipe.gamma)[2] if recipe.quadtree else errors, open_loop.SIDE
    )
    return vectors[np.random.default_rng(seed).permutation(len(vectors))[:most]]


def _cascade(vectors: vq.Vectors, selector: float, sizes: tuple[int, ...]) -> list[vq.Vectors]:
    """Stages that no vector reaches get codewords of zero."""
    stages = cascaded_vq.quantise(vectors, [partial(_lbg, size) for size in sizes], selector)
    return [stage.codewords for stage in stages] + [_lbg(size, vectors[:0]) for size in sizes[len(stages) :]]


def _lbg(size: int, vectors: vq.Vectors) -> vq.Vectors:
    return vq.lbg(vectors, size).codewords

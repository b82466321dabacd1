"""Asif and Moura 1996: what each other reading of their text makes of Table II."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from nrq.imaging.metrics import psnr
from nrq.methods.noncausal import open_loop
from nrq.methods.noncausal.open_loop import MEAN_LEVELS, ROOT_SIDE, SIDE
from nrq.methods.nrq_cvq import METHOD, Settings
from nrq.stages import blocks, cascaded_vq, quadtree, vq
from nrq.stages.gmrf.regressors import Plane
from scripts.papers.coding import Pixels, Result, code
from scripts.papers.moura import counted

Sizes = tuple[int, ...]

_OTHER_SIZES = {
    "Codebooks of 8 + 8 and 16 + 16": ((8, 8), (16, 16)),
    "Codebooks of 16 + 4 and 32 + 8": ((16, 4), (32, 8)),
}


def published(pixels: Pixels, sizes: Sizes, **settings: Any) -> Result:
    """At the paper's rate for these sizes, unless `settings` has a threshold for the selector."""
    settings = {"codewords": sizes, "break_even": "selector" not in settings, **settings}
    return code(pixels, method="nrq-cvq", paper=True, settings=settings)


def readings(pixels: Pixels, ladder: Sequence[Sizes]) -> list[list[Any]]:
    """A row for each: its name, the number of means, and the PSNR for each of the ladder's three rungs."""

    def row(name: str, rungs: Sequence[Sizes] = ladder, **settings: Any) -> list[Any]:
        results = [published(pixels, sizes, **settings) for sizes in rungs]
        cells = [
            f"{result.psnr:.2f} at {counted(result):.3f}" if settings.get("selector") else result.psnr
            for result in results
        ]
        return [name, results[0].info.details["leaves"], *[None] * (len(ladder) - len(rungs)), *cells]

    return [
        row("`break_even=true`, as above"),
        row("`selector=0.75`, the default", selector=0.75),
        row("`selector=0.3`, the paper's lowest", selector=0.3),
        row("`selector=0`, with its bits not counted", selector=0),
        *(row(name, rungs) for name, rungs in _OTHER_SIZES.items()),
        row("`gamma=0.25`, the paper's lowest", gamma=0.25),
        row("`gamma=1`, for about the paper's number of means", gamma=1),
        row("`gamma=0`, a mean for every block", gamma=0),
        ["A mean at every level", *_with_means_at_every_level(pixels, ladder, 0.5)],
        ["The same, with `gamma=0.25`", *_with_means_at_every_level(pixels, ladder, 0.25)],
        row("`version=practical`", version="practical"),
    ]


def _with_means_at_every_level(pixels: Pixels, ladder: Sequence[Sizes], gamma: float) -> list[float]:
    """The number of means, then each PSNR. The format has no place for these means, so no file is written."""
    plane = pixels.astype(np.float32)
    mean, predictor = open_loop.fitted(plane, METHOD.recipe(Settings(), paper=True))
    errors = open_loop.error_image(plane, mean, predictor)
    means, count = means_at_every_level(errors, gamma)

    def fidelity(sizes: Sizes) -> float:
        designers, shares = [partial(_codewords, size) for size in sizes], cascaded_vq.break_even_shares(sizes)
        stages = cascaded_vq.quantise(blocks.split(errors - means, SIDE), designers, 0, shares=shares)
        quantised = means + blocks.join(cascaded_vq.reconstruct(stages), plane.shape, SIDE)
        decoded = predictor.regressors(plane.shape).synthesise(quantised, predictor.backward) + mean
        return psnr(pixels, np.rint(decoded).clip(0, 255).astype(np.uint8))

    return [count, *map(fidelity, ladder)]


def means_at_every_level(errors: Plane, gamma: float) -> tuple[Plane, int]:
    """Each node sends the mean that its ancestors left, by a 3-bit quantiser of its level. Their sum, and number."""
    tree = quadtree.by_variance(errors, gamma * float(errors.var()), ROOT_SIDE, SIDE)
    total, count = np.zeros_like(errors), 0
    for level in reversed(range((ROOT_SIDE // SIDE).bit_length())):
        side, exists = SIDE << level, tree.levels[:: 1 << level, :: 1 << level].ravel() <= level
        left = blocks.split(errors - total, side).mean(axis=1, keepdims=True)
        levels = _codewords(MEAN_LEVELS, left[exists])
        sent = levels[vq.nearest(left, levels)[0]] * exists[:, None]
        total += blocks.join(sent.repeat(side**2, axis=1), errors.shape, side)
        count += int(exists.sum())
    return total, count


def _codewords(size: int, vectors: vq.Vectors) -> vq.Vectors:
    return vq.lbg(vectors, size).codewords

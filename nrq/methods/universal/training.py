"""Training a ladder: the finest rung is grown by splitting, and each coarser one descends from the one above."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nrq.methods.protocol import Arrays, Layout, Samples, Training
from nrq.methods.universal import ladder
from nrq.methods.universal.recipe import Recipe
from nrq.methods.universal.scans import Scan
from nrq.methods.universal.settings import FixedDimensionSettings, VariableDimensionSettings
from nrq.stages import blocks as plane_blocks
from nrq.stages.two_stage import Blocks, CodeT, Collection, Family, design, grow
from nrq.stages.vq_family import VectorCode, VectorQuantisers

_VECTORS_TO_GROW_ON = 4  # the paper's n for a fixed dimension


def train(recipe: Recipe[Any, CodeT], training: Training[Any]) -> Arrays:
    settings, saved = training.settings, training.checkpoint.load()
    qualities = sorted(set(settings.qualities), reverse=True)
    training.progress(0, len(qualities) + 1)
    blocks = _sample(recipe.scan, training)
    while True:
        # Each rung starts from the stored form of the last, so that a resumed training ends the same.
        done = {rung.quality: rung.collection for rung in ladder.unpack(recipe, saved)} if saved else {}
        training.progress(1 + len(done), len(qualities) + 1)
        if saved and len(done) == len(qualities):
            return saved
        quality, finer = qualities[len(done)], done[min(done)] if done else None
        family, rate_weight = recipe.kind.family(settings), recipe.rate_weight(quality)
        if isinstance(settings, FixedDimensionSettings) and settings.fixed_rate:
            done[quality] = _fixed_rate(blocks, settings, quality)
        elif isinstance(settings, VariableDimensionSettings):
            start = finer or _first_of_variable_dimension(family, blocks, settings, rate_weight)
            done[quality] = design(family, blocks, start, rate_weight, settings.iterations).collection
        else:
            start = finer or grow(family, blocks, settings.codes, rate_weight)
            done[quality] = design(family, blocks, start, rate_weight, settings.iterations).collection
        saved = ladder.pack(recipe.kind, done)
        training.checkpoint.save(saved)


def _fixed_rate(blocks: Blocks, settings: FixedDimensionSettings, quality: int) -> Collection[VectorCode]:
    """An index has from 0 bits at quality 0 to those of `codewords` at 100, and all prefix codes are uniform."""
    family = VectorQuantisers(min(2 ** round(np.log2(settings.codewords) * quality / 100), settings.codewords))
    designed = design(family, blocks, grow(family, blocks, settings.codes, 0), 0, settings.iterations).collection
    return replace(designed, counts=np.ones_like(designed.counts))


def _first_of_variable_dimension(
    family: Family[CodeT], vectors: Blocks, settings: VariableDimensionSettings, rate_weight: float
) -> Collection[CodeT]:
    """The codes of the fixed dimension, with all lengths equally likely."""
    grown = grow(family, vectors.reshape(len(vectors) // _VECTORS_TO_GROW_ON, -1), settings.codes, rate_weight)
    return replace(grown, length_counts=np.ones(settings.longest, np.int64))


def _sample(scan: Scan, training: Training[Any]) -> Blocks:
    """An equal share of each picture, in patches chosen at random."""
    patches = int(1e6 * training.settings.megapixels / len(training.pictures) / scan.patch_side**2) + 1
    sampler = partial(_sample_picture, scan, patches, training.seed)
    return np.concatenate(list(training.map(sampler, enumerate(training.pictures))))


def _sample_picture(
    scan: Scan, count: int, seed: int, numbered: tuple[int, Callable[[], tuple[Samples, Layout]]]
) -> Blocks:
    number, read = numbered
    side = scan.patch_side
    patches = plane_blocks.split(read()[0], side)
    chosen = patches[np.random.default_rng([seed, number]).permutation(len(patches))[:count]]
    rows = scan.split(chosen.reshape(-1, side)).reshape(len(chosen), -1, scan.area)
    return rows[:, scan.order((side, side))].reshape(-1, scan.area)

"""A worker's part in training: it codes crops of one picture, and reports what the encoder chose."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from nrq.methods.mixture import efforts
from nrq.methods.mixture.banks import from_arrays
from nrq.methods.mixture.content import screen_tools_pay
from nrq.methods.mixture.model import Model
from nrq.methods.mixture.tuning import tuned
from nrq.methods.protocol import Arrays, Layout, Samples
from nrq.native.mixture import encoding
from nrq.native.mixture.constants import FILTER_CLASSES, PATCH
from nrq.native.mixture.training_log import BankLog, TrainingLog
from nrq.stages.gaussian_classes import add_moments

CROP = 256
SCALES = (1, 0.5, 0.36)  # of large photographs, whose pixels are softer than those of small ones
LEAST_TO_SHRINK = 1024
QUALITIES = (5, 32, 78)  # the least, commonest and greatest of the usual ones
RARE_QUALITIES = (80, 100)
RARE_SHARE = 0.015
GREY_SHARE = 0.5  # the chroma bank is small, and needs fewer crops
VISUAL_SHARE = 0.45


@dataclass(frozen=True)
class Assignment:
    picture: Callable[[], tuple[Samples, Layout]]
    crops: int
    seed: int
    varied: bool  # whether photographs are also mirrored, transposed and shrunk
    unguided: bool  # the hints are not trained yet
    favour: float  # from 0 to 1: how far rare shapes are favoured
    for_filter: bool


@dataclass(frozen=True, eq=False)
class Observation:
    """Of one bank."""

    notes: list[NDArray[np.void]]  # by shape
    tail_energy: list[NDArray[np.float32]]
    level_counts: NDArray[np.int32]
    flag_counts: NDArray[np.int32]
    filter_moments: NDArray[np.float32] | None  # [class][pixel][input or error][input or error]


def observe(codebook: Arrays, assignment: Assignment) -> dict[str, Observation]:
    model, log, dice = Model(codebook), TrainingLog(), np.random.default_rng(assignment.seed)
    logs = {
        kind: BankLog(log, kind, bank.classes, planes * CROP**2, assignment.for_filter)
        for planes, (kind, bank) in enumerate(from_arrays(codebook).items(), start=1)
    }
    notes: dict[str, list[Any]] = {kind: [] for kind in logs}
    patches: dict[str, list[Any]] = {kind: [] for kind in logs}
    samples, whole = assignment.picture()
    screen = screen_tools_pay(samples, whole, model)
    search = efforts.for_training(assignment.favour, assignment.unguided)
    for crop in _crops(samples, assignment.crops, assignment.varied and not screen, dice):
        layout = replace(whole, height=crop.shape[0], width=crop.shape[1], channels=crop.shape[2])
        quality = dice.uniform(*RARE_QUALITIES) if dice.random() < RARE_SHARE else dice.triangular(*QUALITIES)
        tile = tuned(crop, layout, "visual" if dice.random() < VISUAL_SHARE else "psnr", screen)
        encoding.encode(model.prices, tile.task(quality, search), log=log)
        for kind, bank_log in logs.items():
            notes[kind].append(bank_log.take_notes())
            patches[kind].append(bank_log.take_patches())
    return {
        kind: Observation(
            [np.concatenate(parts) for parts in zip(*notes[kind], strict=True)],
            bank_log.tail_energy,
            bank_log.level_counts,
            bank_log.flag_counts,
            _filter_moments(patches[kind]) if assignment.for_filter else None,
        )
        for kind, bank_log in logs.items()
    }


def _crops(samples: Samples, count: int, varied: bool, dice: np.random.Generator) -> Iterator[Samples]:
    shrinks = varied and samples.dtype == np.uint8 and min(samples.shape[:2]) >= LEAST_TO_SHRINK
    for _ in range(min(count, 2 + 4 * samples.shape[0] * samples.shape[1] // CROP**2)):  # a small picture says no more
        scale = dice.choice(SCALES) if shrinks else 1
        side = round(CROP / scale)
        top, left = (dice.integers(max(length - side, 0) + 1) for length in samples.shape[:2])
        crop = samples[top : top + side, left : left + side]
        if scale != 1:
            shrunk = Image.fromarray(crop.squeeze()).resize((CROP, CROP), Image.Resampling.LANCZOS)
            crop = np.atleast_3d(np.asarray(shrunk))
        if varied:
            crop = crop[:: dice.choice([1, -1]), :: dice.choice([1, -1])]
            crop = crop.swapaxes(0, 1) if dice.integers(2) else crop
            if dice.random() < GREY_SHARE:
                crop = np.rint(crop.mean(2, keepdims=True)).astype(crop.dtype)
        yield crop


def _filter_moments(batches: list[tuple[NDArray[np.float32], NDArray[np.int32]]]) -> NDArray[np.float32]:
    patches, classes = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    moments = np.zeros((FILTER_CLASSES, PATCH, patches.shape[1], patches.shape[1]), np.float32)
    add_moments(moments, patches.swapaxes(1, 2), classes)
    return moments

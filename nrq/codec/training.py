"""Training a codebook.

sources -> loaders -> some set aside -> a whole codebook: the method's own training -> a trial -> report
                                     -> one with sheets: `selection`, which tries each part   -> report
"""

import dataclasses
import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nrq.codebooks import lookup
from nrq.codec.checkpoint import FileCheckpoint
from nrq.codec.checks import check_number
from nrq.codec.options import EncodeOptions, method_settings
from nrq.codec.parallel import Map, threaded_map
from nrq.codec.parts import EXACT_METHOD
from nrq.codec.sources import Loader, loaders_of
from nrq.codec.trial import Report, Trial, report
from nrq.container.codebook import Codebook, from_arrays
from nrq.container.frames import METHODS_WITH_REFERENCES
from nrq.errors import CodebookError, OptionError
from nrq.methods import table
from nrq.methods.protocol import Training

ONE_IN = 10  # pictures is set aside
MOST_SET_ASIDE = 8
FEWEST_TO_SPARE_ONE = 3
ONE_JUDGE_IN = 4
MOST_JUDGES = 6


def train(
    sources: Any,
    *,
    method: str | None = None,
    paper: bool = False,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    max_pixels: int | None = None,
    map: Map = threaded_map,
    progress: Callable[[int, int], None] = lambda done, total: None,
    checkpoint_path: Path | None = None,
    compare: bool = True,
) -> tuple[Codebook, Report]:
    """`sources` are paths, arrays or Pillow images. The caller removes the checkpoint, once the codebook is safe.

    Without `compare` the same pictures are set aside, so that the codebook is the same, but they are coded only where
    the codebook depends on it.
    """
    row = table.by_name(table.DEFAULT_METHOD if method is None else method)
    chosen = training_settings(row, paper, settings)
    check_number("seed", seed, 0, whole=True)
    seed, paper = int(seed or 0), bool(paper)
    loaders, builtin = loaders_of(sources, row.method.traits, max_pixels), _builtin(row, chosen, paper)
    by_parts = _is_made_of_parts(row, chosen, builtin)
    kept, aside = _split(loaders, (_judges if by_parts else _witnesses)(len(loaders), np.random.default_rng(seed)))
    key = _key(loaders, row.id, chosen, paper, seed, builtin) if checkpoint_path else ""
    checkpoint = FileCheckpoint(checkpoint_path, key)

    training = Training(kept, chosen, paper, seed, builtin.arrays if builtin else None, map, progress, checkpoint)
    if by_parts:
        from nrq.codec.selection import select

        return select(row, builtin, training, kept, aside)
    codebook = from_arrays(row.id, row.method.train(training))
    lookup.model(codebook)  # one that the method refuses is never handed out

    gains = None
    if builtin and compare:
        options = _trial_options(row, chosen, paper)
        trial = Trial(dataclasses.replace(options, codebook=builtin), dataclasses.replace(options, codebook=codebook))
        gains = list(map(trial, aside))
    return codebook, report(len(kept), len(aside), gains)


def training_settings(row: table.Row, paper: bool, changes: Mapping[str, Any] | None) -> Any:
    """The method's settings, or an OptionError if it cannot be trained so."""
    if "codebook" not in row.method.traits.options:
        raise OptionError(f"method {row.name} has no codebook to train")
    if paper and "paper" not in row.method.traits.options:
        raise OptionError(f"paper does not apply to method {row.name}")
    settings = method_settings(row, bool(paper), changes, "train")
    row.method.builtin_codebook(settings, bool(paper))  # refuses settings that do not go together
    return settings


def _is_made_of_parts(row: table.Row, settings: Any, builtin: Codebook | None) -> bool:
    if row.id not in METHODS_WITH_REFERENCES:
        return False
    return row.name == EXACT_METHOD or (settings.start == "builtin" and builtin is not None)


def _witnesses(pictures: int, dice: np.random.Generator) -> list[int]:
    """Which pictures are set aside only for the report."""
    count = min(max(pictures // ONE_IN, 1), MOST_SET_ASIDE) if pictures >= FEWEST_TO_SPARE_ONE else 0
    return sorted(dice.permutation(pictures)[:count].tolist())


def _judges(pictures: int, dice: np.random.Generator) -> list[int]:
    """Which are set aside to decide what is kept: evenly spaced, since pictures of one kind tend to lie together."""
    count = min(-(-pictures // ONE_JUDGE_IN), pictures - 1, MOST_JUDGES)
    offset = dice.random()
    return [int((number + offset) * pictures / count) for number in range(count)]


def _split(loaders: list[Loader], aside: list[int]) -> tuple[list[Loader], list[Loader]]:
    return [loader for index, loader in enumerate(loaders) if index not in aside], [loaders[index] for index in aside]


def _builtin(row: table.Row, settings: Any, paper: bool) -> Codebook | None:
    """None also where it is the built-in codebook that is being made, and so is absent or out of date."""
    stem = row.method.builtin_codebook(settings, paper)
    if stem is None:
        return None
    try:
        lookup.model(lookup.builtin(stem))
    except CodebookError:
        return None
    return lookup.builtin(stem)


def _key(loaders: list[Loader], *choices: Any) -> str:
    digest = hashlib.sha256(repr(choices).encode())
    for loader in loaders:
        digest.update(hashlib.sha256(loader.fingerprint()).digest())
    return digest.hexdigest()


def _trial_options(row: table.Row, settings: Any, paper: bool) -> EncodeOptions:
    shared = (field.name for field in dataclasses.fields(settings) if field.metadata["only"] is None)
    return EncodeOptions(
        method=row.name,
        paper=paper,
        settings={name: getattr(settings, name) for name in shared},
        tune="psnr" if "tune" in row.method.traits.options else None,
        threads=1,
    )

"""Training a codebook: sources -> loaders -> some set aside -> the method's own training -> a trial and a report."""

import dataclasses
import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nrq.codebooks import lookup
from nrq.codec.checkpoint import FileCheckpoint
from nrq.codec.checks import check_number
from nrq.codec.options import EncodeOptions, method_settings
from nrq.codec.parallel import threaded_map
from nrq.codec.sources import Loader, loaders_of
from nrq.codec.trial import Report, Trial, report
from nrq.container.codebook import Codebook, from_arrays
from nrq.errors import CodebookError, OptionError
from nrq.methods import table
from nrq.methods.protocol import Training

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

ONE_IN = 10  # pictures is set aside
MOST_SET_ASIDE = 8
FEWEST_TO_SPARE_ONE = 3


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

    Without `compare` the same pictures are set aside, so that the codebook is the same, but they are not coded.
    """
    row = table.by_name(table.DEFAULT_METHOD if method is None else method)
    chosen = training_settings(row, paper, settings)
    check_number("seed", seed, 0, whole=True)
    seed, paper = int(seed or 0), bool(paper)
    kept, aside = _set_aside(loaders_of(sources, row.method.traits, max_pixels), seed)
    builtin = _builtin(row, chosen, paper)
    key = _key(kept, row.id, chosen, paper, seed, builtin) if checkpoint_path else ""
    checkpoint = FileCheckpoint(checkpoint_path, key)

    training = Training(kept, chosen, paper, seed, builtin.arrays if builtin else None, map, progress, checkpoint)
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


def _set_aside(loaders: list[Loader], seed: int) -> tuple[list[Loader], list[Loader]]:
    count = min(max(len(loaders) // ONE_IN, 1), MOST_SET_ASIDE) if len(loaders) >= FEWEST_TO_SPARE_ONE else 0
    aside = sorted(np.random.default_rng(seed).permutation(len(loaders))[:count].tolist())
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

"""Finding a codebook: a built-in one by its stem, or any by its ID."""

import os
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from nrq.container import sheets
from nrq.container.codebook import HEAD_BYTES, Codebook, claimed_id
from nrq.errors import CodebookError
from nrq.methods import table
from nrq.methods.protocol import Arrays
from nrq.native.libnrq import OverBase

FOLDER = Path(__file__).parent
SEARCH_PATH = "NRQ_CODEBOOK_PATH"

CodebookSource = Codebook | str | os.PathLike[str]


def opened(source: CodebookSource) -> Codebook:
    return source if isinstance(source, Codebook) else Codebook.load(source)


@cache
def builtin(stem: str) -> Codebook:
    return opened(FOLDER / f"{stem}.nrqc")


def find(codebook_id: str, given: Codebook | None = None) -> Codebook:
    """The codebook with this ID: the one given, a built-in one, or one in a folder on NRQ_CODEBOOK_PATH."""
    if given and given.id == codebook_id:
        return given
    if stem := builtin_stems().get(codebook_id):
        return builtin(stem)
    damage = None
    for folder in filter(None, os.environ.get(SEARCH_PATH, "").split(os.pathsep)):
        for path, found_id in _codebooks_in(Path(folder)):
            if found_id == codebook_id:
                try:
                    return opened(path)
                except CodebookError as error:
                    damage = error
    if damage:
        raise CodebookError(f"needs codebook {codebook_id}; {damage}")
    if given:
        raise CodebookError(f"needs codebook {codebook_id}, but the one given is {given.id}")
    raise CodebookError(f"needs codebook {codebook_id}: give it with -c or codebook=, or its folder in {SEARCH_PATH}")


@cache
def builtin_stems() -> dict[str, str]:
    """By ID."""
    return {found_id: path.stem for path, found_id in _codebooks_in(FOLDER)}


@lru_cache(maxsize=8)
def model(codebook: Codebook) -> Any:
    """What the codebook's method makes of it. Codebooks are equal when their IDs are."""
    return table.by_id(codebook.method_id).method.load(arrays(codebook))


def base_of(codebook: Codebook) -> Codebook | None:
    """The codebook from which this one takes the arrays that it lacks."""
    base_id = sheets.base_id(codebook)
    if base_id is None:
        return None
    try:
        base = find(base_id)
    except CodebookError:
        raise CodebookError(
            f"codebook {codebook.id} builds on {base_id}, which is neither built in nor in a folder in {SEARCH_PATH}"
        ) from None
    if (
        not table.by_id(codebook.method_id).takes_codebook_of(base.method_id)
        or sheets.base_id(base)
        or sheets.read(base)
    ):
        raise CodebookError(f"not a valid codebook: its base {base_id} is another method's, or has a base or sheets")
    return base


def arrays(codebook: Codebook) -> Arrays:
    """Its own, and its base's."""
    base = base_of(codebook)
    if base is None:
        return codebook.arrays
    layered = OverBase(dict(codebook.arrays), dict(base.arrays))
    layered.base = model(base).native
    return layered


def on_base(whole: Arrays, base: Codebook) -> Arrays:
    """What a codebook that names `base` must hold, to come to these arrays."""

    def is_inherited(name: str) -> bool:
        theirs = base.arrays.get(name)
        return theirs is not None and theirs.dtype == whole[name].dtype and np.array_equal(theirs, whole[name])

    own = {name: array for name, array in whole.items() if not is_inherited(name)}
    return own | {sheets.BASE: np.frombuffer(bytes.fromhex(base.id), np.uint8)}


def _codebooks_in(folder: Path) -> Iterator[tuple[Path, str]]:
    """Each readable codebook's path and ID, from its first bytes alone."""
    try:
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() == ".nrqc" and path.is_file())
    except OSError:
        return
    for path in paths:
        try:
            with path.open("rb") as file:
                found_id = claimed_id(file.read(HEAD_BYTES))
        except OSError:
            continue
        if found_id:
            yield path, found_id

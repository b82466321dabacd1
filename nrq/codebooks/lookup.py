"""Finding a codebook: a built-in one by its stem, or any by its ID."""

import os
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from nrq.container.codebook import HEAD_BYTES, Codebook, claimed_id
from nrq.errors import CodebookError
from nrq.methods import table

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
    return table.by_id(codebook.method_id).method.load(codebook.arrays)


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

"""A codebook is a ladder: a two-stage code is designed for one rate, so each of several qualities has its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic

import numpy as np
from numpy.typing import NDArray

from nrq.errors import CodebookError
from nrq.methods.protocol import Arrays
from nrq.methods.universal.recipe import CodeKind, Recipe, SecondStage
from nrq.methods.universal.settings import LONGEST_SEGMENT, MOST_RUNGS, QUALITY_RANGE
from nrq.methods.universal.storage import LARGEST_TALLY, checked, from_tallies, starts_of, to_tallies
from nrq.stages.two_stage import CodeT, Collection, Counts


@dataclass(frozen=True, eq=False)
class Rung(Generic[CodeT]):
    """Its codes are built on first use, since a picture needs two rungs at most."""

    quality: int
    counts: Counts
    length_counts: Counts | None
    _kind: CodeKind[CodeT]
    _build: Callable[[int], CodeT]
    _first_code: int

    @cached_property
    def second_stage(self) -> SecondStage[CodeT]:
        return self._kind.second_stage([self._build(self._first_code + index) for index in range(len(self.counts))])

    @property
    def collection(self) -> Collection[CodeT]:
        return Collection(self.second_stage.codes, self.counts, self.length_counts)


Ladder = Sequence[Rung[Any]]  # by rising quality


def pack(kind: CodeKind[CodeT], collections: dict[int, Collection[CodeT]]) -> Arrays:
    """The arrays of a codebook, from the collection for each quality."""
    qualities = sorted(collections)
    rungs = [collections[quality] for quality in qualities]
    arrays: dict[str, NDArray[Any]] = {
        "qualities": np.array(qualities, np.int8),
        "rung_sizes": np.array([len(rung.codes) for rung in rungs], np.uint16),
        "code_tallies": to_tallies(np.concatenate([rung.counts for rung in rungs])),
        **kind.pack([code for rung in rungs for code in rung.codes]),
    }
    if rungs[0].length_counts is not None:
        arrays["length_tallies"] = to_tallies(np.array([rung.length_counts for rung in rungs]))
    return arrays


def unpack(recipe: Recipe[Any, CodeT], arrays: Arrays) -> Ladder:
    qualities = checked(arrays, "qualities", np.int8, (None,), QUALITY_RANGE)
    if len(qualities) > MOST_RUNGS or np.any(qualities[1:] <= qualities[:-1]):
        raise CodebookError("array qualities is too long, or does not rise")
    starts = starts_of(checked(arrays, "rung_sizes", np.uint16, qualities.shape, (1, recipe.kind.most_codes)))
    counts = from_tallies(checked(arrays, "code_tallies", np.uint8, (starts[-1],), (1, LARGEST_TALLY)))
    length_counts: Sequence[NDArray[Any] | None] = [None] * len(qualities)
    if recipe.scan.variable_dimension:
        tallies = checked(arrays, "length_tallies", np.uint8, (len(qualities), None), (1, LARGEST_TALLY))
        if tallies.shape[1] > LONGEST_SEGMENT:
            raise CodebookError(f"array length_tallies has more than {LONGEST_SEGMENT} lengths")
        length_counts = list(from_tallies(tallies))
    build = recipe.kind.unpack(arrays, len(counts))
    return [
        Rung(quality, counts[first:end], lengths, recipe.kind, build, first)
        for quality, first, end, lengths in zip(qualities.tolist(), starts[:-1], starts[1:], length_counts, strict=True)
    ]


def position(ladder: Ladder, quality: float) -> tuple[int, float]:
    """The rung at or below a quality, and how far that is towards the next. Past either end it is the end's rung."""
    place = float(np.interp(quality, [rung.quality for rung in ladder], np.arange(len(ladder))))
    return int(place), place % 1

"""Entropy-constrained Lloyd iterations inside the closed loop.

Each iteration codes fresh planes and tallies the decisions. The new codebook is the centroid of the running tally,
in which older decisions fade.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.cascade import (
    BOOKS,
    CELL,
    GAIN_CONTEXTS,
    GAINS,
    NO_CODEWORD,
    PATTERNS,
    SHAPES,
    SURROUNDINGS,
)
from nrq.native.range_coder import PROBABILITY_ONE
from nrq.native.vq import sum_cells
from nrq.stages.closed_loop import restoration
from nrq.stages.closed_loop.codebook import RATE_WEIGHT, Codebook
from nrq.stages.closed_loop.views import Views
from nrq.stages.gmrf.regressors import Plane
from nrq.stages.range_coding import tree_priors

Sums = NDArray[np.float64]

_FIRST_AMPLITUDES = np.sqrt(RATE_WEIGHT) * 0.35 * 1.5 ** np.arange(GAINS)
_SHARED_COUNTS = 40  # how many shapes of all patterns together stand in for those that one pattern has not seen
_INHERITED_COUNTS = 200  # what each table of a codebook that is being adapted weighs
_STARVED = 0.02  # of the mean count of a gain's shapes


def _nearness() -> Sums:
    """The weight of each sample of the surroundings in a pattern: it falls with the distance from the cell."""
    corners = np.array([(-4, -4), (-4, 0), (-4, 4), (0, -4), (0, 0)])
    positions = corners[:, :, None] + np.indices((4, 4)).reshape(2, -1)
    distances = np.linalg.norm(positions - np.clip(positions, 0, 3), axis=1)
    return np.asarray(0.7 ** np.maximum(distances.ravel(), 1))


_NEARNESS = _nearness()


@dataclass(frozen=True, eq=False)
class Tally:
    targets: Sums  # by codeword, in the error image's space
    surroundings: Sums  # by pattern, each weighted and of unit length
    shapes: Sums  # counts, by book, pattern, gain and shape
    gains: Sums  # counts, by context; the first column counts the selector's refusals
    equations: Sums  # of the restoration filter

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))

    def scaled(self, factor: float) -> "Tally":
        return Tally(*(factor * getattr(self, field.name) for field in fields(self)))


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of coding one plane."""

    records: NDArray[Any]
    views: Views
    original: Plane
    synthesised: Plane


def tally(outcomes: Iterable[Outcome]) -> Tally:
    stages, targets, equations = [], [], np.zeros(())
    for outcome in outcomes:
        stages.append(outcome.records)
        targets.append(_targets(outcome.records, outcome.views))
        equations = equations + restoration.normal_equations(outcome.synthesised, outcome.original)
    records = np.concatenate(stages)
    selected = records["gain"] != NO_CODEWORD
    book, pattern, gain, shape, sign, surroundings = (
        records[name][selected] for name in ("book", "pattern", "gain", "shape", "sign", "surroundings")
    )
    directions = _unit_length(surroundings * _NEARNESS.astype(np.float32)) * sign[:, None].astype(np.float32)
    return Tally(
        _sums(np.concatenate(targets)[selected], (book, gain, shape), (BOOKS, GAINS, SHAPES)),
        _sums(directions, (book, pattern), (BOOKS, PATTERNS)),
        _counts((book, pattern, gain, shape), (BOOKS, PATTERNS, GAINS, SHAPES)),
        _counts((records["gain_context"], records["gain"] + 1), (GAIN_CONTEXTS, GAINS + 1)),
        equations,
    )


def random_start(rng: np.random.Generator) -> Tally:
    """As if each codeword had been chosen once for a target of noise."""
    return Tally(
        rng.standard_normal((BOOKS, GAINS, SHAPES, CELL)) * _FIRST_AMPLITUDES[:, None, None],
        rng.standard_normal((BOOKS, PATTERNS, SURROUNDINGS)) * _NEARNESS / 10,
        np.full((BOOKS, PATTERNS, GAINS, SHAPES), 1 / PATTERNS),
        np.zeros((GAIN_CONTEXTS, GAINS + 1)),
        restoration.prior(np.zeros(restoration.WEIGHTS, np.int16)),
    )


def start_from(codebook: Codebook) -> Tally:
    """A tally whose centroid is about `codebook`, and which new decisions soon outweigh."""
    frequencies = np.square(codebook.shape_roots, dtype=np.float64) + 0.5
    shapes = _INHERITED_COUNTS * frequencies / frequencies.sum(axis=3, keepdims=True)
    ones = (codebook.gain_priors + 0.5) / PROBABILITY_ONE
    gains = ones[:, :1]
    while (nodes := gains.shape[1]) < GAINS:
        upper = gains * ones[:, nodes : 2 * nodes]
        gains = np.stack([gains - upper, upper], axis=2).reshape(GAIN_CONTEXTS, -1)
    return Tally(
        codebook.codewords * shapes.sum(axis=1)[..., None],
        _INHERITED_COUNTS * _unit_length(codebook.patterns / _NEARNESS),
        shapes,
        _INHERITED_COUNTS * np.hstack([1 - ones[:, :1], gains]),
        restoration.prior(codebook.restoration),
    )


def centroid(running: Tally) -> Codebook:
    uses = running.shapes.sum(axis=1, keepdims=True)
    codewords = running.targets / uses[:, 0, :, :, None]

    patterns = _unit_length(running.surroundings) * _NEARNESS
    patterns *= 127 / max(np.abs(patterns).max(), 1e-9)

    frequencies = running.shapes + _SHARED_COUNTS * uses / uses.sum(axis=3, keepdims=True)
    roots = 255 * np.sqrt(frequencies / frequencies.max(axis=3, keepdims=True))

    gain_priors = tree_priors(np.rint(running.gains[:, 1:]))
    selected = (running.gains[:, 1:].sum(axis=1) + 0.5) / (running.gains.sum(axis=1) + 1)
    gain_priors[:, 0] = selected * (PROBABILITY_ONE - 1)
    return Codebook(
        np.rint(codewords).clip(-32767, 32767).astype(np.int16),
        np.rint(patterns).astype(np.int8),
        gain_priors,
        np.rint(roots).astype(np.uint8),
        restoration.solve(running.equations),
    )


def revived(running: Tally, rng: np.random.Generator) -> Tally:
    """Each starved codeword splits one of the most used of its gain."""
    targets, shapes = running.targets.copy(), running.shapes.copy()
    for book, gain in np.ndindex(BOOKS, GAINS):
        sums, counts = targets[book, gain], shapes[book, :, gain]
        uses = counts.sum(axis=0)
        order = np.argsort(uses, kind="stable")
        starved = order[: min(np.count_nonzero(uses < _STARVED * uses.mean()), SHAPES // 4)]
        popular = order[::-1][: len(starved)]
        halves = sums[popular] / 2
        nudges = 0.1 * halves.std(axis=1, keepdims=True) * rng.standard_normal(halves.shape)
        sums[starved], sums[popular] = halves + nudges, halves - nudges
        counts[:, starved] = counts[:, popular] = counts[:, popular] / 2
    return replace(running, targets=targets, shapes=shapes)


def _targets(records: NDArray[Any], views: Views) -> NDArray[np.float32]:
    """The codeword that each record would have liked best."""
    targets = records["target"].copy()
    for number, inverse in enumerate(np.linalg.inv(views["metric"])):
        seen = records["view"] == number
        targets[seen] = targets[seen] @ inverse
    return np.asarray(targets)


def _unit_length(vectors: NDArray[Any]) -> NDArray[Any]:
    lengths = np.sqrt(np.vecdot(vectors, vectors))
    return np.asarray(vectors / np.maximum(lengths, 1e-9)[..., None])


def _counts(indices: tuple[NDArray[Any], ...], shape: tuple[int, ...]) -> Sums:
    return np.bincount(np.ravel_multi_index(indices, shape), minlength=np.prod(shape)).reshape(shape).astype(np.float64)


def _sums(vectors: NDArray[np.float32], indices: tuple[NDArray[Any], ...], shape: tuple[int, ...]) -> Sums:
    cells = np.ravel_multi_index(indices, shape).astype(np.int32)
    return sum_cells(vectors, cells, int(np.prod(shape))).reshape(*shape, -1)

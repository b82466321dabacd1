"""The design of a two-stage code, for any family of codes (Effros, Chou and Gray 1999, sections II and III).

The first stage names a code of a collection; the second codes the data with it. Design is Lloyd's algorithm with whole
codes for codewords:

    blocks -> nearest code, or optimal parsing -> centroid of each cell -> prefix codes -> again

A cost is always distortion + rate_weight x bits. A rate weight of 0 designs a fixed-rate code. Nothing here is random.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from nrq.stages.parsing import Parsing, parse

Blocks = NDArray[np.float32]  # a row for each block
Costs = NDArray[np.float32]
Counts = NDArray[np.int64]
CodeT = TypeVar("CodeT")

BATCH = 2000  # blocks whose costs are held at once; at a power of two their rows would collide in the cache
_TOLERANCE = 2e-3
_SPLIT_SAMPLE = 768  # blocks of a cell on which a split is tried
_ITERATIONS_BETWEEN_SPLITS = 1


class Family(Protocol[CodeT]):
    def costs(self, blocks: Blocks, codes: Sequence[CodeT], rate_weight: float) -> Costs:
        """A row for each code: what each block costs with it."""

    def centroid(self, blocks: Blocks, rate_weight: float, start: CodeT | None) -> CodeT:
        """The best code that can be found for these blocks, and none worse than `start`."""


@dataclass(frozen=True, eq=False)
class Collection(Generic[CodeT]):
    """Codes, and the counts that their prefix codes are matched to. No count is 0."""

    codes: Sequence[CodeT]
    counts: Counts
    length_counts: Counts | None = None  # of segments of 1, 2, ... blocks, where the dimension is variable


@dataclass(frozen=True, eq=False)
class Design(Generic[CodeT]):
    collection: Collection[CodeT]
    cells: Sequence[NDArray[np.intp]]  # the blocks that each code was fitted to
    costs: Sequence[float]  # per block, at each iteration


def ideal_lengths(counts: NDArray[Any]) -> NDArray[np.float32]:
    """-log2 of each count's share of its row."""
    return np.asarray(np.log2(counts.sum(axis=-1, keepdims=True) / counts), np.float32)


def cells_of(choices: NDArray[Any], codes: int) -> list[NDArray[np.intp]]:
    """For each code, the places that chose it, in order."""
    return np.split(np.argsort(choices, kind="stable"), np.cumsum(np.bincount(choices, minlength=codes))[:-1])


def cost_rows(family: Family[CodeT], blocks: Blocks, codes: Sequence[CodeT], rate_weight: float) -> Iterator[Costs]:
    """A row for each block and a column for each code, a batch at a time."""
    for start in range(0, len(blocks), BATCH):
        yield np.ascontiguousarray(family.costs(blocks[start : start + BATCH], codes, rate_weight).T)


def first_stage(
    family: Family[CodeT], blocks: Blocks, collection: Collection[CodeT], rate_weight: float
) -> tuple[Parsing, float]:
    """The nearest neighbour encoder, with optimal parsing where the dimension is variable, and its total cost."""
    length_counts = np.ones(1) if collection.length_counts is None else collection.length_counts
    penalties = rate_weight * ideal_lengths(collection.counts), rate_weight * ideal_lengths(length_counts)
    return parse(cost_rows(family, blocks, collection.codes, rate_weight), len(blocks), *penalties)


def design(
    family: Family[CodeT], blocks: Blocks, collection: Collection[CodeT], rate_weight: float, iterations: int
) -> Design[CodeT]:
    """Descends from `collection` until the cost settles. Codes that no block chooses drop out."""
    costs: list[float] = []
    for _ in range(iterations):
        parsing, cost = first_stage(family, blocks, collection, rate_weight)
        costs.append(cost / len(blocks))

        used, counts = np.unique(parsing.choices, return_counts=True)
        cells = [cell for cell in cells_of(parsing.block_choices, len(collection.codes)) if len(cell)]
        codes = [
            family.centroid(blocks[cell], rate_weight, collection.codes[index])
            for index, cell in zip(used, cells, strict=True)
        ]

        length_counts = collection.length_counts
        if length_counts is not None:  # one is added, so that every length keeps a code
            length_counts = 1 + np.bincount(parsing.lengths - 1, minlength=len(length_counts))
        collection = Collection(codes, counts, length_counts)
        if len(costs) > 1 and costs[-2] - costs[-1] <= _TOLERANCE * costs[-1]:
            break
    return Design(collection, cells, costs)


def grow(family: Family[CodeT], blocks: Blocks, size: int, rate_weight: float) -> Collection[CodeT]:
    """A collection to descend from: a single code, whose cells are split up to `size` where that pays."""
    collection = Collection([family.centroid(blocks, rate_weight, None)], np.array([len(blocks)]))
    for _ in range(size.bit_length() + 1):
        if len(collection.codes) == size:
            break
        designed = design(family, blocks, collection, rate_weight, _ITERATIONS_BETWEEN_SPLITS)
        collection = _split_cells(family, blocks, designed, size, rate_weight)
    return collection


def _split_cells(
    family: Family[CodeT], blocks: Blocks, designed: Design[CodeT], size: int, rate_weight: float
) -> Collection[CodeT]:
    """Tries to split the costliest cells, and keeps the splits that gain most."""
    codes, counts = list(designed.collection.codes), designed.collection.counts.tolist()
    room = size - len(codes)
    strides = [len(cell) // _SPLIT_SAMPLE + 1 for cell in designed.cells]
    samples = [blocks[cell[::stride]] for cell, stride in zip(designed.cells, strides, strict=True)]
    costs = [family.costs(sample, [code], rate_weight)[0] for sample, code in zip(samples, codes, strict=True)]
    costliest = sorted(range(len(codes)), key=lambda index: -strides[index] * costs[index].sum())
    splits = [
        (index, *_best_split(family, samples[index], costs[index], rate_weight)) for index in costliest[: 2 * room]
    ]
    for index, gain, halves in sorted(splits, key=lambda split: -strides[split[0]] * split[1])[:room]:
        if gain > 0:
            codes[index], counts[index] = halves.codes[0], strides[index] * halves.counts[0]
            codes.append(halves.codes[1])
            counts.append(strides[index] * halves.counts[1])
    return Collection(codes, np.array(counts))


def _best_split(
    family: Family[CodeT], blocks: Blocks, costs: Costs, rate_weight: float
) -> tuple[float, Collection[CodeT]]:
    """The gain from two codes in place of one, and those codes.

    Blocks may differ in how hard they are, or in where they lie, so both their cost and their principal axis are tried.
    """
    centred = blocks - blocks.mean(axis=0)
    principal_axis = np.linalg.eigh(centred.T @ centred).eigenvectors[:, -1]
    best: tuple[float, Collection[CodeT]] = 0.0, Collection([], np.zeros(0, np.int64))
    for side in (costs > costs.mean(), centred @ principal_axis > 0):
        counts = np.bincount(side, minlength=2)
        if counts.all():
            codes = [family.centroid(blocks[half], rate_weight, None) for half in (~side, side)]
            split_costs = family.costs(blocks, codes, rate_weight) + rate_weight * ideal_lengths(counts)[:, None]
            gain = float(np.sum(costs - split_costs.min(axis=0), dtype=np.float64))
            if gain > best[0]:
                best = gain, Collection(codes, counts)
    return best

"""The first stage in the bitstream: how the blocks are parsed, and which code each segment uses."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.stages import neighbour_model
from nrq.stages.parsing import Parsing
from nrq.stages.range_coding import Adaptive, Model, RangeDecoder, RangeEncoder, Raw, Static
from nrq.stages.two_stage import (
    BATCH,
    Blocks,
    CodeT,
    Collection,
    Costs,
    Counts,
    Family,
    cost_rows,
    first_stage,
    ideal_lengths,
)

Places = tuple[tuple[int, int], NDArray[np.intp]]  # the grid of blocks, and the raster index of each one to be coded


def write_as_published(
    encoder: RangeEncoder, family: Family[CodeT], blocks: Blocks, collection: Collection[CodeT], rate_weight: float
) -> Parsing:
    """The nearest codes, under the designed prefix codes."""
    parsing, _ = first_stage(family, blocks, collection, rate_weight)
    if collection.length_counts is not None:
        _write_lengths(encoder, parsing.lengths, _length_model(collection.length_counts, adaptive=False))
    encoder.write(Static(collection.counts), parsing.choices)
    return parsing


def write_adaptively(
    encoder: RangeEncoder,
    family: Family[CodeT],
    blocks: Blocks,
    collection: Collection[CodeT],
    rate_weight: float,
    places: Places,
) -> Parsing:
    """The published parsing, but each code is chosen and sent in the context of its neighbours' codes."""
    if collection.length_counts is None:
        lengths, costs = np.ones(len(blocks), np.int32), cost_rows(family, blocks, collection.codes, rate_weight)
    else:
        lengths = first_stage(family, blocks, collection, rate_weight)[0].lengths
        costs = _segment_costs(family, blocks, lengths, collection, rate_weight)
        _write_lengths(encoder, lengths, _length_model(collection.length_counts, adaptive=True))
    around = neighbour_model.neighbours(*places, lengths)
    return Parsing(lengths, neighbour_model.choose_and_write(encoder, collection.counts, around, costs, rate_weight))


def read(decoder: RangeDecoder, collection: Collection[Any], places: Places, adaptive: bool) -> Parsing:
    count = len(places[1])
    lengths = np.ones(count, np.int32)
    if collection.length_counts is not None:
        segments = int(decoder.read(Raw(count.bit_length()), 1, part="lengths")[0])
        lengths = 1 + decoder.read(_length_model(collection.length_counts, adaptive), segments, part="lengths")
        if lengths.sum() != count:
            raise FormatError("damaged: the segments do not add up to the plane")
    if adaptive:
        around = neighbour_model.neighbours(*places, lengths)
        return Parsing(lengths, neighbour_model.read(decoder, collection.counts, around, "selectors"))
    return Parsing(lengths, decoder.read(Static(collection.counts), len(lengths), part="selectors"))


def entropy(parsing: Parsing, collection: Collection[Any]) -> float:
    """The ideal length in bits, under the designed prefix codes."""
    bits = ideal_lengths(collection.counts)[parsing.choices]
    if collection.length_counts is not None:
        bits += ideal_lengths(collection.length_counts)[parsing.lengths - 1]
    return float(bits.sum(dtype=np.float64))


def _length_model(counts: Counts, adaptive: bool) -> Model:
    return Adaptive(len(counts), counts=counts) if adaptive else Static(counts)


def _write_lengths(encoder: RangeEncoder, lengths: NDArray[np.int32], model: Model) -> None:
    encoder.write(Raw(int(lengths.sum()).bit_length()), [len(lengths)])
    encoder.write(model, lengths - 1)


def _segment_costs(
    family: Family[CodeT], blocks: Blocks, lengths: NDArray[np.int32], collection: Collection[CodeT], rate_weight: float
) -> Iterator[Costs]:
    """A row for each segment and a column for each code, about a batch of blocks at a time."""
    starts = np.cumsum(lengths) - lengths
    batches = np.split(starts, np.flatnonzero(np.diff(starts // BATCH)) + 1)
    for batch, end in zip(batches, [*(batch[0] for batch in batches[1:]), len(blocks)], strict=True):
        costs = family.costs(blocks[batch[0] : end], collection.codes, rate_weight)
        yield np.ascontiguousarray(np.add.reduceat(costs, batch - batch[0], axis=1).T)

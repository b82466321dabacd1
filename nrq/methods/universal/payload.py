"""A plane <-> its payload (formats/universal.md).

    plane -> blocks -> first stage: a code for each -> second stage: the blocks in those codes -> range coder

Between two rungs of the ladder, a share of the blocks uses the upper rung and the rest the lower one. That is time
sharing, and it reaches every rate between theirs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.methods.protocol import Job
from nrq.methods.universal import chroma, first_stage
from nrq.methods.universal.ladder import Ladder, Rung, position
from nrq.methods.universal.recipe import Indices, Recipe, SecondStage
from nrq.methods.universal.scans import Scan
from nrq.stages.parsing import Parsing
from nrq.stages.range_coding import RangeDecoder, RangeEncoder, Raw
from nrq.stages.two_stage import Collection

_GAIN_BITS = 5
_SCALE_BITS = 12
_SCALE_UNIT = 1 / 256
_GOLDEN_RATIO = 40503  # in 1/65536: its multiples spread evenly
_STRETCH = 256  # blocks of the Peano scan that stay together, so that segments can form


@dataclass(frozen=True, eq=False)
class Share:
    """The blocks that use one rung."""

    rung: Rung[Any]
    cells: NDArray[np.intp]  # their raster indices, in coding order
    second_stage: SecondStage[Any]
    parsing: Parsing
    symbols: Indices

    @property
    def entropy(self) -> float:
        second = self.second_stage.entropy(self.parsing.block_choices, self.symbols)
        return first_stage.entropy(self.parsing, self.rung.collection) + second


@dataclass(frozen=True, eq=False)
class Description:
    """All that a payload says."""

    adaptive: bool
    chroma_gain: int  # 0 for a plane at full size
    shape: tuple[int, ...]  # as coded
    shares: list[Share]

    def plane(self, scan: Scan, full_shape: tuple[int, ...]) -> NDArray[np.float32]:
        blocks = np.zeros((np.prod(scan.grid(self.shape)), scan.area), np.float32)
        for share in self.shares:
            blocks[share.cells] = share.second_stage.reconstruct(share.parsing.block_choices, share.symbols)
        plane = scan.join(blocks, self.shape)
        return chroma.restore(plane, self.chroma_gain, full_shape) if self.chroma_gain else plane


def write(
    recipe: Recipe[Any, Any], ladder: Ladder, plane: NDArray[Any], job: Job[Any, Any], quality: float
) -> tuple[bytes, Description]:
    adaptive, gain = not job.paper, 0
    if job.chroma and job.settings.halve_chroma:
        plane, gain = chroma.halve(plane)
    blocks, grid, family = recipe.scan.split(plane), recipe.scan.grid(plane.shape), recipe.kind.family(job.settings)
    rate_weight = recipe.rate_weight(quality)
    lower, fraction = position(ladder, quality)
    raised = int(fraction * len(blocks))

    encoder, shares = RangeEncoder(), []
    for width, value in zip(_header_widths(ladder), (adaptive, gain, lower), strict=True):
        encoder.write(Raw(width), [value])
    encoder.write(Raw(len(blocks).bit_length()), [raised])
    for rung, cells in _share_out(ladder, lower, raised, recipe.scan, plane.shape, adaptive):
        stage, own = rung.second_stage, blocks[cells]
        if adaptive and recipe.kind.has_steps:
            scale = (rate_weight / recipe.rate_weight(rung.quality)) ** 0.5
            units = min(max(round(scale / _SCALE_UNIT), 1), 1 << _SCALE_BITS)
            encoder.write(Raw(_SCALE_BITS), [units - 1])
            stage = stage.scaled(units * _SCALE_UNIT)
        collection = Collection(stage.codes, rung.counts, rung.length_counts)
        if adaptive:
            parsing = first_stage.write_adaptively(encoder, family, own, collection, rate_weight, (grid, cells))
        else:
            parsing = first_stage.write_as_published(encoder, family, own, collection, rate_weight)
        symbols = stage.quantise(own, parsing.block_choices, rate_weight, adaptive)
        stage.write(encoder, parsing.block_choices, symbols, adaptive, grid[1])
        shares.append(Share(rung, cells, stage, parsing, symbols))
    return encoder.finish(), Description(adaptive, gain, plane.shape, shares)


def read(recipe: Recipe[Any, Any], ladder: Ladder, decoder: RangeDecoder, shape: tuple[int, ...]) -> Description:
    def number(width: int) -> int:
        return int(decoder.read(Raw(width), 1)[0])

    flag, gain, lower = map(number, _header_widths(ladder))
    adaptive, shape = bool(flag), chroma.halved_shape(shape) if gain else shape
    grid = recipe.scan.grid(shape)
    count = grid[0] * grid[1]
    raised = number(count.bit_length())
    if raised >= count or lower + bool(raised) >= len(ladder):
        raise FormatError("damaged: the payload asks for a quality that its codebook lacks")
    shares = []
    for rung, cells in _share_out(ladder, lower, raised, recipe.scan, shape, adaptive):
        stage = rung.second_stage
        if adaptive and recipe.kind.has_steps:
            stage = stage.scaled((number(_SCALE_BITS) + 1) * _SCALE_UNIT)
        parsing = first_stage.read(decoder, rung.collection, (grid, cells), adaptive)
        symbols = stage.read(decoder, parsing.block_choices, adaptive, grid[1])
        shares.append(Share(rung, cells, stage, parsing, symbols))
    return Description(adaptive, gain, shape, shares)


def _header_widths(ladder: Ladder) -> tuple[int, int, int]:
    """Of the adaptive flag, the chroma gain and the lower rung."""
    return 1, _GAIN_BITS, (len(ladder) - 1).bit_length()


def _share_out(
    ladder: Ladder, lower: int, raised: int, scan: Scan, shape: tuple[int, ...], adaptive: bool
) -> list[tuple[Rung[Any], NDArray[np.intp]]]:
    """Each rung in use, and its blocks.

    As published, the rungs differ visibly, so the raised blocks are scattered. Contexts need neighbours, so in adaptive
    coding they come first in the scan.
    """
    order = scan.order(shape)
    if not raised:
        return [(ladder[lower], order)]
    stretches = np.arange(len(order)) // (_STRETCH if scan.variable_dimension else 1)
    ranks = stretches if adaptive else (stretches * _GOLDEN_RATIO).astype(np.uint16)
    is_raised = np.zeros(len(order), np.bool_)
    is_raised[np.argsort(ranks, kind="stable")[:raised]] = True
    return [(ladder[lower], order[~is_raised]), (ladder[lower + 1], order[is_raised])]

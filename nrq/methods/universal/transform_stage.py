"""The second stage of wuba, wupic and wutc: an offset for each component of a block's transform code."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import CodebookError
from nrq.methods.protocol import Arrays
from nrq.methods.universal.levels import Levels
from nrq.methods.universal.recipe import Indices
from nrq.methods.universal.settings import MOST_TRANSFORM_CODES
from nrq.methods.universal.storage import LARGEST_TALLY, checked, filled, from_tallies, starts_of, to_tallies
from nrq.stages import tokens
from nrq.stages.block_transforms import AREA
from nrq.stages.range_coding import Adaptive, Model, RangeDecoder, RangeEncoder, Raw, Static
from nrq.stages.transform_family import STEP_RANGE, STEP_UNIT, TransformCode, TransformCodes
from nrq.stages.two_stage import Blocks, cells_of

_TRUST = 20  # how many uses an adaptive model takes to half forget the designed code
_LARGEST_CENTRE = 1 << 13


class TransformStage:
    """Its symbols have a row of 64 offsets for each block, of which as many count as its code has components."""

    def __init__(self, codes: Sequence[TransformCode], family: TransformCodes) -> None:
        self.codes, self._family = codes, family
        self._sizes = np.array([len(code.steps) for code in codes])
        self._starts = starts_of(self._sizes).astype(np.int32)
        self._tables = _Tables(np.concatenate([code.counts for code in codes]))

    def scaled(self, scale: float) -> "TransformStage":
        stage = copy.copy(self)
        stage.codes = [code.scaled(scale) for code in self.codes]
        return stage

    def quantise(self, blocks: Blocks, choices: Indices, rate_weight: float, adaptive: bool) -> Indices:
        offsets = np.zeros((len(blocks), AREA), np.int32)
        for code, cell in self._cells(choices):
            offsets[cell, : len(code.steps)] = self._family.quantise(blocks[cell], code, rate_weight * adaptive)
        return offsets

    def write(self, encoder: RangeEncoder, choices: Indices, symbols: Indices, adaptive: bool, columns: int) -> None:
        levels, (sent, components) = Levels(self.codes, choices, columns), self._components(choices)
        if adaptive:
            sent[:, 0] = ~levels.write_flags(encoder, symbols[:, 0])
        coded, extras = tokens.split(symbols[sent])
        encoder.write(self._tables.model(adaptive), coded, components[sent])
        for width, places in _by_extra_bits(coded):
            encoder.write(Raw(width), extras[places])
        if adaptive:
            levels.write(encoder)

    def read(self, decoder: RangeDecoder, choices: Indices, adaptive: bool, columns: int) -> Indices:
        levels, (sent, components) = Levels(self.codes, choices, columns), self._components(choices)
        if adaptive:
            sent[:, 0] = ~levels.read_flags(decoder)
        coded = decoder.read(self._tables.model(adaptive), contexts=components[sent], part="indices")
        extras, offsets = np.zeros_like(coded), np.zeros(sent.shape, np.int32)
        for width, places in _by_extra_bits(coded):
            extras[places] = decoder.read(Raw(width), len(places), part="indices")
        offsets[sent] = tokens.join(coded, extras)
        if adaptive:
            offsets[:, 0] = levels.read(decoder, offsets[:, 0])
        return offsets

    def reconstruct(self, choices: Indices, symbols: Indices) -> Blocks:
        blocks = np.zeros((len(choices), AREA), np.float32)
        for code, cell in self._cells(choices):
            blocks[cell] = code.reconstruct(symbols[cell, : len(code.steps)])
        return blocks

    def entropy(self, choices: Indices, symbols: Indices) -> float:
        sent, components = self._components(choices)
        bits = tokens.lengths(self._tables.counts)[components[sent], tokens.token_of(symbols[sent])]
        return float(bits.sum(dtype=np.float64))

    def _cells(self, choices: Indices) -> Iterator[tuple[TransformCode, NDArray[np.intp]]]:
        pairs = zip(self.codes, cells_of(choices, len(self.codes)), strict=True)
        return ((code, cell) for code, cell in pairs if len(cell))

    def _components(self, choices: Indices) -> tuple[NDArray[np.bool_], Indices]:
        """Which symbols count, and the number of each one's component among those of all codes."""
        return filled(self._sizes, AREA)[choices], np.add.outer(self._starts[choices], np.arange(AREA, dtype=np.int32))


class _Tables:
    """The entropy code of every component, built once for all planes and tiles."""

    def __init__(self, counts: NDArray[np.int64]) -> None:
        self.counts = counts

    @cached_property
    def _static(self) -> Static:
        return Static(tokens.frequencies(self.counts))

    @cached_property
    def _adaptive(self) -> Adaptive:
        return Adaptive(tokens.TOKENS, len(self.counts), tokens.frequencies(self.counts), _TRUST)

    def model(self, adaptive: bool) -> Model:
        return copy.deepcopy(self._adaptive) if adaptive else self._static


def _by_extra_bits(coded: Indices) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """By rising number of extra bits, the places of the tokens that have that many."""
    widths = tokens.EXTRA_BITS[coded]
    wide = np.flatnonzero(widths)
    return ((width, wide[widths[wide] == width]) for width in range(1, widths.max(initial=0) + 1))


class TransformKind:
    has_steps = True
    most_codes = MOST_TRANSFORM_CODES

    def __init__(self, family: TransformCodes) -> None:
        self._family = family

    def family(self, settings: Any) -> TransformCodes:
        return self._family

    def second_stage(self, codes: Sequence[TransformCode]) -> TransformStage:
        return TransformStage(codes, self._family)

    def pack(self, codes: Sequence[TransformCode]) -> Arrays:
        steps = np.concatenate([code.steps for code in codes])
        counts = np.concatenate([code.counts for code in codes])
        alphabets = tokens.TOKENS - np.argmax(counts[:, ::-1] > 0, axis=1)
        return {
            "code_sizes": np.array([len(code.steps) for code in codes], np.uint8),
            "vectors": np.concatenate([code.vectors for code in codes]),
            "steps": np.rint(steps / STEP_UNIT).astype(np.uint16),
            "centres": np.rint(np.concatenate([code.centres for code in codes]) / steps).astype(np.int16),
            "alphabets": alphabets.astype(np.uint8),
            "tallies": to_tallies(counts[filled(alphabets, tokens.TOKENS)]),
        }

    def unpack(self, arrays: Arrays, count: int) -> Callable[[int], TransformCode]:
        starts = starts_of(checked(arrays, "code_sizes", np.uint8, (count,), (1, AREA)))
        shape = (starts[-1],)
        if self._family.own_transforms:
            vectors = checked(arrays, "vectors", np.int8, (*shape, AREA), (-128, 127))
        else:
            vectors = checked(arrays, "vectors", np.uint8, shape, (0, AREA - 1))
        steps = STEP_UNIT * checked(arrays, "steps", np.uint16, shape, tuple(np.divide(STEP_RANGE, STEP_UNIT)))
        centres = steps * checked(arrays, "centres", np.int16, shape, (-_LARGEST_CENTRE, _LARGEST_CENTRE))
        if np.abs(centres).max() > _LARGEST_CENTRE:
            raise CodebookError("array centres holds a value that is too large for its step")
        alphabets = checked(arrays, "alphabets", np.uint8, shape, (1, tokens.TOKENS))
        first_tallies = starts_of(alphabets)
        tallies = checked(arrays, "tallies", np.uint8, (first_tallies[-1],), (0, LARGEST_TALLY))

        def build(index: int) -> TransformCode:
            rows = slice(starts[index], starts[index + 1])
            met = filled(alphabets[rows], tokens.TOKENS)
            counts = np.zeros(met.shape, np.int64)
            counts[met] = from_tallies(tallies[first_tallies[rows.start] : first_tallies[rows.stop]])
            return TransformCode(
                vectors[rows], steps[rows].astype(np.float32), centres[rows].astype(np.float32), counts
            )

        return build

"""Transform codes as the codes of a two-stage code (Effros, Chou and Gray 1999, appendices C to E).

    block -> transform -> round each coefficient to its own step -> its own entropy code

A coefficient that is allocated no bits decodes as zero. A code holds only the others, its components.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native import allocation as native
from nrq.stages import perceptual_distortion, tokens
from nrq.stages.block_transforms import AREA, DCT, klt, orthonormal
from nrq.stages.two_stage import Blocks, Costs, Counts

Floats = NDArray[np.float32]

STEP_UNIT = 1 / 8  # designed steps are multiples of this
STEP_RANGE = (0.5, 4096)
_HIGH_RATE_STEP = (6 / np.log(2)) ** 0.5  # the best step for fine quantisation, over the root of the rate weight
_TRIAL_STEPS = _HIGH_RATE_STEP * 2 ** np.array([-1, -0.4, -0.1, 0.1, 0.3, 0.5, 0.8, 1.2, 1.7, 2.4])
_TRIAL_NUDGES = np.array([0.93, 0.985, 1, 1.015, 1.07])
_BITS_TO_EARN = 32  # a component that saves less than this in all would only fit the training set's noise


@dataclass(frozen=True, eq=False)
class TransformCode:
    """Each array has a row for each component. A coefficient decodes as its centre plus a whole number of steps."""

    vectors: NDArray[Any]  # DCT frequencies, or the rows of a KLT in whole numbers
    steps: Floats
    centres: Floats  # multiples of the designed steps
    counts: Counts  # of each token

    @cached_property
    def basis(self) -> Floats:
        return _basis(self.vectors)

    @cached_property
    def lengths(self) -> Floats:
        return tokens.lengths(self.counts)

    def scaled(self, scale: float) -> "TransformCode":
        """The same code with coarser or finer steps about the same centres. The first step, fitted to tones, stays."""
        code = replace(self, steps=np.concatenate([self.steps[:1], self.steps[1:] * np.float32(scale)]))
        vars(code).update(basis=self.basis, lengths=self.lengths)  # neither depends on the steps
        return code

    def reconstruct(self, offsets: NDArray[np.int32]) -> Blocks:
        return (self.centres + offsets.astype(np.float32) * self.steps) @ self.basis


@dataclass(frozen=True)
class TransformCodes:
    own_transforms: bool = False  # a KLT for each code, in place of the DCT
    perceptual: bool = False  # the distortion of appendix D, in place of squared error; only with the DCT

    def costs(self, blocks: Blocks, codes: Sequence[TransformCode], rate_weight: float) -> Costs:
        sizes, components = np.array([len(code.steps) for code in codes], np.int32), self._components(codes)
        basis = np.concatenate([code.basis for code in codes]) if self.own_transforms else DCT
        energies = perceptual_distortion.energies(blocks) if self.perceptual else np.square(blocks).sum(axis=1)
        strips = []
        for start in range(0, len(blocks), native.STRIP):
            strip = slice(start, start + native.STRIP)
            errors, bits = measured = np.empty((2, len(codes), len(blocks[strip])), np.float32)
            coefficients = basis @ blocks[strip].T
            native.measure(coefficients, errors.shape[1], energies[strip], components, sizes, len(codes), errors, bits)
            strips.append(measured)
        errors, bits = np.concatenate(strips, axis=2)
        return np.asarray(self._block_weights(blocks) * errors + np.float32(rate_weight) * bits)

    def centroid(self, blocks: Blocks, rate_weight: float, start: TransformCode | None) -> TransformCode:
        """The transform for the blocks, then for each coefficient on its own the step of least cost."""
        vectors = klt(blocks) if self.own_transforms else np.arange(AREA, dtype=np.uint8)
        weights, block_weights = self._weights(vectors), self._block_weights(blocks)
        steps = _trial_steps(np.sqrt(rate_weight / (weights * block_weights.mean())), start)
        code = _allocate(vectors, _basis(vectors) @ blocks.T, steps, block_weights, rate_weight / weights)
        if start is None:
            return code
        # The KLT is best for coding gain, which is not quite the cost.
        new_cost, old_cost = self.costs(blocks, [code, start], rate_weight).sum(axis=1, dtype=np.float64)
        return code if new_cost <= old_cost else start

    def quantise(self, blocks: Blocks, code: TransformCode, rate_weight: float = 0) -> NDArray[np.int32]:
        """Offsets from the centres, rounded to the nearest. With a rate weight, one step nearer in where that pays."""
        exact = (blocks @ code.basis.T - code.centres) / code.steps
        nearest = np.clip(np.floor(exact + 0.5), -tokens.LARGEST_OFFSET, tokens.LARGEST_OFFSET).astype(np.int32)
        if not rate_weight:
            return nearest
        weights = np.outer(self._block_weights(blocks), self._weights(code.vectors) * np.square(code.steps))
        options = np.stack([nearest, nearest - np.sign(nearest)])
        bits = code.lengths[np.arange(len(code.steps)), tokens.token_of(options)]
        costs = weights * np.square(exact - options.astype(np.float32)) + rate_weight * bits
        return np.where(costs[1] < costs[0], options[1], nearest)

    def _components(self, codes: Sequence[TransformCode]) -> NDArray[np.void]:
        vectors = np.concatenate([code.vectors for code in codes])
        components = np.empty(len(vectors), native.COMPONENT)
        components["row"] = np.arange(len(vectors)) if self.own_transforms else vectors
        components["step"] = np.concatenate([code.steps for code in codes])
        components["centre"] = np.concatenate([code.centres for code in codes])
        components["weight"] = self._weights(vectors)
        components["lengths"] = np.concatenate([code.lengths for code in codes])
        return components

    def _weights(self, vectors: NDArray[Any]) -> Floats:
        if self.perceptual:
            return np.asarray(perceptual_distortion.FREQUENCY_WEIGHTS[vectors])
        return np.ones(len(vectors), np.float32)

    def _block_weights(self, blocks: Blocks) -> Floats:
        return perceptual_distortion.block_weights(blocks) if self.perceptual else np.ones(len(blocks), np.float32)


def _basis(vectors: NDArray[Any]) -> Floats:
    return DCT[vectors] if vectors.ndim == 1 else orthonormal(vectors)


def _allocate(
    vectors: NDArray[Any], coefficients: Floats, steps: Floats, block_weights: Floats, bit_prices: Floats
) -> TransformCode:
    """The best of each coefficient's trial steps, or none. `bit_prices` are in each one's own squared error."""
    energies = np.square(coefficients) * block_weights
    # The most that coding could save: the mean comes free, and any other offset costs a bit or more.
    prospects = np.maximum(energies - bit_prices[:, None], 0).sum(axis=1)
    prospects += np.square(coefficients @ block_weights) / block_weights.sum()
    rows = _earning(prospects / bit_prices)
    values, steps = coefficients[rows], steps[rows]
    centres = steps * np.rint(np.median(values[:, :: len(block_weights) // 256 + 1], axis=1, keepdims=True) / steps)

    errors, counts = np.zeros(steps.shape), np.zeros((*steps.shape, tokens.TOKENS), np.int32)
    native.try_steps(values, *values.shape, block_weights, steps, centres, steps.shape[1], errors, counts)
    saved_errors = energies[rows].sum(axis=1, keepdims=True, dtype=np.float64) - errors
    saved_bits = saved_errors / bit_prices[rows, None] - (counts * tokens.lengths(counts)).sum(axis=2)
    kept = _earning(saved_bits.max(axis=1))
    best = kept, saved_bits.argmax(axis=1)[kept]
    return TransformCode(vectors[rows[kept]], steps[best], centres[best], counts[best].astype(np.int64))


def _earning(saved_bits: NDArray[Any]) -> NDArray[np.intp]:
    """The first component is always kept, so that no code is empty."""
    return np.flatnonzero((saved_bits > _BITS_TO_EARN) | (np.arange(len(saved_bits)) == 0))


def _trial_steps(units: NDArray[Any], start: TransformCode | None) -> Floats:
    """For each coefficient, a wide sweep, and a narrow one about its last step: levels may have to meet a flat tone."""
    last = _HIGH_RATE_STEP * units
    if start is not None:
        last[start.vectors if start.vectors.ndim == 1 else slice(len(start.steps))] = start.steps
    steps = np.hstack([np.outer(units, _TRIAL_STEPS), np.outer(last, _TRIAL_NUDGES)])
    return np.asarray(np.clip(np.rint(steps / STEP_UNIT) * STEP_UNIT, *STEP_RANGE), np.float32)

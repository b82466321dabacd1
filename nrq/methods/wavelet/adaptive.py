"""The same tree through the range coder, with tokens and levels chosen for the least error + RATE_WEIGHT x bits.

Errors are measured in steps, so the choices follow the visual model where that is in use.
"""

from ctypes import c_int64

import numpy as np
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.methods.wavelet.steps import StepModel
from nrq.methods.wavelet.tree import COARSE_TO_FINE, OCTAVES, Tree, block_sums, enlarged, to_blocks, visited
from nrq.native import range_coder
from nrq.native import wavelet as kernels
from nrq.stages.daubechies import Band, analyse_precisely
from nrq.stages.range_coding import RangeDecoder, RangeEncoder, apportion, bit_models

RATE_WEIGHT = 0.12  # squared steps for a bit

# What things cost, roughly, before their contexts are known.
_TOKEN_BITS = 0.5
_ZERO_BITS = 0.5
_ONE_BITS = 4.0

_MOST_BYTES_PER_LEVEL = 8  # a level is under 40 decisions, and an adaptive model averages little over a bit for each
_NOTHING = np.zeros(0, np.float32)


class _TreeCoder:
    """Fills a tree octave by octave, in either direction."""

    def __init__(self, low_pass_levels: NDArray[np.int32], model: StepModel) -> None:
        step = np.float32(model.uniform_step(OCTAVES - 1))
        self.tree = Tree(low_pass_levels.astype(np.float32) * step + 128, {}, {})
        self.token_cost = c_int64()
        self._models = bit_models(np.full(kernels.MODEL_COUNT, range_coder.PROBABILITY_ONE // 2))
        self._parents = _bordered_zeros(*(side // 2 for side in low_pass_levels.shape))

    def code(self, state: range_coder.State, octave: int, targets: Band = _NOTHING, gains: Band = _NOTHING) -> None:
        occupied = visited(self.tree, octave)
        _, rows, columns = occupied.shape
        levels = _bordered_zeros(2 * rows, 2 * columns)
        bands = levels, self._parents, occupied
        kernels.code_octave(
            state, self._models, octave, rows, columns, *bands, self.token_cost, targets, gains, RATE_WEIGHT
        )
        inside = slice(kernels.MARGIN, -kernels.MARGIN)
        self.tree.levels[octave], self.tree.occupied[octave] = levels[:, inside, inside], occupied
        self._parents = levels


def encode(plane: Band, model: StepModel) -> tuple[bytes, Band, list[Band]]:
    """The stream, and the low-pass band and octaves that it decodes to."""
    low_pass, octaves = analyse_precisely(plane, OCTAVES)
    encoder = RangeEncoder()
    levels = np.rint((low_pass - 128) / model.uniform_step(OCTAVES - 1)).astype(np.int32)
    kernels.code_low_pass(encoder.reserve(levels.size * _MOST_BYTES_PER_LEVEL), levels, *levels.shape)
    coder = _TreeCoder(levels, model)
    gains = _descendant_gains(model, low_pass, octaves)

    def send_octave(octave: int, steps: Band) -> NDArray[np.int32]:
        targets = np.ascontiguousarray(to_blocks(octaves[octave] / enlarged(steps)))
        coder.code(encoder.reserve(targets.size * _MOST_BYTES_PER_LEVEL), octave, targets, gains[octave])
        return coder.tree.levels[octave]

    decoded = model.dequantise(coder.tree.low_pass, send_octave)
    return encoder.finish(), coder.tree.low_pass, decoded


def parse(stream: bytes, low_pass_shape: tuple[int, int], model: StepModel) -> tuple[Tree, dict[str, int]]:
    """The tree, and the stream's bits by part."""
    decoder, levels = RangeDecoder(stream), np.zeros(low_pass_shape, np.int32)
    if not kernels.code_low_pass(decoder.state, levels, *levels.shape):
        raise FormatError("damaged: a low-pass level is out of range")
    low_pass_cost, coder = range_coder.tell(decoder.state), _TreeCoder(levels, model)
    for octave in COARSE_TO_FINE:
        coder.code(decoder.state, octave)
    costs = {"low_pass": low_pass_cost, "tokens": coder.token_cost.value}
    costs["coefficients"] = range_coder.tell(decoder.state) - sum(costs.values())
    return coder.tree, apportion(costs, 8 * len(stream))


def _descendant_gains(model: StepModel, low_pass: Band, octaves: list[Band]) -> list[Band]:
    """For each block, from the leaves up: how far the best pruning of its descendants beats leaving them all out."""
    gains = [np.zeros_like(octaves[0][:, ::2, ::2])]
    for octave in range(OCTAVES - 1):
        sizes = np.abs(octaves[octave]) / enlarged(model.steps(octave, low_pass, dict(enumerate(octaves))))
        levels = np.maximum(np.rint(sizes), 1)
        sent = np.square(sizes) - np.square(sizes - levels) - RATE_WEIGHT * (_ONE_BITS + 2 * np.log2(levels))
        own = block_sums(np.maximum(sent, -RATE_WEIGHT * _ZERO_BITS))
        gains.append(block_sums(np.maximum(own + gains[-1], 0) - RATE_WEIGHT * _TOKEN_BITS))
    return gains


def _bordered_zeros(height: int, width: int) -> NDArray[np.int32]:
    return np.zeros((3, height + 2 * kernels.MARGIN, width + 2 * kernels.MARGIN), np.int32)

"""The coder as published: an 8-bit low-pass band, a threshold on each block's energy, and the words of Table I.

SendTree runs depth first, but a block's step needs its parent's neighbours in all three bands. So the same tokens and
words go octave by octave.
"""

import numpy as np
from bitarray import bitarray
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.methods.wavelet.steps import StepModel
from nrq.methods.wavelet.tree import COARSE_TO_FINE, OCTAVES, Tree, to_bands, to_blocks, visited
from nrq.native import wavelet as kernels
from nrq.stages.bit_strings import BitReader, BitWriter
from nrq.stages.daubechies import Band, analyse


def encode(plane: Band, model: StepModel, threshold: float) -> tuple[bytes, Band, list[Band]]:
    """The stream, and the low-pass band and octaves that it decodes to."""
    low_pass, octaves = analyse(plane, OCTAVES)
    writer = BitWriter()
    tree = Tree(_send_low_pass(writer, low_pass), {}, {})

    def send_octave(octave: int, steps: Band) -> NDArray[np.int32]:
        blocks, reached = to_blocks(octaves[octave]) / steps[..., None], visited(tree, octave)
        occupied = tree.occupied[octave] = reached & (np.square(blocks).sum(axis=-1) > threshold)
        levels = np.rint(blocks).astype(np.int32) * occupied[..., None]
        writer.fixed(occupied[reached], 1)
        writer.string.extend(words(levels[occupied].ravel()))
        return to_bands(levels)

    decoded = model.dequantise(tree.low_pass, send_octave)
    return writer.finish(), tree.low_pass, decoded


def parse(stream: bytes, low_pass_shape: tuple[int, int]) -> tuple[Tree, dict[str, int]]:
    """The tree, and the stream's bits by part."""
    reader = BitReader(stream)
    below, above = reader.fixed(2, 8).tolist()
    tree = Tree(_low_pass_values(reader.fixed(low_pass_shape, 8, "low_pass"), below, above), {}, {})
    for octave in COARSE_TO_FINE:
        occupied = tree.occupied[octave] = visited(tree, octave)
        occupied[occupied.copy()] = reader.fixed(int(occupied.sum()), 1, "tokens")
        sent = np.empty((np.count_nonzero(occupied), 4), np.int32)
        end = kernels.read_words(stream, reader.position, 8 * len(stream), sent, sent.size)
        if end < 0:
            raise FormatError("damaged: the wavelet coefficients end too soon")
        reader.advance(end - reader.position, "coefficients")
        levels = np.zeros((*occupied.shape, 4), np.int32)
        levels[occupied] = sent
        tree.levels[octave] = to_bands(levels)
    return tree, reader.bits()


def words(levels: NDArray[np.int32]) -> bitarray:
    """Table I: two bits of magnitude, a sign, and for a magnitude m above 2, m - 3 zeros and a one."""
    magnitudes = np.abs(levels)
    length = int((np.maximum(magnitudes, 2) + (magnitudes > 0)).sum(dtype=np.int64))
    packed = np.zeros(-(-length // 8), np.uint8)
    kernels.write_words(levels, levels.size, packed)
    return bitarray(packed.tobytes(), endian="big")[:length]


def _send_low_pass(writer: BitWriter, low_pass: Band) -> Band:
    """Beside a hard edge the negative tap takes the band outside 0 to 255, and then its 256 levels stretch to fit."""
    below, above = np.clip(np.rint([-low_pass.min(), low_pass.max() - 255]), 0, 255).astype(int).tolist()
    codes = np.clip(np.rint((low_pass + below) * (255 / (255 + below + above))), 0, 255).astype(np.int64)
    writer.fixed([below, above], 8)
    writer.fixed(codes, 8)
    return _low_pass_values(codes, below, above)


def _low_pass_values(codes: NDArray[np.int64], below: int, above: int) -> Band:
    return (codes * ((255 + below + above) / 255) - below).astype(np.float32)

"""The coder as published: variance quadtree -> means, or class and address -> predictive noiseless coding."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.methods.edge_cvq.classifier import EDGE_KINDS, Kind, classify, pyramid_search
from nrq.methods.edge_cvq.mosaic import CELL_SIDE, ROOT_SIDE, Mosaic
from nrq.methods.edge_cvq.noiseless import MEAN_BITS, mean_code, rank_code
from nrq.methods.edge_cvq.settings import CODINGS, Settings
from nrq.native import edge_cvq as kernels
from nrq.stages import blocks, quadtree
from nrq.stages.bit_strings import BitReader, BitWriter, PrefixCode, huffman_lengths

MEAN_STEP = 256 >> MEAN_BITS
PAPER_THRESHOLD = 58.0  # unstated; this gives the counts of blocks in the paper's Table 2

_CODING_BITS = 2
_CLASS_BITS = 2
_HUFFMAN_LENGTH_BITS = 5

Numbers = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Book:
    codewords: NDArray[np.uint8]  # (class, address, pixel)

    @property
    def size(self) -> int:
        return int(self.codewords.shape[1])

    @property
    def address_bits(self) -> int:
        return self.size.bit_length() - 1


def threshold_of(quality: float) -> float:
    """Below a variance of about 36, a codeword serves a block no better than its mean does."""
    return float(np.exp(np.interp(quality, (-20, 0, 60, 100), np.log([17000, 3000, PAPER_THRESHOLD, 36]))))


def whole_pixels(plane: NDArray[Any]) -> NDArray[np.uint8]:
    return np.asarray(np.rint(plane).clip(0, 255), np.uint8)


def encode(plane: NDArray[np.float32], threshold: float, book: Book, settings: Settings) -> tuple[bytes, Mosaic]:
    pixels = whole_pixels(plane)
    tree = quadtree.by_variance(pixels, threshold, ROOT_SIDE, CELL_SIDE)
    busy = tree.busy[tree.leaves]
    vectors = blocks.split(pixels, CELL_SIDE)[np.ravel_multi_index(tree.leaves, tree.levels.shape)]
    kinds = classify(vectors) * busy
    values = np.minimum(np.rint(tree.means(pixels) / MEAN_STEP), 2**MEAN_BITS - 1).astype(np.int32)
    for kind, codewords in zip(EDGE_KINDS, book.codewords, strict=True):
        values[kinds == kind] = pyramid_search(vectors[kinds == kind], codewords)
    symbols = np.full_like(values, kernels.UNKNOWN)
    mosaic = _predict(tree, kinds, values, symbols, book, settings)

    writer = BitWriter()
    writer.fixed([CODINGS.index(settings.means), CODINGS.index(settings.addresses)], _CODING_BITS)
    writer.fixed(settings.smoothing, 1)
    writer.fixed(tree.flags(flag_smallest=True), 1)
    writer.fixed(kinds[busy] - Kind.VERTICAL, _CLASS_BITS)
    _write(writer, settings.means, values[~busy], symbols[~busy], mean_code())
    _write(writer, settings.addresses, values[busy], symbols[busy], rank_code(book.address_bits))
    return writer.finish(), mosaic


def decode(payload: bytes, shape: tuple[int, int], book: Book) -> tuple[Mosaic, dict[str, int]]:
    """The plane, and the payload's bits by part."""
    reader = BitReader(payload)
    means, addresses = (CODINGS[number] for number in reader.fixed(2, _CODING_BITS))
    if means == "average":
        raise FormatError("damaged: the means have an unknown coding")
    settings = Settings(means=means, addresses=addresses, smoothing=bool(reader.number(1)))
    most_flags = 2 * int(np.prod(blocks.grid(shape, CELL_SIDE))) + 2
    flags = np.frombuffer(reader.string[reader.position : reader.position + most_flags].unpack(), np.uint8)
    tree, used = quadtree.parse(flags, shape, ROOT_SIDE, CELL_SIDE, flag_smallest=True)
    reader.advance(used, "quadtree")
    busy = tree.busy[tree.leaves]
    kinds = np.zeros(busy.size, np.uint8)
    kinds[busy] = reader.fixed(int(busy.sum()), _CLASS_BITS, "classes") + Kind.VERTICAL
    values, symbols = np.empty((2, busy.size), np.int32)
    values[~busy], symbols[~busy] = _read(reader, means, int((~busy).sum()), mean_code(), "means")
    values[busy], symbols[busy] = _read(reader, addresses, int(busy.sum()), rank_code(book.address_bits), "addresses")
    return _predict(tree, kinds, values, symbols, book, settings), reader.bits()


def _predict(
    tree: quadtree.Quadtree, kinds: NDArray[np.uint8], values: Numbers, symbols: Numbers, book: Book, settings: Settings
) -> Mosaic:
    """Paints the leaves, and fills in whichever of each one's value and symbol is unknown."""
    leaves = np.stack([*tree.leaves, tree.levels[tree.leaves], kinds], axis=1).astype(np.int32)
    pixels = np.zeros(blocks.padded_shape(tree.shape, CELL_SIDE), np.uint8)
    guided = settings.addresses != "average"
    kernels.predict(leaves, len(leaves), values, symbols, book.codewords, book.size, guided, pixels, *tree.levels.shape)
    return Mosaic(tree.shape, pixels, tree.levels, kinds[tree.owners], settings.smoothing)


def _write(writer: BitWriter, coding: str, values: Numbers, symbols: Numbers, code: PrefixCode) -> None:
    if coding == "fixed":
        writer.fixed(values, _width(code))
        return
    if coding == "huffman":
        code = PrefixCode(huffman_lengths(np.bincount(symbols, minlength=len(code.lengths))))
        writer.fixed(code.lengths, _HUFFMAN_LENGTH_BITS)
    writer.prefix(symbols, code)


def _read(
    reader: BitReader, coding: str, count: int, code: PrefixCode, part: str
) -> tuple[NDArray[np.int64] | int, NDArray[np.int64] | int]:
    """Values and symbols, of which one is unknown."""
    if coding == "fixed":
        return reader.fixed(count, _width(code), part), kernels.UNKNOWN
    if coding == "huffman":
        code = PrefixCode(reader.fixed(len(code.lengths), _HUFFMAN_LENGTH_BITS, "tables"))
    return kernels.UNKNOWN, reader.prefix(count, code, part)


def _width(code: PrefixCode) -> int:
    return len(code.lengths).bit_length() - 1

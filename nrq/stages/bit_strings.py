"""Fixed-length and prefix codes in a string of bits, highest bit first (formats/range-coder.md).

>>> code = PrefixCode(huffman_lengths([9, 1, 3]))
>>> writer = BitWriter()
>>> writer.fixed([5, 2], 3)
>>> writer.prefix([0, 2, 0], code)
>>> reader = BitReader(writer.finish())
>>> reader.fixed(2, 3, part="means").tolist(), reader.prefix(3, code, part="indices").tolist()
([5, 2], [0, 2, 0])
>>> reader.bits()
{'means': 6, 'indices': 4, 'padding': 6}
"""

from collections.abc import Sequence
from itertools import islice
from math import prod

import numpy as np
from bitarray import bitarray, decodetree
from bitarray.util import huffman_code, int2ba
from numpy.typing import ArrayLike, NDArray

from nrq.errors import FormatError

LONGEST_WORD = 255


def huffman_lengths(counts: ArrayLike) -> NDArray[np.uint8]:
    """The word lengths of an optimal prefix code. A symbol whose count is 0 gets length 0: no word."""
    weights = np.asarray(counts)
    lengths = np.zeros(weights.size, np.uint8)
    if used := {symbol: weight for symbol, weight in enumerate(weights.tolist()) if weight > 0}:
        for symbol, word in huffman_code(used).items():
            lengths[symbol] = len(word)
    return lengths


class PrefixCode:
    """The canonical code with these word lengths, which may be untrusted, or the code with these `words`."""

    def __init__(self, lengths: ArrayLike = (), *, words: Sequence[str] = ()) -> None:
        self.lengths = np.array([len(word) for word in words] if words else lengths, np.int64)
        self.words = dict(enumerate(map(bitarray, words))) if words else _canonical_words(self.lengths)


def _canonical_words(lengths: NDArray[np.int64]) -> dict[int, bitarray]:
    if lengths.ndim != 1 or np.any((lengths < 0) | (lengths > LONGEST_WORD)):
        raise FormatError("damaged: a prefix code has a word length that is out of range")
    words = {}
    value = previous_length = 0
    for length, symbol in sorted((length, symbol) for symbol, length in enumerate(lengths.tolist()) if length):
        value <<= length - previous_length
        if value >> length:
            raise FormatError("damaged: a prefix code has more words than its lengths allow")
        words[symbol] = int2ba(value, length, "big")
        value, previous_length = value + 1, length
    return words


class BitWriter:
    def __init__(self) -> None:
        self.string = bitarray(endian="big")

    def fixed(self, values: ArrayLike, width: int) -> None:
        """Each of `values`, in row-major order, in `width` bits (0 to 32)."""
        column = np.asarray(values, np.int64).reshape(-1, 1)
        if np.any(column >> width):
            raise ValueError(f"a value does not fit in {width} bits")
        self.string.pack(np.unpackbits(column.astype(">u4").view(np.uint8), axis=1)[:, 32 - width :].tobytes())

    def prefix(self, symbols: ArrayLike, code: PrefixCode) -> None:
        if np.size(symbols):
            self.string.encode(code.words, np.ravel(symbols).tolist())

    def finish(self) -> bytes:
        """The string, padded with zeros to a whole byte."""
        return self.string.tobytes()


class BitReader:
    """Raises FormatError where the string ends too soon or holds no word of the code. Bits are charged to `part`."""

    def __init__(self, data: bytes) -> None:
        self.string = bitarray(buffer=data, endian="big")
        self.position = 0
        self._bits: dict[str, int] = {}

    def fixed(self, shape: int | tuple[int, ...], width: int, part: str = "header") -> NDArray[np.int64]:
        count, start = _count(shape), self.position
        self.advance(count * width, part)
        digits = np.frombuffer(self.string[start : self.position].unpack(), np.uint8).reshape(count, width)
        return (digits @ (1 << np.arange(width - 1, -1, -1, dtype=np.int64))).reshape(shape)

    def number(self, width: int, part: str = "header") -> int:
        return int(self.fixed(1, width, part)[0])

    def prefix(self, shape: int | tuple[int, ...], code: PrefixCode, part: str = "header") -> NDArray[np.int64]:
        count = _count(shape)
        symbols = np.zeros(0, np.int64)
        if count:
            ahead = self.string[self.position : self.position + count * int(code.lengths.max(initial=0))]
            try:
                symbols = np.fromiter(islice(ahead.decode(decodetree(code.words)), count), np.int64)
            except ValueError:
                raise FormatError("damaged: the coded data holds no word of its prefix code") from None
            if symbols.size < count:
                raise FormatError("damaged: the coded data ends too soon")
        self.advance(int(code.lengths[symbols].sum()), part)
        return symbols.reshape(shape)

    def advance(self, count: int, part: str) -> None:
        if self.position + count > len(self.string):
            raise FormatError("damaged: the coded data ends too soon")
        self.position += count
        self._bits[part] = self._bits.get(part, 0) + count

    def bits(self) -> dict[str, int]:
        """Bits by part, with what is unread as `padding`, so that they sum to the size of the data."""
        return {**self._bits, "padding": len(self.string) - self.position}


def _count(shape: int | tuple[int, ...]) -> int:
    return prod(shape) if isinstance(shape, tuple) else int(shape)

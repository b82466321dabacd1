import doctest

import numpy as np
import pytest

from nrq.errors import FormatError
from nrq.stages import bit_strings
from nrq.stages.bit_strings import BitReader, BitWriter, PrefixCode, huffman_lengths


def test_the_example_runs():
    assert doctest.testmod(bit_strings).failed == 0


def test_canonical_words_are_those_of_rfc_1951():
    words = PrefixCode([3, 3, 3, 3, 3, 2, 4, 4]).words
    assert [words[symbol].to01() for symbol in range(8)] == ["010", "011", "100", "101", "110", "00", "1110", "1111"]


def test_huffman_lengths_meet_the_entropy_of_a_dyadic_source():
    assert huffman_lengths([8, 0, 4, 1, 2, 1]).tolist() == [1, 0, 2, 4, 3, 4]
    assert huffman_lengths([0, 5]).tolist() == [0, 1]


@pytest.mark.parametrize("width", [0, 1, 7, 32])
@pytest.mark.parametrize("shape", [(0,), (5, 3)])
def test_fields_round_trip(width, shape):
    random, code = np.random.default_rng(0), PrefixCode(words=["1", "01", "001"])
    values, symbols = random.integers(0, 1 << width, shape), random.integers(0, 3, shape)
    writer = BitWriter()
    writer.prefix(symbols, code)
    writer.fixed(values, width)
    reader = BitReader(writer.finish())
    assert np.array_equal(reader.prefix(shape, code, "symbols"), symbols)
    assert np.array_equal(reader.fixed(shape, width, "values"), values)
    assert reader.bits()["symbols"] == (symbols + 1).sum()


@pytest.mark.parametrize(
    "read",
    [
        lambda reader: reader.fixed(3, 3),
        lambda reader: reader.prefix(9, PrefixCode([1, 1])),
        lambda reader: reader.prefix(1, PrefixCode([1])),
        lambda reader: reader.prefix(1, PrefixCode([0, 0])),
        lambda reader: reader.prefix(1, PrefixCode([1, 1, 1])),
    ],
)
def test_damage_is_refused(read):
    with pytest.raises(FormatError):
        read(BitReader(b"\xff"))

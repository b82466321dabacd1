"""The C decoder, with each table of kernels, against the one that follows the specification."""

import hashlib
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from itertools import chain, repeat
from random import Random

import numpy as np
import pytest

import nrq
from nrq.codebooks import lookup
from nrq.codec.decoding import original_jpeg
from nrq.codec.jpeg import recompress
from nrq.container import file
from nrq.container.codebook import from_arrays
from nrq.container.fields import string, varint
from scripts.golden import odd_jpegs
from scripts.golden.crafted import with_payload
from scripts.golden.jpeg_scans import Scan
from scripts.golden.jpeg_writer import photograph, segments
from scripts.golden.random_jpeg import extreme_codebook, random_image
from scripts.golden.recompressed import in_bands, many_blocks, twice_compressed
from tests.methods.mixture.test_coding import portable_kernels
from tests.reference import jpeg as reference
from tests.reference.container import first_payload
from tests.reference.fields import Fields, Rejected
from tests.reference.jpeg.band import read_band
from tests.reference.jpeg.codebook import Codebook
from tests.reference.jpeg.recipe import read_recipe
from tests.reference.jpeg.slices import slice_bytes
from tests.reference.jpeg.values import Decisions

BUILT_IN = lookup.builtin("jpeg")
WASTEFUL_TABLE = bytes([*bytes(14), 128, 128, *range(256)])  # so that modelling pays
PLAIN = recompress(odd_jpegs.cases()["unmodelled-one-pixel"])


class Forger(Decisions):
    """Stands in for a stream, and writes the one that has the given numbers and decisions."""

    def __init__(self, numbers, decisions):
        self.numbers, self.decisions = iter(numbers), iter(decisions)
        self.range, self.low, self.size = 2**64 - 1, 0, 8

    def narrow(self, start, length):
        self.low, self.range = self.low + start, length
        if self.range < 2**32:
            self.low, self.range, self.size = self.low << 32, self.range << 32, self.size + 4

    def bits(self, n):
        value, unit = next(self.numbers), self.range >> n
        self.narrow(unit * value, unit)
        return value

    def decision(self, probability):
        self.code = 0 if next(self.decisions) else self.range
        return super().decision(probability)

    def finish(self):
        self.written = (-(-self.low >> 32)).to_bytes(self.size - 4)


def forged(forgery, forger, book):
    """With its stream and the longest slices that it can have; and the bytes that it restores."""
    _, [image] = read_recipe(replace(forgery, lengths=[1] * len(forgery.notes)).recipe())
    planes = read_band(forger, Codebook(book.arrays), image, image.bands[0])
    slices = [slice_bytes(image, scan, image.bands[0], planes, scan.slices[0][1]) for scan in image.scans]
    return replace(forgery, lengths=[*map(len, slices)], stream=forger.written), b"".join([forgery.literals, *slices])


def decisions(dice, ones):
    """In runs, so that some exponents are the longest."""
    while True:
        yield from [dice.random() < ones] * dice.choice([1, 1, 1, 1, 1, 2, 2, 20])


def restored_by_c(content, book=BUILT_IN):
    """None if it is refused."""
    results = set()
    for kernels in nullcontext(), portable_kernels():
        with kernels:
            try:
                results.add(original_jpeg(content, codebook=book, threads=1))
            except (nrq.FormatError, nrq.CodebookError):
                results.add(None)
    (result,) = results
    return result


def holding(payload, book=BUILT_IN):
    return with_payload(PLAIN, payload, codebook_id=book.id)


def both_agree(payload):
    """Whether they took it. It is given the hash of what the reference makes, so that only its rules can refuse it."""
    try:
        _, expected = reference.rebuild(payload, BUILT_IN.arrays, len(holding(payload)))
    except Rejected:
        with pytest.raises(nrq.FormatError) as refusal:
            original_jpeg(holding(payload))
        assert str(refusal.value) != refusal_for_the_hash()
        return False
    fields = Fields(payload)
    payload = varint(fields.varint()) + hashlib.sha256(expected).digest()[:8] + fields.rest()[8:]
    assert restored_by_c(holding(payload)) == expected
    return True


@cache
def refusal_for_the_hash():
    content = holding(b"\1" + bytes(8) + string(b"\0" + string(b"x")))
    with pytest.raises(Rejected, match="hash"):
        reference.restore(content, [bytes(BUILT_IN)])
    with pytest.raises(nrq.FormatError) as refusal:
        original_jpeg(content)
    return str(refusal.value)


def streams_of(content):
    return reference.read_payload(*first_payload(content, 12, [bytes(BUILT_IN)]), len(content)).streams


def assert_both_restore(content, jpeg):
    assert reference.restore(content, [bytes(BUILT_IN)]) == jpeg == restored_by_c(content)


@pytest.mark.parametrize("name", ["two-components", "progressive-all-corrections-held", "restarts-one-missing"])
def test_real_files(name):
    content = recompress(jpeg := odd_jpegs.cases()[name])
    assert len(streams_of(content)) == 1
    assert_both_restore(content, jpeg)


@pytest.mark.parametrize("name", ["padding-mixed", "progressive-odd-run-ends", "damaged-progressive"])
def test_real_files_in_tiny_bands(name):
    content = in_bands(jpeg := odd_jpegs.cases()[name])
    assert len(streams_of(content)) > 2
    assert_both_restore(content, jpeg)


@pytest.mark.parametrize(("make", "rugged_and_period"), [(many_blocks, (0, 3)), (twice_compressed, (1, 3))])
def test_each_way_of_learning(make, rugged_and_period):
    content = recompress(jpeg := make(), effort=7)
    stream = Decisions(*streams_of(content))
    assert (stream.bits(1), stream.bits(4) + 1) == rugged_and_period
    assert_both_restore(content, jpeg)


def test_neighbouring_dcs_at_both_ends_of_the_range_under_a_steep_guide():
    picture = photograph([(1, 1)] * 2, 40, 24)
    picture.planes[1][:] = 8 * picture.planes[0]
    picture.planes[0][1, 2, 0], picture.planes[0][2, 1, 0] = 32767, -32768
    scans = [*(Scan([0, 1], 0, 0, shift, shift < 2) for shift in (2, 1, 0)), Scan([0], 1, 63), Scan([1], 1, 63)]
    jpeg = b"".join(segments(picture, scans, tables_for=lambda _: dict.fromkeys([0, 1, 16, 17], WASTEFUL_TABLE)))
    content = in_bands(jpeg, 100)
    assert len(streams_of(content)) == 1
    assert_both_restore(content, jpeg)


@pytest.mark.parametrize("shift", [None, 0, 4, 9])
@pytest.mark.parametrize(
    "samplings", [[(2, 2), (2, 1), (1, 1), (1, 1)], [(1, 2), (1, 1), (3, 1)], [(3, 1), (2, 2), (1, 1)]], ids=str
)
def test_random_streams_and_notes_under_ordinary_and_extreme_codebooks(samplings, shift):
    dice = Random(f"{samplings} {shift}")
    book = BUILT_IN if shift is None else extreme_codebook(dice.getrandbits(32), shift=shift)
    numbers = [number for _ in samplings for number in (dice.getrandbits(1), dice.getrandbits(4), dice.choice([9, 63]))]
    forger = Forger(numbers, decisions(dice, dice.choice([0.15, 0.4])))
    forgery, expected = forged(random_image(dice, samplings, 27, 19, odd_scans=24), forger, book)
    assert restored_by_c(holding(forgery.payload(expected), book), book) == expected
    for scan in range(len(forgery.lengths)):
        longer = replace(forgery, lengths=[length + (n == scan) for n, length in enumerate(forgery.lengths)])
        with pytest.raises(nrq.FormatError) as refusal:
            original_jpeg(holding(longer.payload(), book), codebook=book)
        assert str(refusal.value) != refusal_for_the_hash()


def test_a_bias_stops_at_its_limit():
    """Every block is a DC of the longest exponent. Its mantissa is ones, against all odds, and at last zeros."""
    logits = np.zeros_like(BUILT_IN.arrays["table.size_logits"])
    squash = np.array([*repeat(1, 1023), 2000], np.uint16)
    book = from_arrays(BUILT_IN.method_id, {**BUILT_IN.arrays, "table.squash": squash, "table.size_logits": logits})
    forger = Forger([1, 15, 0], chain([1] * 33 * 560, ([1] * 18 + [0] * 15) * 40))
    forgery, expected = forged(random_image(Random(0), [(1, 1)], 240, 160, odd_scans=0), forger, book)
    assert restored_by_c(holding(forgery.payload(expected), book), book) == expected


def test_damaged_payloads_are_restored_alike_or_refused_alike():
    dice, outcomes = Random(0), []
    forgery = random_image(dice, [(1, 1)] * 2, 9, 8, odd_scans=4)
    forgery, _ = forged(forgery, Forger([1, 0, 9] * 2, decisions(dice, 0.6)), BUILT_IN)
    payload = replace(forgery, lengths=[length // 2 for length in forgery.lengths]).payload()
    # Most of it is literals, steps and the symbols of tables, which may be anything.
    fields = [at for at in range(len(payload)) if max(payload[at : at + 4]) < 64 or at > len(payload) - 200]
    for at in [0, 1, 10, 11, 12, *dice.sample(fields, 200)]:
        damaged = bytearray(payload)
        damaged[at] ^= 1 << dice.randrange(8)
        outcomes.append(both_agree(bytes(damaged)))
    assert 20 < sum(outcomes) < len(outcomes) - 20


def test_a_stream_must_end_with_its_decisions():
    dice = Random(0)
    forgery, _ = forged(random_image(dice, [(1, 1)], 8, 8), Forger([0, 0, 0], decisions(dice, 0.3)), BUILT_IN)
    payload = forgery.payload()
    assert both_agree(payload)
    assert not any(map(both_agree, [payload + b"\0", payload[:-8], payload[: -len(forgery.stream)]]))
    assert not both_agree(first_payload(PLAIN, 12, [bytes(BUILT_IN)])[0] + b"\0")


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("table.first_logits", lambda array: np.append(array[1:], np.uint16(1024))),
        ("table.size_logits", lambda array: np.append(array[1:], np.uint16(1024))),
        ("table.squash", lambda array: np.append(array[1:], np.uint16(0))),
        ("luma.own", lambda array: array[1:]),
        ("luma.start", lambda array: array.reshape(3, 32)),
        ("chroma.start", lambda array: array.view(np.uint16)),
    ],
)
def test_both_refuse_a_spoilt_codebook(name, spoil):
    book = from_arrays(BUILT_IN.method_id, {**BUILT_IN.arrays, name: spoil(BUILT_IN.arrays[name])})
    content = holding(file.read(PLAIN).frames[0].tiles[0][0], book)
    assert restored_by_c(content, book) is None
    with pytest.raises(Rejected):
        reference.restore(content, [bytes(book)])

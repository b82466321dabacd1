"""Each limit falls where formats/ says, in every reader. Files are only opened, so no refusal waits for a payload."""

from contextlib import suppress

import pytest

import nrq
from nrq.codebooks import lookup
from nrq.codec.decoding import original_jpeg
from nrq.container import file, preview, sides
from nrq.native.jpeg import Restorer
from nrq.native.libnrq import Decoder
from scripts.golden.misreading import AT_HAND
from tests.formats import boundaries
from tests.formats.boundaries import ABSENT, REFUSED, REFUSED_JPEGS
from tests.libnrq.test_container_parity import icc_by_libnrq
from tests.reference import container, jpeg
from tests.reference.container import sheets
from tests.reference.container.sections import PHOTOSHOP
from tests.reference.fields import Rejected
from tests.reference.methods import SECOND_DECODERS

at_and_past = pytest.mark.parametrize("past", [0, 1], ids=["at", "past"])


def each(limits):
    huge = ("frames", "embedded codebook", "recipe", "preview's place")  # their files take seconds to make and read
    return pytest.mark.parametrize("limit", [pytest.param(x, marks=[pytest.mark.slow] * (x in huge)) for x in limits])


def succeeds(function, *arguments):
    with suppress(Rejected, nrq.NrqError):
        return bool(function(*arguments))
    return False


def open_by_python(data):
    parsed = file.read(data)
    return not parsed.embedded or lookup.model(parsed.embedded)


@pytest.fixture(autouse=True)
def second_reader_skips_payloads(monkeypatch):
    for module in (container, sheets):
        monkeypatch.setattr(module, "decode_frames", lambda *_: None)


@at_and_past
@each(REFUSED)
def test_a_file_is_refused(limit, past):
    data = REFUSED[limit](past)
    assert succeeds(open_by_python, data) != past
    assert (icc_by_libnrq(data) is None) == past
    assert succeeds(container.decode, data, SECOND_DECODERS, AT_HAND) != past


@at_and_past
@each(REFUSED_JPEGS)
def test_a_jpeg_is_refused(limit, past):
    data = REFUSED_JPEGS[limit](past)
    assert succeeds(Restorer, Decoder(data, lookup.model(lookup.builtin("jpeg")).native)) != past
    assert succeeds(jpeg.read_payload, *container.first_payload(data, 12, AT_HAND), len(data)) != past


@at_and_past
@each(ABSENT)
def test_a_section_counts_as_absent(limit, past):
    data = ABSENT[limit](past)
    ours, theirs = file.read(data), container.decode(data, SECOND_DECODERS)
    present = {
        "later": lambda: (ours.metadata.photoshop, theirs.metadata.get(PHOTOSHOP)),
        "pages": lambda: (ours.pages, theirs.pages),
        "sides": lambda: (succeeds(sides.read, ours, len(data), None), theirs.sides),
        "previ": lambda: (preview.read(data), succeeds(container.decode_preview, data, SECOND_DECODERS)),
    }[limit[:5]]()
    assert [bool(each) for each in present] == [not past] * 2


@at_and_past
def test_the_size_of_a_codebook_on_its_own(past):
    assert succeeds(nrq.Codebook, boundaries.codebook_of_size(2**26 + past)) != past


def test_the_limit_on_pixels_holds_a_jpegs_blocks_whatever_its_frame_claims():
    """Its streams are empty, so where the limit lets it pass, the first band fails."""
    data, pixels = boundaries.of_blocks(512, 1024, 512), 8 * (512 * 1024 - 2**18)
    with pytest.raises(nrq.FormatError):
        original_jpeg(data, max_pixels=pixels)
    for decode in (nrq.decode, nrq.restore):
        with pytest.raises(nrq.LimitError):
            decode(data, max_pixels=pixels - 1)

"""Python, libnrq and the second reader each find a preview. They must agree on every start of every file."""

import ctypes
import io
from functools import cache

import numpy as np
import pytest

import nrq
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.container import file, preview
from nrq.container.fields import packed
from nrq.container.sections import Section
from nrq.imaging.picture import Metadata, Picture
from nrq.native import libnrq
from nrq.native.libnrq import Error
from nrq.native.library import kernel
from scripts.golden.forging import with_checksum
from tests.codec.pictures import frame
from tests.container.damage import flipped_bits, mutations, truncations
from tests.libnrq.test_container_parity import metadata_of
from tests.reference import container as reference
from tests.reference.container.tiles import Method
from tests.reference.fields import Rejected

FULL_SIZE = 9, 7
BLANKS = {14: Method("channels", 1024, lambda _, height, width, channels, *__: np.zeros((height, width, channels)))}


class Found(ctypes.Structure):
    _fields_ = (("size", ctypes.c_size_t), ("full_width", ctypes.c_uint32), ("full_height", ctypes.c_uint32))


open_preview = kernel(
    "nrq_decoder_open_preview",
    ctypes.c_int,
    *(ctypes.POINTER(ctypes.c_void_p), ctypes.POINTER(Found), ctypes.c_char_p, ctypes.c_size_t, ctypes.c_void_p),
)


@cache
def exact(width, height, frames=1, **metadata):
    picture = Picture((frame(height=height, width=width),) * frames, Metadata(**metadata))
    return encode_picture(picture, EncodeOptions(lossless=True))


def whole(inner=None, full_size=FULL_SIZE):
    outer = exact(*FULL_SIZE, icc=b"outer", exif=b"exif", png_colour=(("sRGB", b"\0"),))
    return preview.add(outer, inner or exact(2, 1), full_size)


def start_of(data):
    return preview.take_start(io.BytesIO(data).read)


def by_libnrq(data):
    decoder, found = ctypes.c_void_p(), Found()
    error = open_preview(decoder, found, data, len(data), None)
    assert bool(decoder) == (not error)
    profile = metadata_of(decoder, Section.ICC) if decoder else None
    icc = profile and ctypes.string_at(profile.data, profile.size)
    libnrq._close_decoder(decoder)
    return error, found, icc


def agreed(data):
    """The full size and the profile, or None."""
    error, found, icc = by_libnrq(data)
    result = None if error else ((found.full_width, found.full_height), icc)
    ours = preview.read(data)
    assert result == (ours and (ours.full_size, ours.parsed.metadata.icc or b""))
    try:
        picture, full_size = reference.decode_preview(data, BLANKS)
        assert result == (full_size, picture.metadata.get(Section.ICC, b""))
    except Rejected:
        assert result is None
    return result


def test_each_start_asks_for_more_and_never_for_too_much():
    start = start_of(whole())
    for part in truncations(start):
        error, found, _ = by_libnrq(part)
        assert (error, agreed(part)) == (Error.NEEDS_MORE, None)
        assert len(part) < found.size <= len(start)
    assert agreed(start) == agreed(whole()) == (FULL_SIZE, b"outer")
    assert by_libnrq(whole())[1].size == len(start)


def test_a_file_without_one_is_known_from_its_first_bytes():
    start = start_of(exact(*FULL_SIZE))
    assert (len(start), by_libnrq(start)[0]) == (7, Error.NO_PREVIEW)
    assert by_libnrq(b"\x89PNG")[0] == Error.NOT_NRQ


def test_its_checksum_covers_all_before_it():
    assert not any(map(agreed, flipped_bits(start_of(whole()))))


def test_they_judge_mutants_alike():
    start = start_of(whole())
    assert 20 < sum(bool(agreed(with_checksum(mutant))) for mutant in mutations(start[:-4], 1000)) < 500


def test_the_files_profile_replaces_the_previews_own():
    inner = exact(2, 1, icc=b"inner")
    assert agreed(whole(inner))[1] == b"outer"
    assert agreed(preview.add(exact(*FULL_SIZE), inner, FULL_SIZE))[1] == b"inner"


@pytest.mark.parametrize(
    "make",
    [
        lambda: whole(exact(2, 1, frames=2)),
        lambda: whole(exact(10, 1)),
        lambda: whole(exact(1025, 1), (2000, 9)),
        lambda: whole(full_size=(2**24 + 1, 9)),
        lambda: whole(b"junk"),
        lambda: file.with_first_section(whole(), Section.XMP, packed(b"<x/>")),
    ],
    ids=["two frames", "larger than the picture", "too wide", "full size", "no file", "not first"],
)
def test_an_invalid_one_is_absent_and_does_no_harm(make):
    assert agreed(make()) is None
    assert nrq.info(make()).preview is None
    assert np.array_equal(nrq.decode(make()), nrq.decode(exact(*FULL_SIZE)))

from dataclasses import replace

import numpy as np
import pytest

import nrq
from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.container import file, sides
from nrq.container.fields import string
from nrq.imaging.arrays import frame_of
from nrq.imaging.picture import Metadata, Picture, SideKind, SidePicture
from nrq.imaging.writing import write_picture

NOISE = np.random.default_rng(0).integers(0, 256, (64, 96, 3), np.uint8)
RAMP = np.add.outer(4 * np.arange(16), 8 * np.arange(24)).astype(np.uint8)
GAINS = SidePicture(SideKind.GAIN_MAP, frame_of(RAMP), Metadata(xmp=b"<gains/>"))
DEPTHS = SidePicture(SideKind.DEPTH_MAP, frame_of(NOISE[:32, :48, 0] * np.uint16(257)))
PICTURE = Picture((frame_of(NOISE),), sides=(GAINS, DEPTHS))


@pytest.fixture(scope="module")
def exact():
    return encode_picture(PICTURE, EncodeOptions(lossless=True))


def test_side_pictures_are_as_exact_as_their_picture(exact):
    for side, original in zip(decode_picture(exact).sides, PICTURE.sides, strict=True):
        assert (side.kind, side.metadata) == (original.kind, original.metadata)
        assert np.array_equal(side.frame.samples, original.frame.samples)


def test_they_share_a_size_target():
    data = encode_picture(PICTURE, EncodeOptions(size=1500, effort=1))
    assert (
        1400 < len(data) <= 1500 < len(file.read(encode_picture(PICTURE, EncodeOptions(lossless=True))).side_pictures)
    )
    assert [side.frame.samples.shape for side in decode_picture(data).sides] == [(16, 24, 1), (32, 48, 1)]


def test_a_flat_pictures_psnr_does_not_ruin_them():
    flat = Picture((frame_of(np.full_like(NOISE, 128)),), sides=(GAINS,))
    (side,) = decode_picture(encode_picture(flat, EncodeOptions(psnr=30, method="mixture", effort=1))).sides
    assert np.abs(side.frame.samples[..., 0] - RAMP.astype(int)).max() < 8


def test_they_are_cropped_with_the_picture(exact):
    assert np.array_equal(decode_picture(exact, crop=(8, 4, 40, 20)).sides[0].frame.samples[..., 0], RAMP[1:6, 2:12])
    between = decode_picture(exact, crop=(10, 10, 40, 20)).sides[0].frame.samples[..., 0]
    assert np.array_equal(between, RAMP[2:7, 2:12] + 2 + 4)
    assert decode_picture(exact, crop=(10, 10, 41, 3)).sides[0].frame.samples.shape == (3, 41, 1)


def test_they_count_towards_the_limit_on_pixels(exact):
    picture = decode_picture(exact, max_pixels=PICTURE.pixels + RAMP.size)
    assert not picture.sides and "past the limit" in picture.notes[0]


def test_a_damaged_section_is_absent_and_an_unknown_kind_is_skipped(exact):
    parsed = file.read(exact)
    damaged = file.write(replace(parsed, side_pictures=sides.write([(SideKind.GAIN_MAP, b"rubbish")])))
    assert np.array_equal(nrq.decode(damaged), NOISE)
    assert decode_picture(damaged).notes[0].startswith("left out the side pictures")
    newer = file.write(replace(parsed, side_pictures=b"\x63" + string(b"new") + bytes(parsed.side_pictures)))
    assert len(decode_picture(newer).sides) == 2


@pytest.mark.parametrize("fault", ["too many", "cut short", "two frames"])
def test_a_section_that_breaks_a_rule_is_absent(exact, fault):
    parsed = file.read(exact)
    _, gains, inner = sides.read(parsed, len(exact), None)[0]
    body = {
        "too many": (b"\0" + string(gains)) * 17,
        "cut short": bytes(parsed.side_pictures)[:-1],
        "two frames": b"\0" + string(file.write(replace(inner, frames=inner.frames * 2))),
    }[fault]
    picture = decode_picture(file.write(replace(parsed, side_pictures=body)))
    assert not picture.sides and np.array_equal(picture.frames[0].samples, NOISE)


def test_a_plain_decode_does_not_look_at_them(exact, monkeypatch):
    monkeypatch.delattr(sides, "read")
    assert np.array_equal(nrq.decode(exact), NOISE)


def test_a_format_with_no_place_for_them_says_so():
    notes = []
    write_picture(PICTURE, "png", notes)
    assert notes == ["left out the gain map, the depth map, which nrq cannot write into PNG"]

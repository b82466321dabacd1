import json
from dataclasses import asdict
from fractions import Fraction

import pytest

import nrq
from nrq.codec.encoding import encode_picture
from nrq.codec.inspection import blocks
from nrq.codec.options import EncodeOptions
from nrq.container import limits
from nrq.imaging.picture import Colour, Metadata, Picture
from tests.codec.pictures import frame

pytestmark = pytest.mark.usefixtures("toys")


@pytest.fixture
def data(toys):
    frames = (frame(Colour.CMYK, True, 10, 20, 200, duration=Fraction(1, 4)),) * 2
    return encode_picture(Picture(frames, Metadata(xmp=b"<x/>"), plays=2), EncodeOptions())


def test_info_describes_the_file_in_plain_values(data):
    described = json.loads(json.dumps(asdict(nrq.info(data))))
    bits = described.pop("bits")
    assert list(bits) == ["header", "indices", "alpha", "metadata"]
    assert sum(bits.values()) == 8 * len(data) and bits["metadata"] == 8 * 6
    assert described == {
        "key_frames": [0, 1],
        "preview": None,
        "side_pictures": [],
        "format_version": 1,
        "width": 200,
        "height": 20,
        "channels": 5,
        "bit_depth": 10,
        "colour": "cmyk",
        "alpha": True,
        "signed": False,
        "tiles": 2,
        "frames": 2,
        "duration": 0.5,
        "plays": 2,
        "method": "mixture",
        "codebook": None,
        "codebook_source": None,
        "metadata": ["xmp"],
        "bytes": len(data),
        "bpp": len(data) / 1000,
        "details": {"kind": "toy"},
    }


def test_info_does_not_parse_payloads_past_the_limit_on_pixels(data, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PIXELS", 100)
    assert set(nrq.info(data).bits) == {"header", "payload", "metadata"}


def test_blocks_are_placed_in_the_frame(data):
    assert blocks(data).tolist() == [[0, 0, 128, 20, 7], [128, 0, 72, 20, 7]]

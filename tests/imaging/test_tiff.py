import io

import numpy as np
import pytest
import tifffile
from PIL import Image

from nrq.errors import PictureError
from nrq.imaging.arrays import to_array
from nrq.imaging.picture import Colour, Picture
from nrq.imaging.reading import read_picture
from nrq.imaging.writing import write_picture
from tests.imaging.samples import described, frame, noise, opened, saved
from tests.imaging.tiffs import tiff


def samples_of(data):
    return to_array(read_picture(data).frames[0])


@pytest.mark.parametrize(
    "keywords", [{"compression": "lzw"}, {"byteorder": ">"}, {"bigtiff": True}, {"tile": (16, 16)}], ids=str
)
def test_deep_colour_is_whole(keywords):
    picture = read_picture(tiff(noise(3, 16), photometric="rgb", **keywords))
    assert np.array_equal(picture.frames[0].samples, noise(3, 16))
    assert not picture.notes


def test_separate_planes():
    data = tiff(np.moveaxis(noise(), 2, 0), photometric="rgb", planarconfig="separate")
    assert np.array_equal(samples_of(data), noise())


def test_signed_samples_keep_their_sign():
    samples = noise(1, 16)[..., 0].view(np.int16)
    picture = read_picture(tiff(samples))
    assert np.array_equal(picture.frames[0].samples[..., 0], samples.astype(int) + 32768)
    assert np.array_equal(tifffile.imread(io.BytesIO(write_picture(picture, "tiff"))), samples)


@pytest.mark.parametrize(
    ("mode", "compression"), [("1", "group4"), ("1", "group3"), ("P", "tiff_lzw"), ("RGB", "jpeg"), ("YCbCr", "jpeg")]
)
def test_agrees_with_libtiff(mode, compression):
    data = saved(Image.fromarray(noise()).convert(mode), "tiff", compression=compression)
    expected = np.asarray(opened(data).convert("L" if mode == "1" else "RGB"))
    assert np.abs(samples_of(data) - expected.astype(int)).max() <= (2 if compression == "jpeg" else 0)


def test_white_is_zero():
    assert np.array_equal(samples_of(tiff(noise(1)[..., 0], photometric="miniswhite")), 255 - noise(1)[..., 0])


def test_premultiplied_alpha_is_made_straight():
    data = tiff(np.full((2, 2, 4), (10, 20, 51, 51), np.uint8), photometric="rgb", extrasamples=["assocalpha"])
    assert samples_of(data)[0, 0].tolist() == [50, 100, 255, 51]


def test_pages_of_every_kind_round_trip_with_their_tags():
    pages = (frame(), frame(1, 1, width=9), frame(5, 16, Colour.CMYK), frame(2, height=3), frame(1, 16, signed=True))
    picture = read_picture(write_picture(Picture(pages, described()), "tiff"))
    for page, read in zip(pages, picture.frames, strict=True):
        assert (read.colour, read.depth, read.signed) == (page.colour, page.depth, page.signed)
        assert np.array_equal(read.samples, page.samples)


def test_private_tags_survive():
    data = tiff(noise(), extratags=[(33550, "d", 3, (0.5, 0.25, 0.0), False), (33723, "I", 2, (1, 2), False)])
    with tifffile.TiffFile(io.BytesIO(write_picture(read_picture(data), "tiff"))) as written:
        assert written.pages[0].tags[33550].value == (0.5, 0.25, 0.0)
        assert written.pages[0].tags[33723].value == b"\1\0\0\0\2\0\0\0"


def test_lost_pages_are_an_error():
    data = write_picture(Picture((frame(), frame(), frame())), "tiff")
    with tifffile.TiffFile(io.BytesIO(data)) as written:
        cut = written.pages[2].offset
    with pytest.raises(PictureError, match="cut short"):
        read_picture(data[:cut])


@pytest.mark.parametrize(
    ("samples", "keywords", "cause"),
    [
        (np.zeros((4, 4), np.float32), {}, "floating-point"),
        (np.zeros((4, 4), np.uint32), {}, "32-bit"),
        (noise(), {"photometric": "itulab"}, "ITULAB"),
        (noise(7), {"photometric": "minisblack", "planarconfig": "contig"}, "7 channels"),
        (np.zeros((5, 8, 8), np.uint8), {"imagej": True, "truncate": True}, "stack"),
    ],
)
def test_what_cannot_be_kept_says_what_to_do(samples, keywords, cause):
    with pytest.raises(PictureError, match=f"{cause}.* first"):
        read_picture(tiff(samples, **keywords))

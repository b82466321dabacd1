import io
import re
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from PIL import Image
from skimage import data

import nrq
import nrq.pillow
from nrq.codebooks import lookup
from nrq.codec import previews
from nrq.codec.decoding import decode_preview
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.codec.shrinking import shrunk
from nrq.container import preview
from nrq.container.codebook import from_arrays
from nrq.container.file import checksum
from nrq.imaging.metrics import psnr
from nrq.imaging.picture import Colour, Frame, Metadata, Page, Picture
from tests.codec.pictures import frame

PHOTO = data.astronaut()[:256, :384]


@cache
def with_preview():
    return nrq.encode(PHOTO, preview=True, effort=1)


def start_of(file):
    return preview.take_start(io.BytesIO(file).read)


def share(file):
    return len(start_of(file)) / len(file)


@pytest.fixture
def large(monkeypatch):
    """Makes PHOTO count as a large picture."""
    monkeypatch.setattr(previews, "DEFAULT_ABOVE_PIXELS", 256 * 384 - 1)


def test_a_picture_over_two_megapixels_has_one_within_its_share():
    grey = np.tile(data.camera(), (3, 3))[:1400, :1440]
    file = nrq.encode(grey, effort=1)
    assert nrq.info(file).preview["width"] >= 128
    assert 0.005 < share(file) <= 0.015


@pytest.mark.parametrize("options", [{"preview": False}, {"lossless": True}, {"max_error": 2}], ids=str)
def test_which_large_pictures_have_none(large, options):
    assert nrq.info(nrq.encode(PHOTO, effort=1, **options)).preview is None


def test_it_leaves_the_picture_alone_and_is_accounted_for():
    plain, info = nrq.encode(PHOTO, effort=1), nrq.info(with_preview())
    assert nrq.info(plain).preview is None
    assert np.array_equal(nrq.decode(with_preview()), nrq.decode(plain))
    assert info.preview == {"width": 256, "height": 171}
    assert info.bits["preview"] // 8 == len(with_preview()) - len(plain) - 3


def test_the_start_of_a_file_is_enough():
    start = start_of(with_preview())
    small = nrq.decode(start, preview=True)
    assert psnr(np.array(Image.fromarray(PHOTO).resize((256, 171), Image.Resampling.BOX)), small) > 24
    with pytest.raises(nrq.FormatError, match="cut short"):
        nrq.decode(start[:-1], preview=True)
    with pytest.raises(nrq.LimitError):
        nrq.decode(start, preview=True, max_pixels=256 * 171 - 1)


def test_without_a_usable_one_the_first_frame_is_shrunk():
    plain = nrq.encode(np.tile(PHOTO[:64], (1, 2, 1)), effort=1)
    expected = nrq.decode(plain, preview=True)
    assert expected.shape == (43, 512, 3)
    inner = nrq.encode(PHOTO[:8, :8], method="mixture")
    unknown_codebook = inner[:6] + bytes(8) + inner[14:-4]
    for bad in (b"junk", unknown_codebook + checksum([unknown_codebook])):
        file = preview.add(plain, bad, (768, 64))
        assert np.array_equal(nrq.decode(file, preview=True), expected)
        assert np.array_equal(nrq.decode(file), nrq.decode(plain))


@pytest.mark.parametrize("options", [{"crop": (0, 0, 4, 4)}, {"frame": 1}])
def test_it_has_no_parts(options):
    with pytest.raises(nrq.OptionError, match="preview and"):
        nrq.decode(with_preview(), preview=True, **options)


@pytest.mark.parametrize(("size", "asked"), [(30_000, None), (30_000, True), (3000, True)])
def test_a_size_target_counts_it(large, size, asked):
    file = nrq.encode(PHOTO, size=size, preview=asked, effort=1)
    assert 0.98 * size <= len(file) <= size
    assert nrq.info(file).preview
    assert share(file) <= (0.26 if asked else 0.0155)


def test_its_share_is_of_the_file_and_not_of_a_generous_target(large):
    file = nrq.encode(PHOTO, size=10**7, method="mixture", effort=1)
    assert nrq.info(file).preview
    assert share(file) <= 0.0155


def test_a_refusal_names_a_size_that_fits_with_the_preview():
    with pytest.raises(nrq.TargetError, match="leaving out the preview") as refusal:
        nrq.encode(PHOTO[:96, :96], size=60, preview=True, effort=1)
    size = int(re.search(r"possible is (\d+)", str(refusal.value))[1])
    assert nrq.info(nrq.encode(PHOTO[:96, :96], size=size, preview=True, effort=1)).preview


def test_it_has_the_colours_of_its_file_and_no_other_metadata():
    metadata = Metadata(icc=b"profile", xmp=b"<x/>", png_colour=(("sRGB", b"\0"),))
    frames = tuple(frame(alpha=True, seed=seed, duration=Fraction(1)) for seed in range(2))
    frames[0].samples[:, :30, 3] = 0
    file = encode_picture(Picture(frames, metadata), EncodeOptions(preview=True, lossless=True))
    small = decode_preview(start_of(file))
    assert small.metadata == Metadata(icc=metadata.icc, png_colour=metadata.png_colour)
    assert file.count(b"profile") == 1
    assert not small.frames[0].samples[:, :30, 3].any()
    assert psnr(frames[0].samples[:, 30:], small.frames[0].samples[:, 30:]) > 25


def test_it_opens_without_the_users_codebook():
    builtin = lookup.builtin("mixture")
    book = from_arrays(builtin.method_id, {**builtin.arrays, "zz": np.zeros(1, np.uint8)})
    file = nrq.encode(PHOTO[:64, :64], codebook=book, preview=True, effort=1)
    assert nrq.decode(file, preview=True).shape == (64, 64, 3)
    with pytest.raises(nrq.CodebookError):
        nrq.decode(file)


def test_pillow_drafts_from_it_if_it_is_large_enough():
    small = nrq.decode(with_preview(), preview=True)
    with Image.open(io.BytesIO(with_preview())) as image:
        assert image.draft(None, (257, 100)) is None
        assert image.draft("RGB", (128, 128)) == ("RGB", (0, 0, 256, 171))
        assert np.array_equal(image, small)
        assert image.draft("RGB", (8, 8)) is None
    for size, gap, is_used in ((256, 2.0, True), (256, None, False), (300, 2.0, False)):
        with Image.open(io.BytesIO(with_preview())) as image:
            image.thumbnail((size, size), reducing_gap=gap)
            assert image.width == size
            assert np.array_equal(image, small) == is_used


def test_pillow_still_takes_webps_keywords():
    Image.fromarray(PHOTO[:8, :8]).save(output := io.BytesIO(), "nrq", lossless=True, alpha_quality=50, exact=True)
    assert np.array_equal(nrq.decode(output.getvalue()), PHOTO[:8, :8])


def test_shrinking_takes_the_mean_of_each_area():
    samples = frame(depth=16, height=21, width=35).samples
    means = samples.repeat(2, 0).repeat(2, 1).reshape(6, 7, 10, 7, 3).mean((1, 3))
    assert np.abs(shrunk(Frame(samples, Colour.RGB, 16), 10).samples - means).max() < 0.6


def test_shrinking_ignores_hidden_colour_and_bands_and_gives_greys():
    pair = np.array([[[1, 1], [0, 0]]], np.uint8)
    assert shrunk(Frame(pair, Colour.GREY, 1), 1).samples.tolist() == [[[255, 128]]]
    assert shrunk(Frame(pair, Colour.GREY, 1, page=Page(has_band=True)), 1).samples.tolist() == [[[128]]]

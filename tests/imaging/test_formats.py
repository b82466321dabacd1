"""What holds for every format, checked against Pillow."""

import contextlib
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps, ImageSequence

from nrq.errors import LimitError, NrqError, PictureError
from nrq.imaging.arrays import to_array
from nrq.imaging.formats import BY_NAME
from nrq.imaging.picture import Colour, Metadata, Picture
from nrq.imaging.reading import SNIFF_BYTES, read_picture, sniff
from nrq.imaging.writing import default_format, format_of, write_picture
from tests.imaging.samples import ICC, XMP, described, exif, frame, noise, opened, saved

pillow_heif.register_heif_opener()
PILLOW_NAMES = {"pnm": "ppm", "heic": "heif"}
DESCRIBED = ["png", "jpeg", "tiff", "webp", "avif", "heic"]
LOSSY = ("jpeg", "avif")


def by_pillow(format, **keywords):
    return saved(noise(), PILLOW_NAMES.get(format, format), **keywords)


def few_colours(channels, seed, duration=None):
    coarse = frame(channels, 1, seed=seed, duration=duration)
    return replace(coarse, samples=coarse.samples * 255, depth=8)


def distance(samples, image):
    mode = "RGBA" if samples.shape[2] == 4 else "RGB"
    visible = samples[..., 3:] > 0 if mode == "RGBA" else 1
    other = np.asarray(image.convert(mode)).astype(int)
    return max(np.abs((samples - other) * visible).max(), np.abs(samples - other)[..., 3:].max(initial=0))


@pytest.mark.parametrize("format", BY_NAME)
def test_read_by_content_with_bytes_after_the_end(format, tmp_path):
    data = by_pillow(format)
    path = tmp_path / "фото 1.2.TXT"
    path.write_bytes(data + b"\0trailing bytes")
    assert sniff(data[:SNIFF_BYTES]) == format
    assert distance(read_picture(path).frames[0].samples, opened(data)) <= (3 if format == "avif" else 0)


@pytest.mark.parametrize("text", [b"", b"BMW sales in 2020, by month", b"P1 is the first priority", b"GIF", b"%PDF-1"])
def test_other_files_are_no_pictures(text):
    assert sniff(text) is None


@pytest.mark.parametrize("format", BY_NAME)
def test_pillow_reads_what_is_written(format):
    original = few_colours(3, 0)
    notes = []
    assert distance(original.samples, opened(write_picture(Picture((original,)), format, notes))) <= 24 * len(notes)
    assert bool(notes) == (format in LOSSY)


@pytest.mark.parametrize("format", BY_NAME)
def test_damage_gives_an_error_of_ours(format, capfd):
    data = by_pillow(format)
    with pytest.raises(PictureError):
        read_picture(data[: len(data) * 2 // 3])
    random = np.random.default_rng(0)
    for position in random.integers(0, min(len(data), 400), 40):
        with contextlib.suppress(NrqError):
            read_picture(data[:position] + random.bytes(1) + data[position + 1 :], max_pixels=1 << 20)
    assert not capfd.readouterr().err


@pytest.mark.parametrize("format", BY_NAME)
def test_our_limit_holds_and_pillows_does_not(format, monkeypatch):
    data = by_pillow(format)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    monkeypatch.setattr("nrq.imaging.arrays.STRIP_SAMPLES", 100)
    assert read_picture(data, max_pixels=18 * 27).frames[0].samples.shape == (18, 27, 3)
    with pytest.raises(LimitError):
        read_picture(data, max_pixels=18 * 27 - 1)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", DESCRIBED)
def test_orientation_is_applied_once(format, orientation):
    data = by_pillow(format, exif=exif(orientation), dpi=(300, 150))
    shown = ImageOps.exif_transpose(opened(data))
    assert shown.size == ((18, 27) if orientation > 4 else (27, 18))
    picture = read_picture(data)
    assert distance(picture.frames[0].samples, shown) <= 3
    assert picture.metadata.dpi in (None, (150, 300) if orientation > 4 else (300, 150))
    assert distance(picture.frames[0].samples, ImageOps.exif_transpose(opened(write_picture(picture, "png")))) == 0


def test_xmps_orientation_counts_only_without_exifs():
    xmp = b'<rdf:Description tiff:Orientation="6"/>'
    picture = read_picture(by_pillow("jpeg", xmp=xmp))
    assert (picture.frames[0].samples.shape, picture.metadata.xmp) == ((27, 18, 3), xmp.replace(b"6", b"1"))
    assert read_picture(by_pillow("jpeg", xmp=xmp, exif=exif(1))).frames[0].samples.shape == (18, 27, 3)


@pytest.mark.parametrize("format", DESCRIBED)
def test_metadata_survives(format):
    data = write_picture(Picture((frame(),), described()), format)
    for image in (opened(data), opened(write_picture(read_picture(data), "png"))):
        tags = image.getexif()
        assert (image.info["icc_profile"], image.info["xmp"]) == (ICC, XMP)
        assert (tags[0x010F], tags.get_ifd(0x8769), tags.get_ifd(0x8825)) == (
            "Maker",
            {0x9003: "2020:01:02 03:04:05"},
            {1: "N"},
        )
        if format in ("png", "jpeg", "tiff"):
            assert image.info["dpi"] == pytest.approx((300, 150), abs=0.02)


def test_metadata_that_does_not_fit_is_noted():
    notes = []
    write_picture(Picture((frame(),), described()), "pnm", notes)
    write_picture(Picture((frame(),), Metadata(xmp=bytes(70000))), "jpeg", notes)
    assert "ICC profile, EXIF, XMP" in notes[0]
    assert "too large" in notes[1]


@pytest.mark.parametrize("plays", [0, 1, 3])
@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("format", ["png", "gif", "webp", "avif"])
def test_animations_keep_frames_durations_and_looping(format, channels, plays):
    frames = tuple(few_colours(channels, seed, Fraction(2 + seed, 50)) for seed in range(3))
    data = write_picture(Picture(frames, plays=plays), format)
    picture = read_picture(data)
    assert picture.plays == plays
    for original, read, image in zip(frames, picture.frames, ImageSequence.Iterator(opened(data)), strict=True):
        assert distance(original.samples, image) <= (8 if format in LOSSY else 0)
        assert distance(read.samples, image) <= (3 if format in LOSSY else 0)
        assert read.duration == original.duration == Fraction(round(image.info["duration"]), 1000)


def test_gif_counts_repeats_not_plays():
    keywords = {"save_all": True, "append_images": [Image.fromarray(noise(seed=1))]}
    assert [read_picture(by_pillow("gif", **keywords, **loop)).plays for loop in ({}, {"loop": 0}, {"loop": 2})] == [
        1,
        0,
        3,
    ]


@pytest.mark.parametrize("depth", [10, 12])
@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("format", ["avif", "heic"])
def test_deep_samples_and_their_colour_space_are_kept(format, channels, depth):
    original = Picture((frame(channels, depth),), Metadata(png_colour=(("cICP", bytes([9, 16, 0, 1])),)))
    notes = []
    picture = read_picture(write_picture(original, format, notes))
    assert (picture.frames[0].depth, picture.metadata, notes) == (depth, original.metadata, [])
    assert np.array_equal(picture.frames[0].samples, original.frames[0].samples)


def test_cmyk_jpeg_keeps_its_inks():
    data = saved(Image.new("CMYK", (16, 16), (200, 100, 0, 30)), "jpeg", quality=100)
    (read,) = read_picture(write_picture(read_picture(data), "jpeg")).frames
    assert read.colour is Colour.CMYK
    assert read.samples[0, 0].tolist() == pytest.approx([200, 100, 0, 30], abs=1)


@pytest.mark.parametrize("mode", ["1", "L", "P"])
def test_indexed_bmp(mode):
    image = Image.fromarray(noise()).convert(mode)
    samples = to_array(read_picture(saved(image, "bmp")).frames[0])
    assert np.array_equal(samples, image.convert("RGB" if mode == "P" else "L"))


@pytest.mark.parametrize(
    ("frames", "format", "message"),
    [
        ((frame(4),), "jpeg", "transparency: write PNG"),
        ((frame(duration=Fraction(1)),) * 2, "jpeg", "animation: write PNG"),
        ((frame(), frame()), "png", "pages: write TIFF"),
        ((frame(3, 16),), "webp", "16-bit samples: write PNG"),
        ((frame(4, colour=Colour.CMYK),), "png", "CMYK: write TIFF"),
        ((frame(1, 16, signed=True),), "pnm", "signed samples: write TIFF"),
        ((frame(),), "gif", "486 colours"),
        ((frame(2),), "gif", "partial transparency"),
    ],
)
def test_nothing_is_narrowed(frames, format, message):
    with pytest.raises(PictureError, match=message):
        write_picture(Picture(frames), format)
    assert write_picture(Picture(frames), default_format(Picture(frames)))


def test_suffixes():
    assert [format_of(suffix) for suffix in (".JPG", "tif", ".pgm", ".nrq", "")] == ["jpeg", "tiff", "pnm", None, None]


def test_a_picture_with_no_orientation_is_read_without_the_geometry_modules():
    program = (
        "import sys, numpy; from nrq.imaging import arrays, orientation;"
        "orientation.upright(arrays.from_array(numpy.zeros((4, 4), 'u1')));"
        "print('nrq.imaging.geometry' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_writing_a_png_imports_no_picture_library():
    program = (
        "import sys, numpy; from nrq.imaging import arrays, writing;"
        "writing.write_picture(arrays.from_array(numpy.zeros((4, 4), 'u1')), 'png');"
        "print({'PIL', 'imagecodecs', 'tifffile', 'scipy'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"

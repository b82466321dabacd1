from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

import nrq
from nrq.codec.colour import to_planes
from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.container import file
from nrq.imaging.picture import Colour, Frame, Metadata, Picture
from tests.codec.pictures import frame, photo

pytestmark = pytest.mark.usefixtures("toys")

METADATA = Metadata(b"icc" * 99, b"exif", b"<x/>", (("gAMA", b"\0\0\xb1\x8f"),), (("Title", "\u65e5\x1b"),), (72, 96.5))


def round_trip(picture, **options):
    return decode_picture(encode_picture(picture, EncodeOptions(**options)))


@pytest.mark.parametrize("method", ["mixture", "planar", "lossless"])
@pytest.mark.parametrize("colour", Colour)
@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize("depth", [1, 4, 8, 12, 16])
def test_every_kind_of_frame_comes_back(method, colour, alpha, depth):
    original = frame(colour, alpha, depth, height=20, width=270)
    quality = None if method == "lossless" else 90
    (decoded,) = round_trip(Picture((original,)), method=method, quality=quality, exact=True).frames
    assert (decoded.colour, decoded.depth, decoded.samples.dtype) == (colour, depth, original.samples.dtype)
    error = np.abs(decoded.samples.astype(int) - original.samples)
    assert error.max() <= (0 if method == "lossless" else 4 * 2**depth // 256)
    assert not error[..., colour.value :].any()


def test_planes_are_those_of_jpeg(toys):
    pixels = photo()
    expected = np.asarray(Image.fromarray(pixels).convert("YCbCr"))
    assert np.abs(np.dstack(to_planes(pixels, (0, 255))) - expected).max() < 1.1
    nrq.encode(pixels, method="planar")
    assert [job.chroma for _, job in toys["planar"].jobs] == [False, True, True]


@pytest.mark.parametrize(("low", "high", "window"), [(900, 3000, (900, 3000)), (65535, 65535, (65280, 65535))])
def test_deep_samples_are_coded_within_their_window(toys, low, high, window):
    pixels = np.linspace(low, high, 600).astype(np.uint16).reshape(20, 30)
    assert np.abs(nrq.decode(nrq.encode(pixels, method="mixture", quality=90)).astype(int) - pixels).max() <= 9
    assert toys["mixture"].jobs[0][0].window == window


def test_signed_samples_keep_their_sign():
    pixels = np.array([[-32768, -1, 0, 32767]], np.int16)
    decoded = nrq.decode(nrq.encode(pixels, lossless=True))
    assert decoded.dtype == np.int16 and np.array_equal(decoded, pixels)


def test_a_bound_on_the_error_leaves_alpha_exact():
    pixels = photo(channels=4)
    error = np.abs(nrq.decode(nrq.encode(pixels, max_error=3)).astype(int) - pixels)
    assert error.max(axis=(0, 1)).tolist() == [3, 3, 3, 0]


def test_frames_keep_their_size_kind_duration_and_plays():
    frames = (
        frame(duration=Fraction(1001, 30000)),
        frame(Colour.GREY, depth=16, height=3, width=400, duration=Fraction(0)),
        frame(Colour.CMYK, alpha=True, height=1, width=1),
    )
    data = encode_picture(Picture(frames, METADATA, plays=3), EncodeOptions(lossless=True))
    decoded = decode_picture(data)
    assert (decoded.plays, decoded.metadata) == (3, METADATA)
    for before, after in zip(frames, decoded.frames, strict=True):
        assert (before.colour, before.depth, before.duration) == (after.colour, after.depth, after.duration)
        assert np.array_equal(before.samples, after.samples)
    assert np.array_equal(nrq.decode(data, frame=1), frames[1].samples[..., 0])
    with pytest.raises(nrq.OptionError, match="from 0 to 2"):
        nrq.decode(data, frame=3)


def test_strip_keeps_only_what_affects_colours():
    stripped = round_trip(Picture((frame(),), METADATA), strip=True).metadata
    assert stripped == Metadata(icc=METADATA.icc, png_colour=METADATA.png_colour)


def test_strip_keeps_a_cameras_mark_of_adobe_rgb():
    def stripped(exif):
        return round_trip(Picture((frame(height=1),), Metadata(exif=exif)), strip=True).metadata.exif

    def from_camera(index):
        exif = Image.Exif()
        exif.update({0x013B: "Artist", 0x8769: {0xA001: 0xFFFF, 0xA431: "Serial", 0xA005: {1: index}}})
        return exif.tobytes()[6:]

    kept, parsed = stripped(from_camera("R03")), Image.Exif()
    parsed.load(kept)
    assert (parsed.get_ifd(0x8769)[0xA001], parsed.get_ifd(0xA005)) == (0xFFFF, {1: "R03"})
    assert b"Artist" not in kept and b"Serial" not in kept
    assert stripped(from_camera("R98")) is None


@pytest.mark.parametrize(
    ("crop", "tiles"), [((0, 0, 1, 1), 1), ((0, 0, 128, 128), 1), ((127, 127, 2, 2), 4), ((5, 250, 379, 6), 3)]
)
def test_a_crop_decodes_only_the_tiles_under_it(toys, crop, tiles):
    data = nrq.encode(photo(256, 384))
    x, y, width, height = crop
    cropped = nrq.decode(data, crop=crop)
    assert len(toys["mixture"].decoded) == tiles
    assert np.array_equal(cropped, nrq.decode(data)[y : y + height, x : x + width])


@pytest.mark.parametrize(
    "crop", [(0, 0, 0, 1), (-1, 0, 2, 2), (89, 0, 2, 1), (0, 0, 1), (0, 0, 1.5, 1), "0,0,1,1", 4, (0, 0, (1, 1), 1)]
)
def test_a_bad_crop_is_refused(crop):
    with pytest.raises(nrq.OptionError, match="crop"):
        nrq.decode(nrq.encode(photo()), crop=crop)


def test_a_tile_larger_than_the_method_allows_is_refused():
    parsed = file.read(nrq.encode(photo(10, 200, channels=1), method="planar"))
    with pytest.raises(nrq.FormatError, match="tile is larger"):
        nrq.decode(file.write(file.NrqFile(1, parsed.frames)))


def test_parts_that_do_not_suit_the_method_are_refused():
    parsed = file.read(nrq.encode(photo(), method="planar"))
    with pytest.raises(nrq.FormatError, match="number of parts"):
        nrq.decode(file.write(file.NrqFile(1, parsed.frames)))


def test_a_view_is_read_and_never_written():
    pixels = photo(200, 300)
    view = pixels[::-1, ::2, ::-1]
    view.flags.writeable = False
    assert nrq.encode(view) == nrq.encode(view.copy())
    assert np.array_equal(round_trip(Picture((Frame(view, Colour.RGB, 8),)), lossless=True).frames[0].samples, view)

"""TIFF's rarer colour models, extra channels, masks, sub-IFDs and raw files."""

import numpy as np
import pytest
from PIL import Image, ImageCms

import nrq.pillow
from nrq.codec.decoding import decode_picture
from nrq.errors import PictureError
from nrq.imaging.reading import read_picture
from nrq.imaging.writing import default_format
from tests.imaging.judges import run
from tests.imaging.samples import noise, opened, saved
from tests.imaging.tiffs import coded, handmade, parsed, through, tiff, tiff_of

GREY = noise(1)[..., 0]
YCBCR = {258: [8, 8, 8], 262: [6], 277: [3]}


def distance(data, expected):
    return np.abs(read_picture(data).frames[0].samples - np.asarray(expected).astype(int)).max()


def test_a_band_is_never_transparency():
    data = tiff(noise(4), photometric="rgb", extrasamples=["unspecified"])
    assert not read_picture(data).notes
    assert parsed(through(data)).pages[0].extrasamples == (0,)
    lossy = coded(data, quality=30, strip=True)
    assert np.array_equal(nrq.decode(lossy)[..., 3], noise(4)[..., 3])
    assert default_format(decode_picture(lossy)) == "tiff"
    for format in ("png", "webp", "pnm", "bmp"):
        assert np.array_equal(opened(through(data, format, notes := [])), noise(4)[..., :3])
        assert "the extra channel that is not alpha" in notes[0]
    with pytest.warns(UserWarning, match="not alpha"):
        assert np.array_equal(opened(coded(data)), noise(4)[..., :3])


@pytest.mark.parametrize("in_sub_ifd", [False, True])
def test_a_mask_becomes_alpha(in_sub_ifd):
    data = tiff_of((noise(), {"subifds": int(in_sub_ifd)}), (GREY > 99, {"subfiletype": 4, "photometric": "mask"}))
    (frame,), notes = read_picture(data).frames, read_picture(data).notes
    assert np.array_equal(frame.samples, np.dstack([noise(), 255 * (GREY > 99)]))
    assert (frame.has_alpha, notes) == (True, ())


@pytest.mark.parametrize("subfiletype", [0, 1])
def test_a_full_size_picture_in_a_sub_ifd_is_kept(subfiletype):
    data = tiff_of((GREY, {"subifds": 2}), (~GREY, {"subfiletype": subfiletype}), (GREY[::2, ::2], {"subfiletype": 1}))
    assert np.array_equal([frame.samples[..., 0] for frame in read_picture(data).frames], [GREY, ~GREY])


@pytest.mark.parametrize(
    "data",
    [
        tiff(noise(), extratags=[(50706, "B", 4, b"\1\4\0\0")]),
        tiff_of((noise(), {"subifds": 1}), (GREY, {"photometric": "cfa"})),
        tiff_of((noise(), {}), (GREY, {"photometric": "cfa"})),
        handmade(bytes(4), 2, 2, {259: [65535]}),
        handmade(b"CR\2\0" + bytes(8), 2, 2, {273: [16], 279: [4]}),
    ],
    ids=["DNG", "NEF and ARW", "later page", "PEF", "CR2"],
)
def test_a_raw_file_is_refused_as_raw(data):
    with pytest.raises(PictureError, match="raw file"):
        read_picture(data)


def test_ycbcr():
    image = Image.fromarray(noise()).convert("YCbCr")
    assert distance(saved(image, "tiff", compression="tiff_lzw"), image.convert("RGB")) <= 1


@pytest.mark.parametrize("orientation", [1, 3, 6])
@pytest.mark.parametrize("sampling", [(1, 1), (2, 1), (2, 2)])
def test_subsampled_ycbcr(sampling, orientation):
    across, down = sampling
    units = noise(across * down + 2, height=8 // down, width=12 // across)
    luma = units[..., :-2].reshape(8 // down, -1, down, across).swapaxes(1, 2).reshape(8, 12)
    planes = np.dstack([luma, units[..., -2:].repeat(down, 0).repeat(across, 1)])
    expected = np.rot90(
        Image.frombytes("YCbCr", (12, 8), planes.tobytes()).convert("RGB"), {1: 0, 3: 2, 6: 3}[orientation]
    )
    assert distance(handmade(units.tobytes(), 12, 8, YCBCR | {530: list(sampling), 274: [orientation]}), expected) <= 2


def test_subsampled_ycbcr_that_is_short_is_an_error():
    with pytest.raises(PictureError, match="cut short"):
        read_picture(handmade(bytes(100), 12, 8, YCBCR))


@pytest.mark.parametrize("model", ["lab", "ycbcr"])
def test_colour_models_from_imagemagick(model):
    colours = noise() // 2 + 64
    data = run("convert", "png:-", "-colorspace", model, "-depth", 16, "tiff:-", data=saved(colours, "png"))
    scale = {"lab": 257, "ycbcr": 1}[model]  # it writes YCbCr in 8 bits
    assert distance(data, scale * colours.astype(int)) <= 2 * scale


def test_old_style_jpeg():
    jpeg = saved(Image.fromarray(noise(height=2, width=2)).resize((32, 32)), "jpeg")
    scan = jpeg.index(b"\xff\xda") + 14
    tags = YCBCR | {259: [6], 512: [1], 513: [8], 514: [scan], 273: [8 + scan], 279: [len(jpeg) - scan], 530: [2, 2]}
    data = handmade(jpeg, 32, 32, tags)
    assert distance(data, opened(jpeg)) <= 12  # libtiff repeats chroma, where libjpeg interpolates
    assert not read_picture(data).notes


def test_lab_is_converted_with_a_note_unless_it_must_be_exact():
    lab = ImageCms.profileToProfile(
        Image.fromarray(noise() // 2 + 64), *map(ImageCms.createProfile, ("sRGB", "LAB")), outputMode="LAB"
    )
    data = saved(lab, "tiff")
    assert distance(data, noise() // 2 + 64) <= 4
    assert "converted Lab" in read_picture(data).notes[0]
    assert nrq.decode(coded(data, quality=50)).shape == noise().shape
    for options in ({"lossless": True}, {"max_error": 2}):
        with pytest.raises(PictureError, match="Lab samples cannot be kept exactly"):
            coded(data, **options)

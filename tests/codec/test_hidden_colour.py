import numpy as np
import pytest
from skimage import data

import nrq
from nrq.codec import hidden_colour
from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.imaging.metrics import psnr
from nrq.imaging.picture import Colour, Frame, Page, Picture

PHOTO = data.astronaut()[40:168, 160:288]
RADIUS = np.hypot(*np.mgrid[-64:64, -64:64])
SHOWN = RADIUS < 36


def cut_out(shown, hidden):
    alpha = np.where(SHOWN, np.iinfo(shown.dtype).max, 0)
    return np.dstack([np.where(SHOWN[..., None], shown, hidden), alpha]).astype(shown.dtype)


@pytest.mark.parametrize("options", [{}, {"size": 1200}, {"method": "wavelet"}, {"tune": "visual"}], ids=str)
def test_hidden_colour_makes_no_difference(options):
    assert nrq.encode(cut_out(PHOTO, PHOTO), **options) == nrq.encode(cut_out(PHOTO, 0), **options)


def test_it_does_not_widen_a_deep_pictures_window():
    deep = PHOTO.astype(np.uint16) * 8 + 9000
    assert nrq.encode(cut_out(deep, 0), effort=1) == nrq.encode(cut_out(deep, 65535), effort=1)


def test_the_file_is_small_and_the_edge_clean():
    picture, edge = cut_out(PHOTO, PHOTO), SHOWN & (RADIUS > 33)
    usual, whole = nrq.encode(picture), nrq.encode(picture, exact=True)
    assert len(usual) < 0.7 * len(whole)
    errors = [psnr(PHOTO[edge], nrq.decode(file)[edge][:, :3]) for file in (usual, whole)]
    assert errors[0] > errors[1] - 1
    assert np.array_equal(nrq.decode(usual)[..., 3], picture[..., 3])


@pytest.mark.parametrize(
    "options",
    [{"exact": True}, {"tune": "psnr"}, {"psnr": 32, "tune": "visual"}, {"max_error": 3}, {"lossless": True}],
    ids=str,
)
def test_what_keeps_it(options):
    decoded = nrq.decode(nrq.encode(cut_out(PHOTO, PHOTO), effort=1, **options))
    assert psnr(PHOTO, decoded[..., :3]) > 30


def test_a_drawing_that_hides_a_photograph_is_still_coded_exactly():
    drawing = (np.random.default_rng(0).integers(0, 2, (128, 128, 1)) * [200, 30, 90]).astype(np.uint8)
    file = nrq.encode(cut_out(drawing, PHOTO), quality=95)
    assert file == nrq.encode(cut_out(drawing, 0), quality=95)
    assert nrq.info(file).method == "lossless"
    assert np.array_equal(nrq.decode(file)[SHOWN][:, :3], drawing[SHOWN])


def test_a_band_hides_nothing_and_stays_exact():
    frame = Frame(cut_out(PHOTO, PHOTO), Colour.RGB, 8, page=Page(has_band=True))
    frame.samples[SHOWN, 3] = PHOTO[SHOWN, 0]
    file = encode_picture(Picture((frame,)), EncodeOptions(effort=1, alpha_quality=0))
    decoded = decode_picture(file).frames[0].samples
    assert psnr(PHOTO, decoded[..., :3]) > 30
    assert np.array_equal(decoded[..., 3], frame.samples[..., 3])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_nothing_visible_costs_next_to_nothing(dtype):
    picture = np.dstack([PHOTO, np.zeros_like(SHOWN)]).astype(dtype)
    assert len(nrq.encode(picture, method="mixture", effort=1)) < 150


@pytest.mark.parametrize("fill", [hidden_colour.smoothed, hidden_colour.flattened])
@pytest.mark.parametrize("shape", [(1, 2), (37, 1), (19, 50)])
def test_one_visible_colour_fills_the_tile(fill, shape):
    samples = np.zeros((*shape, 4), np.uint16)
    samples[-1, -1] = 65535, 7, 300, 1
    filled = fill(samples)
    assert (filled[..., :3] == (65535, 7, 300)).all()
    assert np.array_equal(filled[..., 3], samples[..., 3])

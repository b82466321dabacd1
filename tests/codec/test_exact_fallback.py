import numpy as np
import pytest
from skimage import data

import nrq
from nrq.codec.flatness import least_exact_size
from nrq.imaging.arrays import from_array
from tests.codec.pictures import photo
from tests.methods.mixture.material import text
from tests.methods.test_lossless import encode_tile

pytestmark = pytest.mark.usefixtures("toys")

# The toy lossy method takes two tiles for this where the exact one takes one, and so makes the larger file.
DRAWING = np.kron(np.array([[0, 1999], [777, 60001]], np.uint16), np.ones((20, 90), np.uint16))


def guess_for(pixels):
    return least_exact_size(from_array(pixels).frames[0])


@pytest.mark.parametrize("options", [{}, {"quality": 90}, {"size": 5000}, {"psnr": 150}, {"tune": "psnr", "effort": 2}])
def test_a_flat_drawing_is_coded_exactly(options):
    assert nrq.encode(DRAWING, **options) == nrq.encode(DRAWING, lossless=True)


@pytest.mark.parametrize("options", [{"method": "mixture"}, {"settings": {"level": 1}}])
def test_a_method_that_was_asked_for_is_used(options):
    assert nrq.info(nrq.encode(DRAWING, **options)).method == "mixture"


def test_a_smaller_lossy_file_wins(toys, monkeypatch):
    monkeypatch.setattr("nrq.codec.exact_rival.least_exact_size", lambda frame: 0)
    faint_noise = photo(channels=1, depth=4)
    assert nrq.info(nrq.encode(faint_noise, quality=10)).method == "mixture"
    assert nrq.info(nrq.encode(faint_noise, size=1000)).method == "mixture"
    assert len(toys["lossless"].jobs) == 2


def test_an_impossible_size_names_the_exact_file_if_that_is_nearest():
    with pytest.raises(nrq.TargetError, match=f"is {len(nrq.encode(DRAWING[:1], lossless=True))} bytes"):
        nrq.encode(DRAWING[:1], size=9)


@pytest.mark.parametrize("name", ["astronaut", "camera", "coffee"])
def test_a_photograph_is_not_coded_twice(name):
    pixels = getattr(data, name)()
    assert guess_for(pixels) > pixels.shape[0] * pixels.shape[1] * 1.5 / 8


def test_a_photograph_is_coded_exactly_where_that_is_smaller_than_the_psnr_asked_for(toys):
    assert nrq.encode(photo(), psnr=150) == nrq.encode(photo(), lossless=True)


def test_a_photograph_on_a_plain_ground_is_judged_by_its_own_pixels():
    pixels = data.astronaut()[:256, :256]
    on_a_ground = np.pad(pixels, [(64, 64), (64, 0), (0, 0)])
    assert guess_for(on_a_ground) == pytest.approx(guess_for(pixels), rel=0.4)


@pytest.mark.parametrize(
    "pixels",
    [text(300, 400), text(20, 20), data.camera() // 16, data.horse().astype(np.uint8), data.coffee()[:200], DRAWING],
    ids=["text", "icon", "sixteen greys", "silhouette", "photograph", "deep"],
)
def test_the_guess_is_below_the_exact_size(pixels):
    assert guess_for(pixels) < len(encode_tile(np.atleast_3d(pixels), 8 * pixels.itemsize, 0, 5))


def test_a_ramp_of_many_colours_is_worth_a_try():
    assert guess_for(np.add.outer(np.arange(99), np.arange(99)).astype(np.uint8)) < 100

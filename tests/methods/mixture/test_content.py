import numpy as np
import pytest
from skimage import data

from nrq.methods.mixture.content import screen_tools_pay
from tests.methods.mixture.material import builtin_model, layout_of, photograph, text


def pays(samples):
    return screen_tools_pay(samples, layout_of(samples), builtin_model())


def with_text(height, width):
    """Only the glyphs cover the photograph."""
    picture, glyphs = data.coffee().copy(), text(height, width)
    np.copyto(picture[200 : 200 + height, 100 : 100 + width], glyphs, where=glyphs != 250)
    return picture


@pytest.mark.parametrize("name", ["astronaut", "camera", "coffee", "gravel"])
def test_a_photograph_goes_without(name):
    assert not pays(np.atleast_3d(getattr(data, name)()))


def test_text_takes_them_at_any_depth():
    assert pays(text())
    assert pays(text(channels=1).astype(np.uint16) * 99)


def test_text_over_a_photograph_takes_them_if_there_is_enough():
    assert pays(with_text(52, 400))
    assert not pays(with_text(13, 14))


@pytest.mark.parametrize("side", [23, 150])
def test_a_repeated_photograph_takes_them(side):
    assert pays(np.tile(photograph(side, side), (2, 4, 1)))

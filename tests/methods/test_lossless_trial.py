import numpy as np
import pytest
from PIL import Image
from skimage import data

from nrq.methods.lossless.trials import matching_may_win
from tests.methods.mixture.material import photograph, text


@pytest.mark.parametrize("name", ["astronaut", "coffee"])
def test_a_photograph_is_not_matched(name):
    assert not matching_may_win(getattr(data, name)(), 8)


@pytest.mark.parametrize(
    "samples",
    [
        text(200, 300),
        np.array(Image.fromarray(photograph(200, 300)).quantize(256).convert("RGB")),
        np.tile(photograph(100, 150), (2, 4, 1)),
        photograph(100, 150).repeat(2, 0).repeat(2, 1),
    ],
    ids=["text", "palette", "wallpaper", "enlarged"],
)
def test_what_repeats_is_matched(samples):
    assert matching_may_win(samples, 8)

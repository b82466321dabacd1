import numpy as np
import pytest
from skimage import data

import nrq
from nrq.codec.window import stretch_by_outliers, window_of

SCAN = data.camera()[100:228, 200:328].astype(np.uint16) * 3


def error(samples, method):
    decoded = nrq.decode(nrq.encode(samples, method=method))
    return np.sqrt(np.mean(np.square(decoded[40:] - samples[40:].astype(float))))


@pytest.mark.parametrize("method", ["mixture", "wavelet"])
@pytest.mark.parametrize("outliers", [np.s_[5, 5], np.s_[:20]], ids=["hot pixel", "no data"])
def test_outliers_do_not_coarsen_the_rest(method, outliers):
    spoilt = SCAN.copy()
    spoilt[outliers] = 65535
    assert error(spoilt, method) < 3 * error(SCAN, method)


def test_an_ordinary_picture_is_not_stretched():
    for samples in (SCAN, SCAN * 80, (SCAN > 200) * np.uint16(65535), data.astronaut() * np.uint16(257)):
        assert stretch_by_outliers(samples, window_of(samples, 16)) == 1

import math

import numpy as np
import pytest
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

from nrq.imaging import metrics, plots
from nrq.imaging.likeness import sampled
from nrq.imaging.rivals import LOSSLESS, LOSSY, Rival
from tests.imaging.samples import frame, noise

PHOTO = np.ascontiguousarray(data.astronaut()[:176, 130:306])
CURVE = [(rate, 30 + 6 * math.log2(rate)) for rate in (0.25, 0.5, 1, 2)]


def test_psnr_agrees_with_scikit_image(monkeypatch):
    monkeypatch.setattr("nrq.imaging.arrays.STRIP_SAMPLES", 200)
    pair = noise(3, 16), noise(3, 16, seed=1)
    assert metrics.psnr(*pair, peak=65535) == pytest.approx(peak_signal_noise_ratio(*pair))
    assert metrics.psnr(PHOTO, PHOTO) == math.inf


@pytest.mark.parametrize("metric", [metrics.ssimulacra2, metrics.ms_ssim])
def test_perceptual_scores_fall_with_damage(metric):
    assert metric(PHOTO, PHOTO) > metric(PHOTO, PHOTO // 4 * 4) > metric(PHOTO, PHOTO // 32 * 32)
    assert math.isnan(metric(PHOTO[:4], PHOTO[:4]))


def test_bd_rate_of_a_shifted_curve():
    one_db_better = [(rate, quality + 1) for rate, quality in CURVE]
    expected = 100 * (2 ** (-1 / 6) - 1)
    assert metrics.bd_rate(CURVE, one_db_better) == pytest.approx(expected)
    assert metrics.bd_rate(CURVE, [(9, math.inf), (1.5, 20), *one_db_better]) == pytest.approx(expected)
    assert math.isnan(metrics.bd_rate(CURVE, [(1, 50), (2, 60)]))


@pytest.mark.parametrize("goal", [-1, 0, 1, 500, 2500, 9999, 10000, 10001])
def test_a_rival_finds_its_lowest_sufficient_quality(goal):
    rival = Rival("squares", lambda _, quality: bytes(quality**2), lambda _: PHOTO)
    assert rival.reaching(PHOTO, len, goal)[0] == min(math.ceil(math.sqrt(max(goal, 0))), 100)


@pytest.mark.parametrize("pixels", [PHOTO[:48, :48].copy(), PHOTO[:48, :48, 0].copy()], ids=["rgb", "grey"])
def test_rivals_give_the_picture_back(pixels):
    for rival in LOSSY.values():
        assert metrics.psnr(pixels, rival.decoded(rival.encode(pixels, rival.ladder[-1]), pixels)) > 30, rival.name
    for rival in LOSSLESS.values():
        assert np.array_equal(rival.decoded(rival.encode(pixels, rival.ladder[0]), pixels), pixels), rival.name


def test_a_sample_is_spread_evenly():
    assert sampled(np.arange(40)[np.newaxis], 8).tolist() == [[4, 5, 14, 15, 24, 25, 34, 35]]


def test_a_block_map_tints_by_class():
    flat = frame(1, 16, height=8, width=24)
    flat.samples[:] = 7
    drawn = plots.block_map(flat, np.array([[0, 0, 8, 8, 1], [8, 0, 8, 8, 2], [16, 0, 8, 8, 1]]))
    assert drawn.getpixel((8, 8)) == drawn.getpixel((40, 8)) != drawn.getpixel((24, 8))

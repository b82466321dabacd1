import numpy as np

from nrq.stages.masking import Masking


def middles(*squares):
    """The masking of 64x64 squares side by side, and a function that picks their middles from a map."""
    return Masking.of(np.hstack(squares).astype(np.float32)), lambda octaves: octaves[4, 4::8]


def noise(deviation, grain=1):
    return np.random.default_rng(0).normal(128, deviation, (64 // grain,) * 2).repeat(grain, 0).repeat(grain, 1)


def test_light_hides_errors():
    masking, pick = middles(np.full((64, 64), 16), np.full((64, 64), 200))
    dark, light = pick(masking.light)
    assert dark < light - 0.2


def test_only_coarse_texture_hides_coarse_errors():
    masking, pick = middles(noise(0), noise(10), noise(10, grain=4))
    flat, fine, coarse = pick(masking.coarse(0.2))
    assert flat < fine < flat + 0.1 < coarse - 0.2


def test_fine_errors_show_most_in_faint_texture():
    masking, pick = middles(noise(0), noise(7), noise(60))
    flat, faint, strong = pick(masking.fine(error=64, power=1))
    assert faint < min(flat, strong) - 0.5

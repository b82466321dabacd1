import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

import nrq
from tests.methods.mixture.material import text


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def as_bytes(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)


def added_grain(samples, quality=20, **options):
    plain, grainy = (
        nrq.encode(samples, method="mixture", quality=quality, effort=1, grain=grain, **options)
        for grain in (False, True)
    )
    assert len(grainy) - len(plain) < 40 * (1 + samples.shape[1] // 1024)
    return nrq.decode(grainy).astype(float) - nrq.decode(plain)


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_strength_follows_the_noise_at_each_brightness(tune):
    levels, amplitudes = np.repeat([64, 128, 192], 64), np.repeat([5, 3.5, 2], 64)
    grain = added_grain(as_bytes(levels + amplitudes * normal(128, 192)), tune=tune)
    assert [part.std() for part in np.split(grain, 3, axis=1)] == pytest.approx([5, 3.5, 2], rel=0.12)


@pytest.mark.parametrize("blur", [0, 0.7])
def test_grain_is_as_coarse_as_the_noise(blur):
    noise = gaussian_filter(normal(128, 128), blur)
    grain = added_grain(as_bytes(120 + 3 * noise / noise.std()))
    assert grain.std() == pytest.approx(3, rel=0.15)
    for turned in (grain, grain.T):
        assert correlation(turned[1:], turned[:-1]) == pytest.approx(correlation(noise[1:], noise[:-1]), abs=0.1)


@pytest.mark.parametrize(("noisy_channels", "alike"), [(1, 1), (3, 0)])
def test_grain_is_as_coloured_as_the_noise(noisy_channels, alike):
    grain = added_grain(as_bytes([150, 120, 90] + 4 * normal(96, 96, noisy_channels)))
    assert correlation(grain[..., 0], grain[..., 1]) == pytest.approx(alike, abs=0.2)


def test_edges_and_texture_beside_noise_do_not_add_to_it():
    picture = np.hstack([np.full((128, 48), 120), data.gravel()[:128, :192]])
    assert added_grain(as_bytes(picture + 2 * normal(128, 240))).std() == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize(
    "samples",
    [
        text(),
        as_bytes(np.add.outer(np.arange(128) * 0.37, np.arange(128) * 0.81)),
        as_bytes(128 + 6 * np.sin(np.add.outer(np.arange(96), np.arange(96) * 2))),
        np.hstack([np.full((128, 48), 120, np.uint8), data.gravel()[:128, :192]]),
        as_bytes(128 + 4 * normal(9, 300)),
    ],
    ids=["text", "gradient", "weave", "gravel beside sky", "too thin to tell"],
)
def test_a_picture_without_noise_gets_no_grain(samples):
    assert not added_grain(samples).any()


def test_noise_that_coding_keeps_is_not_added_again():
    assert added_grain(as_bytes(128 + 6 * normal(96, 96)), quality=100).std() < 1


def test_grain_runs_on_across_tiles_and_never_repeats():
    noise = gaussian_filter(normal(96, 1100), 0.7)
    grain = added_grain(as_bytes(120 + 3 * noise / noise.std()))
    left, right = grain[:, :500], grain[:, 600:]
    assert left.std() == pytest.approx(right.std(), rel=0.05)
    steps = np.square(np.diff(grain, axis=1)).mean(0)
    assert steps.max() < 1.8 * steps.mean()  # unrelated noise on two sides would give 2.4
    likeness = np.fft.irfft2(np.abs(np.fft.rfft2(grain)) ** 2)
    assert np.abs(likeness[:, 6:-5]).max() < 0.05 * likeness[0, 0]


def test_a_crop_has_the_grain_of_the_whole():
    encoded = nrq.encode(as_bytes(120 + 4 * normal(40, 1100)), quality=20, effort=1, grain=True)
    whole = nrq.decode(encoded)
    assert whole.std() > 3
    assert np.array_equal(nrq.decode(encoded, crop=(500, 7, 200, 20)), whole[7:27, 500:700])

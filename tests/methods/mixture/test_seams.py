"""Tiles are coded apart, and a dark gradient at a low quality is where that would show."""

import numpy as np
import pytest

import nrq

SIDE = 1152
SEAM = SIDE // 2  # there are four tiles


@pytest.fixture(scope="module")
def dusk():
    ramp = 8 + np.add.outer(np.linspace(0, 20, SIDE), np.linspace(0, 24, SIDE))
    samples = np.rint(np.random.default_rng(0).normal(ramp[..., None] * [0.8, 1, 1.5], 0.5)).astype(np.uint8)
    return samples, nrq.encode(samples, 20, method="mixture")


@pytest.fixture(scope="module")
def errors(dusk):
    samples, content = dusk
    assert nrq.info(content).tiles == 4
    return nrq.decode(content).astype(float) - samples


@pytest.mark.parametrize("axis", [0, 1])
def test_the_step_across_a_seam_is_a_fraction_of_a_level(errors, axis):
    before, after = (errors.take(range(start, start + 4), axis).mean(axis) for start in (SEAM - 4, SEAM))
    steps = np.abs((after - before).reshape(-1, 32, 3).mean(1))
    assert steps.mean() < 0.4 and steps.max() < 2


def test_no_tiles_first_block_is_a_spot(errors):
    brightness = errors.reshape(SIDE // 8, 8, SIDE // 8, 8, 3).mean((1, 3, 4))
    assert np.abs(brightness[:: SEAM // 8, :: SEAM // 8]).max() < 1.5


def test_a_crop_across_the_seams_equals_that_part_of_the_whole(dusk):
    (_, content), x, y = dusk, SEAM - 9, SEAM - 5
    assert np.array_equal(nrq.decode(content, crop=(x, y, 30, 20)), nrq.decode(content)[y : y + 20, x : x + 30])

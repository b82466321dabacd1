import numpy as np
import pytest

from nrq.stages import cascaded_vq, lloyd_max, vq

VECTORS = np.random.default_rng(0).standard_normal((600, 4)) * np.geomspace(0.2, 5, 600)[:, None]


def four_codewords(vectors):
    return vq.lbg(vectors, 4).codewords


def error(stages):
    return np.square(VECTORS - cascaded_vq.reconstruct(stages)).mean()


def test_the_selector_keeps_what_is_above_its_share_of_the_average_distortion():
    first, second = cascaded_vq.quantise(VECTORS, [four_codewords] * 2, 0.75)
    distortions = np.abs(VECTORS - first.codewords[first.indices]).sum(axis=1)
    kept = distortions > 0.75 * distortions.mean()
    assert 100 < kept.sum() < 500
    assert np.array_equal(cascaded_vq.depths([first, second]), 1 + kept)


def test_a_share_keeps_the_worst_served_vectors():
    first, second = cascaded_vq.quantise(VECTORS, [four_codewords] * 2, 0, shares=[0.25])
    distortions = np.abs(VECTORS - first.codewords[first.indices]).sum(axis=1)
    assert np.array_equal(second.members, np.flatnonzero(distortions > np.quantile(distortions, 0.75)))


def test_stages_are_added_until_the_distortion_is_met():
    stages = cascaded_vq.quantise(VECTORS, [four_codewords] * 30, 0.5, goal=0.5)
    errors = [error(stages[:count]) for count in range(1, len(stages) + 1)]
    assert np.diff(errors).max() < 0
    assert errors[-1] <= 0.5 < errors[-2]


def test_a_cascade_ends_when_nothing_is_left_to_code():
    assert len(cascaded_vq.quantise(np.eye(4), [four_codewords] * 3, 0.5)) == 1


@pytest.mark.parametrize(("count", "upper"), [(2, [0.7980]), (4, [0.4528, 1.510]), (8, [0.2451, 0.7560, 1.344, 2.152])])
def test_gaussian_levels_are_those_of_max_1960(count, upper):
    assert lloyd_max.gaussian_levels(count) == pytest.approx([*-np.flip(upper), *upper], abs=6e-4)

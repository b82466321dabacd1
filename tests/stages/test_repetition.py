import numpy as np
import pytest

from nrq.stages.repetition import RankedPatches


def noise(height=512, width=1024, channels=3):
    return np.random.default_rng(0).integers(100, 140, (height, width, channels), np.uint8)


def with_stripes(rows, columns):
    picture = noise()
    picture[64 : 64 + rows, 128 : 128 + columns] = 255 * (np.arange(columns)[:, None] // 3 % 2)
    return picture


def trial(picture, least_share):
    """The outcome for a tool that halves the cost of stripes, and how many samples were tried."""
    tried = []

    def costs(sample):
        tried.append(sample)
        return sample.size, sample.size - np.count_nonzero(sample % 255 == 0) / 2

    return RankedPatches(picture).tool_pays(costs, least_share, hopeful=0.1), len(tried)


def test_a_photograph_is_tried_once():
    assert trial(noise(), 0.01) == (False, 1)


@pytest.mark.parametrize(("rows", "columns"), [(32, 64), (32, 256), (128, 256), (256, 512)])
def test_a_drawn_part_is_found_and_counts_for_its_area(rows, columns):
    share = rows * columns / (512 * 1024) / 2
    assert trial(with_stripes(rows, columns), 0.9 * share)[0]
    assert not trial(with_stripes(rows, columns), 1.1 * share)[0]


def test_a_typical_sample_has_each_kind_of_content_in_proportion():
    assert np.mean(RankedPatches(with_stripes(256, 512)).typical(8) % 255 == 0) == pytest.approx(0.25, abs=0.16)
    assert not np.any(RankedPatches(with_stripes(32, 64)).typical(8) % 255 == 0)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_patch_that_repeats_comes_with_its_original(axis):
    samples = []
    twice = np.concatenate([noise(128, 192)] * 2, axis)
    RankedPatches(twice).tool_pays(lambda sample: samples.append(sample) or (1, 1), 0, 0)
    assert np.array_equal(*np.split(samples[0], 2))


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 9, 4), (70, 1, 3), (3, 2, 1), (33, 65, 5), (5000, 3, 1)])
def test_any_shape_gives_a_sample(shape):
    sample = RankedPatches(noise(*shape)).typical(3)
    assert len(sample) and sample.shape[1:] == (min(shape[1], 64), shape[2])

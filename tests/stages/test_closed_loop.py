import numpy as np
import pytest

from nrq.native.cascade import WINDOW_COLUMNS, WINDOW_LEFT, WINDOW_ROWS
from nrq.stages import quadtree
from nrq.stages.closed_loop import design, means, restoration, views
from nrq.stages.gmrf import riccati
from nrq.stages.gmrf.field import Field
from nrq.stages.range_coding import RangeDecoder, RangeEncoder


def random_codebook():
    return design.centroid(design.random_start(np.random.default_rng(0)))


def test_distance_to_the_target_is_the_cost_after_later_cells_have_done_their_best():
    regressors = riccati.iterated_regressors(Field((0.24, 0.25), True), (24, 48), 8, 12)
    middle = views.views(regressors, random_codebook().codewords)[4]
    window = np.s_[12 : 12 + WINDOW_ROWS, 24 - WINDOW_LEFT : 24 - WINDOW_LEFT + WINDOW_COLUMNS]
    synthesis = np.linalg.inv(regressors.dense(*np.mgrid[window].reshape(2, -1)))
    down, across = np.mgrid[window].reshape(2, -1) - [[12], [24]]
    later = (down >= 4) | (across >= 4)
    response, future = synthesis[:, ~later & (across >= 0)], synthesis[:, later]
    priced = np.vstack([future, np.sqrt(views.BUSY.price) * np.eye(later.sum())])

    rng = np.random.default_rng(1)
    error, gaps = rng.standard_normal(len(synthesis)), []
    for codeword in rng.standard_normal((3, 16)):
        left = np.concatenate([error - response @ codeword, np.zeros(later.sum())])
        cost = np.linalg.lstsq(priced, left)[1][0]
        gaps.append(cost - np.square(error @ middle["analysis"] - codeword @ middle["metric"]).sum())
    assert np.ptp(gaps) < 1e-4


def test_means_follow_calm_areas_and_survive_the_stream():
    errors = np.zeros((132, 200), np.float32)
    errors[:64, 64:128], errors[16:32, :16] = 0.5, -3
    encoder, chosen = RangeEncoder(), means.choose(errors)
    chosen.write(encoder)
    assert np.array_equal(means.read(RangeDecoder(encoder.finish()), errors.shape).of_cells(), errors[::4, ::4])
    assert len(chosen.steps) == 4 + 3 * 3


def test_noise_earns_no_means():
    assert not means.choose(np.random.default_rng(2).normal(0, 30, (128, 128)).astype(np.float32)).steps.any()


def test_the_cheapest_tree_is_that_of_exhaustive_search():
    rng = np.random.default_rng(3)
    costs = [rng.random((8 >> level, 8 >> level)) * 5**level for level in range(3)]

    def lowest(level, row, column):
        own = costs[level][row, column]
        children = (lowest(level - 1, 2 * row + down, 2 * column + across) for down, across in np.ndindex(2, 2))
        return min(own, sum(children)) + 0.3 if level else own

    tree = quadtree.by_cost((8, 8), costs, 0.3, 1)
    leaves = zip(tree.levels[tree.leaves].tolist(), *tree.leaves, strict=True)
    total = sum(costs[level][row >> level, column >> level] for level, row, column in leaves) + 0.3 * len(tree.flags())
    assert len(np.unique(tree.levels)) > 1
    assert total == pytest.approx(sum(lowest(2, *root) for root in np.ndindex(2, 2)))


def test_least_squares_recovers_a_restoration_filter():
    rng = np.random.default_rng(4)
    decoded = rng.normal(0, 15, (256, 264)).astype(np.float32)  # wider than the cells classed at once
    weights = rng.integers(-400, 400, restoration.WEIGHTS).astype(np.int16)
    original, restored = decoded.copy(), decoded.copy()
    restoration.restore(original, weights)
    equations = restoration.normal_equations(decoded, original) + 1e-4 * restoration.prior(0 * weights)
    restoration.restore(restored, restoration.solve(equations))
    assert (restored - original).std() < 0.01 * (decoded - original).std()


def test_adapting_starts_from_the_codebook_it_is_given():
    given = random_codebook()
    given.gain_priors[:] = np.random.default_rng(5).integers(20_000, 45_000, given.gain_priors.shape)
    given.restoration[:] = 77
    again = design.centroid(design.start_from(given))
    assert np.array_equal(again.codewords, given.codewords)
    assert np.array_equal(again.restoration, given.restoration)
    assert np.abs(again.patterns.astype(int) - given.patterns).max() <= 1
    assert np.abs(again.gain_priors.astype(int) - given.gain_priors).mean() < 1000


def test_only_strong_cells_are_forecast_and_only_calm_ones_look_further():
    errors = np.zeros((20, 40), np.float32)
    errors[8:12, 8:12] = 100
    view, forecast = views.foresee(errors)
    assert np.array_equal(np.argwhere(forecast.any(axis=2)), [[2, 2]])
    assert 80 < forecast[2, 2].min() < 100
    assert view[2].tolist() == [3, 4, 4, 4, 10, 10, 10, 10, 10, 5]

import numpy as np
import pytest

from nrq.native.library import allow_simd, simd_allowed
from nrq.stages import vq


@pytest.mark.parametrize(("size", "dimension"), [(1, 1), (5, 3), (32, 16), (100, 64)])
def test_search_is_brute_force_with_the_lowest_of_equals(size, dimension):
    rng = np.random.default_rng(size)
    vectors, codewords = rng.integers(0, 3, (300, dimension)), rng.integers(0, 3, (size, dimension))
    penalties = rng.integers(0, 3, size)
    table = np.square(vectors[:, None] - codewords).sum(axis=2) + penalties
    indices, costs = vq.nearest(vectors, codewords, penalties)
    assert np.array_equal(indices, table.argmin(axis=1))
    assert np.array_equal(costs, table.min(axis=1))


def test_portable_and_avx2_searches_agree():
    rng = np.random.default_rng(0)
    vectors, codewords = rng.normal(size=(500, 7)), rng.normal(size=(77, 7))
    vectors[:3, 0] = np.nan, np.inf, 1e30
    before = simd_allowed()
    try:
        allow_simd(False)
        portable = vq.nearest(vectors, codewords)
        allow_simd(True)
        assert np.array_equal(portable, vq.nearest(vectors, codewords))
    finally:
        allow_simd(before)


@pytest.mark.parametrize("rate_weight", [0, 0.5])
def test_lloyd_iterations_never_raise_the_cost(rate_weight):
    vectors = np.random.default_rng(1).laplace(size=(2000, 4))
    costs = vq.lloyd(vectors, vectors[:40] * 3, rate_weight=rate_weight, tolerance=0).costs
    assert np.diff(costs).max() < 1e-6
    assert costs[-1] < 0.8 * costs[0]


def test_splitting_finds_the_optimal_quantiser_of_a_uniform_source():
    design = vq.lbg(np.linspace(0, 8, 4000)[:, None], 4, tolerance=0)
    assert np.sort(design.codewords.ravel()) == pytest.approx([1, 3, 5, 7], abs=0.02)


@pytest.mark.parametrize("distinct", [0, 1, 7, 12])
def test_few_distinct_vectors_are_all_kept(distinct):
    vectors = np.random.default_rng(2).integers(0, 255, (distinct, 4)).repeat(3, axis=0)
    design = vq.lbg(vectors, 12)
    assert design.codewords.shape == (12, 4)
    assert np.array_equal(design.codewords[design.indices], vectors)

import numpy as np
import pytest
from skimage import data

from nrq.native.library import allow_simd
from nrq.stages import blocks, vq
from nrq.stages.transform_family import TransformCodes
from nrq.stages.two_stage import Collection, design, first_stage, grow
from nrq.stages.vq_family import VectorQuantisers

PICTURE = data.camera()[64:256, 128:320].astype(np.float32)
FAMILIES = {
    "variable-rate VQ": (VectorQuantisers(4), 4, 200),
    "fixed-rate VQ": (VectorQuantisers(2), 4, 0),
    "allocation": (TransformCodes(), 8, 100),
    "perceptual": (TransformCodes(perceptual=True), 8, 0.02),
    "transform": (TransformCodes(own_transforms=True), 8, 100),
}


@pytest.mark.parametrize(("family", "side", "rate_weight"), FAMILIES.values(), ids=FAMILIES)
def test_design_descends_and_two_stages_beat_one(family, side, rate_weight):
    rows = blocks.split(PICTURE, side)
    one, many = (design(family, rows, grow(family, rows, size, rate_weight), rate_weight, 8) for size in (1, 6))
    assert 1 < len(many.collection.codes) <= 6
    assert np.all(np.diff(many.costs) <= 1e-6 * many.costs[0])
    assert many.costs[-1] < min(many.costs[0], 0.95 * one.costs[-1])


@pytest.mark.parametrize(("family", "side", "rate_weight"), FAMILIES.values(), ids=FAMILIES)
def test_portable_costs_agree(family, side, rate_weight):
    rows = blocks.split(PICTURE, side)[:301]
    codes = grow(family, rows, 3, rate_weight).codes
    fast = family.costs(rows, codes, rate_weight)
    allow_simd(False)
    try:
        assert np.array_equal(family.costs(rows, codes, rate_weight), fast)
    finally:
        allow_simd(True)


def test_variable_dimension_design_descends():
    family, vectors = VectorQuantisers(2), blocks.split(PICTURE, 2)
    grown = grow(family, vectors.reshape(-1, 16), 8, 500)
    costs = design(family, vectors, Collection(grown.codes, grown.counts, np.ones(16, np.int64)), 500, 8).costs
    assert len(costs) > 2
    assert np.all(np.diff(costs) < 0)


def test_first_stage_is_the_nearest_code_by_exhaustive_search():
    family, rows = VectorQuantisers(4), blocks.split(PICTURE, 4)
    collection = grow(family, rows, 7, 90)
    vectors = rows.reshape(-1, 4, 1, 4).astype(np.float64)
    costs = [
        (np.square(vectors - code.codewords).sum(axis=3) - 90 * np.log2(code.counts / code.counts.sum())).min(2).sum(1)
        - 90 * np.log2(count / collection.counts.sum())
        for code, count in zip(collection.codes, collection.counts, strict=True)
    ]
    parsing, cost = first_stage(family, rows, collection, 90)
    assert np.allclose(np.choose(parsing.choices, costs), np.min(costs, axis=0), rtol=1e-5)
    assert cost == pytest.approx(np.min(costs, axis=0).sum(), rel=1e-5)


def test_one_fixed_rate_code_is_plain_vq():
    family, vectors = VectorQuantisers(8), blocks.split(PICTURE, 2)
    costs = design(family, vectors, grow(family, vectors, 1, 0), 0, 30).costs
    assert costs[-1] == pytest.approx(vq.lbg(vectors, 8).costs[-1], rel=0.1)


def test_finds_the_sources_of_a_mixture():
    rng = np.random.default_rng(0)
    sources = rng.integers(0, 2, 400)
    rows = np.where(sources[:, None], 40, 160) + 50 * np.repeat(rng.integers(0, 2, (400, 4)), 4, axis=1)
    family, rows = VectorQuantisers(2), rows.astype(np.float32)
    designed = design(family, rows, grow(family, rows, 2, 0), 0, 10)
    assert sorted(sorted(code.codewords[:, 0]) for code in designed.collection.codes) == [[40, 90], [160, 210]]
    assert designed.costs[-1] == 0

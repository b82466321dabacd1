from itertools import pairwise, product

import numpy as np
import pytest

from nrq.native.library import allow_simd
from nrq.stages.parsing import parse


def brute_force(costs, code_penalties, length_penalties):
    def total(cuts):
        edges = [0, *(place + 1 for place, cut in enumerate(cuts) if cut), len(costs)]
        if max(np.diff(edges)) > len(length_penalties):
            return np.inf
        return sum(
            (costs[start:end].sum(axis=0) + code_penalties).min() + length_penalties[end - start - 1]
            for start, end in pairwise(edges)
        )

    return min(map(total, product((False, True), repeat=len(costs) - 1)))


@pytest.mark.parametrize("seed", range(24))
def test_finds_the_cheapest_of_all_partitions(seed):
    rng = np.random.default_rng(seed)
    count, codes, longest = rng.integers(1, (10, 20, 8))
    costs = rng.integers(0, rng.choice([4, 20, 200]), (count, codes)).astype(np.float32)
    code_penalties, length_penalties = rng.integers(0, 12, codes), rng.integers(0, 12, longest)

    parsing, cost = parse(np.array_split(costs, 1 + seed % 4), count, code_penalties, length_penalties)

    assert cost == brute_force(costs, code_penalties, length_penalties)
    penalties = code_penalties[parsing.choices].sum() + length_penalties[parsing.lengths - 1].sum()
    assert costs[np.arange(count), parsing.block_choices].sum() + penalties == cost


def test_portable_kernel_agrees():
    rng = np.random.default_rng(0)
    arguments = [rng.exponential(5, (500, 77)).astype(np.float32)], 500, 30 * rng.random(77), 30 * rng.random(16)
    fast, fast_cost = parse(*arguments)
    allow_simd(False)
    try:
        portable, cost = parse(*arguments)
    finally:
        allow_simd(True)
    assert cost == fast_cost
    assert np.array_equal(portable.lengths, fast.lengths)
    assert np.array_equal(portable.choices, fast.choices)

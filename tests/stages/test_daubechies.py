import numpy as np

from nrq.stages.daubechies import TAPS, analyse, analyse_precisely, synthesise

NOISE = np.random.default_rng(0).uniform(0, 255, (32, 48)).astype(np.float32)


def filter_matrices(size):
    """H and G from their definitions, subsampled and periodic."""
    low, high = np.zeros((2, size // 2, size))
    for row in range(size // 2):
        for n in range(4):
            low[row, (2 * row + n) % size] += TAPS[n]
        for n in range(-2, 2):
            high[row, (2 * row + n) % size] += (-1) ** n * TAPS[1 - n]
    return low, high


def test_the_taps_are_daubechies_to_the_nearest_32nd():
    exact = np.array([1 + 3**0.5, 3 + 3**0.5, 3 - 3**0.5, 1 - 3**0.5]) / 8
    assert np.array_equal(np.rint(32 * exact), 32 * TAPS)


def test_an_octave_is_the_separable_filter_bank_and_synthesis_its_transpose():
    (down_low, down_high), (across_low, across_high) = filter_matrices(32), filter_matrices(48)
    pairs = [(down_low, across_low), (down_low, across_high), (down_high, across_low), (down_high, across_high)]
    expected = [down @ NOISE @ across.T for down, across in pairs]
    low_pass, octaves = analyse(NOISE, 1)
    assert np.allclose([low_pass, *octaves[0]], expected, atol=1e-3)
    transposed = sum(down.T @ band @ across for (down, across), band in zip(pairs, expected, strict=True))
    assert np.allclose(synthesise(low_pass, octaves), 4 * transposed, atol=1e-3)


def test_a_flat_plane_is_all_low_pass():
    low_pass, octaves = analyse(np.full((32, 32), 77, np.float32), 4)
    assert np.array_equal(low_pass, np.full((2, 2), 77))
    assert not any(octave.any() for octave in octaves)


def test_precise_analysis_makes_up_for_the_rounded_taps():
    assert np.abs(synthesise(*analyse(NOISE, 4)) - NOISE).max() > 2
    assert np.abs(synthesise(*analyse_precisely(NOISE, 4)) - NOISE).max() < 0.5

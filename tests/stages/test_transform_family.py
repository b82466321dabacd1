import numpy as np
import pytest
from scipy.fft import dctn
from skimage import data

from nrq.stages import blocks, perceptual_distortion, tokens
from nrq.stages.block_transforms import DCT, klt, orthonormal
from nrq.stages.transform_family import TransformCodes

BLOCKS = blocks.split(data.camera()[:256, 128:384].astype(np.float32), 8)


def spectra(rows):
    return dctn(rows.reshape(-1, 8, 8).astype(np.float64), axes=(1, 2), norm="ortho").reshape(-1, 64)


def published_weights(rows):
    coefficients = spectra(rows)
    dc, ac = coefficients[:, 0] / 8, np.square(coefficients[:, 1:]).sum(axis=1)
    luminance = np.where(dc >= 128, 10 ** (6 / 20 * (dc - 128) / 128), 10 ** (24 / 20 * (128 - dc) / 128))
    texture = np.where(ac <= 160**2, (1 + np.sqrt(ac) / 16) ** -0.5, 11**-0.5)
    return np.outer(luminance / texture, perceptual_distortion.BASE_THRESHOLDS.ravel()) ** -2


def test_dct_is_scipys():
    assert np.allclose(BLOCKS @ DCT.T, spectra(BLOCKS), atol=2e-3)


def test_klt_has_the_eigenvalues_for_energies():
    basis = orthonormal(klt(BLOCKS))
    eigenvalues = np.linalg.svd(BLOCKS.astype(np.float64), compute_uv=False) ** 2
    assert np.allclose(basis @ basis.T, np.eye(64), atol=1e-5)
    assert np.allclose(np.square(BLOCKS @ basis.T).sum(axis=0), eigenvalues, rtol=0.02, atol=2e-6 * eigenvalues[0])


def test_dependent_vectors_still_give_an_orthonormal_basis():
    basis = orthonormal(np.zeros((5, 64), np.int8))
    assert np.allclose(basis @ basis.T, np.eye(5))


def test_tokens_and_extra_bits_name_every_offset_once():
    offsets = np.arange(-tokens.LARGEST_OFFSET, tokens.LARGEST_OFFSET + 1, dtype=np.int32)
    coded, extras = tokens.split(offsets)
    assert np.array_equal(tokens.join(coded, extras), offsets)
    assert np.array_equal(np.bincount(coded), 1 << tokens.EXTRA_BITS)
    assert np.exp2(-tokens.lengths(np.arange(tokens.TOKENS))[coded]).sum() == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(
    "family", [TransformCodes(), TransformCodes(own_transforms=True), TransformCodes(perceptual=True)]
)
@pytest.mark.parametrize("rate_weight", [3, 300])
def test_cost_is_the_distortion_and_rate_of_really_coding(family, rate_weight):
    rate_weight /= 8192 if family.perceptual else 1
    code = family.centroid(BLOCKS, rate_weight, None)
    weights = published_weights(BLOCKS) if family.perceptual else 1

    def cost(offsets):
        distortion = np.sum(weights * np.square(spectra(BLOCKS - code.reconstruct(offsets))))
        return distortion + rate_weight * code.lengths[np.arange(len(code.steps)), tokens.token_of(offsets)].sum()

    rounded = cost(family.quantise(BLOCKS, code))
    assert family.costs(BLOCKS, [code], rate_weight).sum() == pytest.approx(rounded, rel=2e-3)
    assert cost(family.quantise(BLOCKS, code, rate_weight)) < rounded


def test_allocation_follows_high_rate_theory():
    deviations = np.r_[np.geomspace(30, 100, 8), np.full(56, 0.1)]
    rows = (np.random.default_rng(0).normal(0, deviations, (8000, 64)) @ DCT).astype(np.float32)
    code = TransformCodes().centroid(rows, 20, None)
    assert code.vectors.tolist() == list(range(8))
    assert np.allclose(code.steps, np.sqrt(6 * 20 / np.log(2)), rtol=0.15)  # where step^2 / 12 has slope -20 per bit


def test_spqnr_is_zero_at_rate_zero_and_six_decibels_at_half_the_error():
    weights = published_weights(BLOCKS)
    best_block = np.sum(weights * spectra(BLOCKS), axis=0) / weights.sum(axis=0) @ DCT
    assert perceptual_distortion.spqnr(BLOCKS, best_block) == pytest.approx(0, abs=1e-3)
    assert perceptual_distortion.spqnr(BLOCKS, (BLOCKS + best_block) / 2) == pytest.approx(6.02, abs=0.01)

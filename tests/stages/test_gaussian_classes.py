import numpy as np
from scipy.linalg import block_diag

from nrq.stages import gaussian_classes as gaussian

dice = np.random.default_rng(0)
BLOCK, BORDER = 5, 9


def spread(size):
    root = dice.normal(size=(size, 2 * size))
    return root @ root.T


def test_sparse_axes_are_the_klt_but_for_negligible_correlations():
    strong = block_diag(spread(2), 3 * spread(2), spread(4))
    covariances = np.array([strong + 1e-3 * spread(8)] * 2)
    full, sparse = axes = gaussian.sparse_axes(covariances, np.array([0, 0.02]))
    assert np.allclose(axes @ axes.swapaxes(1, 2), np.eye(8))
    assert np.count_nonzero(sparse) <= np.count_nonzero(strong) < np.count_nonzero(full)
    variances = np.einsum("cij,cjk,cik->ci", axes, covariances, axes)
    assert np.allclose(variances, np.linalg.eigvalsh(covariances)[:, ::-1], rtol=0.02)


def test_moments_are_sums_of_outer_products_by_class():
    rows, labels, moments = dice.normal(size=(50, 4)), dice.integers(0, 3, 50), np.zeros((4, 4, 4))
    assert gaussian.add_moments(moments, rows, labels).tolist() == np.bincount(labels, minlength=4).tolist()
    for label in range(4):
        assert np.allclose(moments[label], sum((np.outer(row, row) for row in rows[labels == label]), np.zeros((4, 4))))


def test_predictors_that_share_few_directions_are_recovered_through_the_reduction():
    predictors = dice.normal(size=(3, BLOCK, 2)) @ dice.normal(size=(2, BORDER))
    residuals = np.array([spread(BLOCK) for _ in predictors])
    covariances = gaussian.joint_covariances(predictors, residuals, spread(BORDER))
    reduction = gaussian.shared_reduction(covariances, np.ones(3), BLOCK, 2)
    found = gaussian.reduced(covariances, reduction)[1] @ reduction
    assert np.allclose(found, predictors, atol=1e-4)
    assert np.allclose(gaussian.residual_covariances(covariances, found), residuals, atol=1e-4)


def test_principal_axes_decorrelate_strongest_first():
    covariance = spread(BLOCK)
    (axes,) = gaussian.principal_axes(covariance[None])
    assert np.allclose(axes @ covariance @ axes.T, np.diag(np.linalg.eigvalsh(covariance)[::-1]))


def test_rounding_with_feedback_beats_plain_rounding_on_correlated_inputs():
    covariance = 0.95 ** np.abs(np.subtract.outer(np.arange(16), np.arange(16)))
    weights = dice.normal(0, 20, (1, 200, 16))
    errors = [
        (rounded - weights)[0]
        for rounded in (gaussian.round_with_feedback(weights, covariance[None], 127), np.rint(weights))
    ]
    careful, plain = (np.trace(error @ covariance @ error.T) for error in errors)
    assert careful < plain / 3

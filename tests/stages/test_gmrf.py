import numpy as np
import pytest

from nrq.stages.gmrf import estimation, riccati
from nrq.stages.gmrf.field import Field, sample_correlations, sample_power
from nrq.stages.gmrf.regressors import markov_mesh

FIELDS = [
    Field((0.11, 0.38)),
    Field((0.3, -0.19), neumann=True),
    Field((0.2, 0.25, -0.05, 0.03), neumann=True),
    Field((0.15, 0.1, 0.03, -0.02, 0.04, -0.03, 0.01, 0.02, -0.01, 0.015, 0.01, -0.02)),
    Field((0.2, 0.2, -0.04, -0.03, 0.02, 0.03), neumann=True),
]


def potential_matrix(field, height, width):
    """A, pixel by pixel from its definition."""
    matrix = np.eye(height * width).reshape(height, width, height, width)
    for y, x in np.ndindex(height, width):
        for interaction, (down, across) in zip(field.interactions, field.lags, strict=True):
            for row, column in ((y + down, x + across), (y - down, x - across)):
                if 0 <= row < height and 0 <= column < width:
                    matrix[y, x, row, column] -= interaction
                elif field.neumann:
                    matrix[y, x, y, x] -= interaction
    return matrix.reshape(height * width, -1)


def noise(shape):
    return np.random.default_rng(7).standard_normal(shape)


def exact_regressors(field, shape):
    return riccati.iterated_regressors(field, shape, riccati.WIDEST_BAND, riccati.MOST_ITERATIONS)


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (5, 1), (2, 2), (9, 12)])
def test_whitening_is_the_dense_cholesky_factor(field, shape):
    plane, potential = noise(shape), potential_matrix(field, *shape)
    regressors = exact_regressors(field, shape)
    upper = np.linalg.cholesky(potential).T
    assert regressors.whiten(plane, backward=True).ravel() == pytest.approx(upper @ plane.ravel(), abs=1e-5)

    lower = regressors.dense(*np.indices(shape).reshape(2, -1))
    assert np.array_equal(lower, np.tril(lower))
    assert np.allclose(lower.T @ lower, potential, atol=1e-6)
    assert regressors.whiten(plane).ravel() == pytest.approx(lower @ plane.ravel(), abs=1e-5)


@pytest.mark.parametrize("neumann", [False, True])
def test_a_stretched_lattice_stands_for_a_large_one(neumann):
    field, shape = Field((0.24, 0.25), neumann), (50, 90)
    plane = noise(shape) + 3
    rows = enumerate(riccati.factor_rows(field, *shape))
    below = np.vstack([plane, np.zeros(shape[1])])
    expected = [factors @ below[row : row + 2].ravel() for row, factors in rows]
    iterations = riccati.iterations_needed(field, shape[1], 1e-4)
    assert iterations < 25
    errors = riccati.iterated_regressors(field, shape, 16, iterations).whiten(plane, backward=True)
    assert np.abs(errors - expected).max() < 0.003


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("band", [1, 8])
def test_synthesis_inverts_whitening(field, backward, band):
    plane = 50 * noise((40, 101))
    regressors = riccati.iterated_regressors(field, plane.shape, band, 12)
    assert np.abs(regressors.synthesise(regressors.whiten(plane, backward), backward) - plane).max() < 0.001


@pytest.mark.parametrize("field", FIELDS[:2])
def test_the_riccati_iteration_converges_to_the_closed_form(field):
    steady = riccati.steady_factors(field, 10)
    distances = [np.abs(factors - steady).max() for factors in riccati.factor_rows(field, 61, 10)]
    assert distances[0] > 1e-2
    assert distances[20] < 0.1 * distances[10]
    assert distances[59] < 1e-9


def test_interactions_outside_the_parameter_space_are_invalid():
    bound = 1 / (2 * np.cos(np.pi / 9))  # eq. 29
    exact_regressors(Field((0.2, bound - 0.201)), (8, 8))
    with pytest.raises(riccati.InvalidFieldError):
        exact_regressors(Field((0.2, bound - 0.199)), (8, 8))
    with pytest.raises(riccati.InvalidFieldError):
        riccati.steady_factors(Field((0.3, 0.3)), 8)


def test_an_unstable_filter_stays_finite():
    assert np.isfinite(markov_mesh((300, 300), 2, 2, 2).synthesise(noise((300, 300)))).all()


@pytest.mark.parametrize("field", FIELDS)
def test_correlations_give_the_quadratic_form(field):
    plane = noise((5, 7))
    correlations = sample_correlations(plane, field.order, field.neumann)
    expected = plane.ravel() @ potential_matrix(field, 5, 7) @ plane.ravel() / plane.size
    assert sample_power(plane) - 2 * correlations @ field.interactions == pytest.approx(expected)


@pytest.mark.parametrize("neumann", [False, True])
def test_both_forms_of_the_likelihood_agree_with_dense_algebra(neumann):
    interactions = np.array([0.15, 0.3])
    known, drawn = estimation.KnownEigenvalues((32, 32), neumann), estimation.MonteCarlo((32, 32), 1, neumann)
    log_determinant = np.linalg.slogdet(potential_matrix(Field(tuple(interactions), neumann), 32, 32))[1] / 1024
    assert known.log_determinant(interactions) == pytest.approx(log_determinant)
    assert drawn.log_determinant(interactions) == pytest.approx(log_determinant, rel=1e-5)
    expected = known.expected_correlations(interactions)
    assert drawn.expected_correlations(interactions) == pytest.approx(expected, abs=0.02)

    likelihood = estimation.Likelihood(np.array([0.5, 0.7]), known)
    slopes = [(likelihood(interactions + step) - likelihood(interactions - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
    assert likelihood.gradient(interactions) == pytest.approx(slopes, rel=1e-5)


@pytest.mark.parametrize(("field", "order"), [(FIELDS[0], 1), (FIELDS[1], 1), (FIELDS[2], 2), (FIELDS[4], 3)])
def test_maximum_likelihood_recovers_the_interactions(field, order):
    plane = exact_regressors(field, (200, 300)).synthesise(noise((200, 300)))
    estimate = estimation.maximum_likelihood(plane, order, 0.002, field.neumann)
    assert estimate.interactions == pytest.approx(field.interactions, abs=0.015)


def test_the_search_slides_along_the_edge_of_the_parameter_space():
    plane = exact_regressors(Field((0.1, 0.3999)), (64, 64)).synthesise(noise((64, 64)))
    correlations = sample_correlations(plane, 1) / sample_power(plane)
    likelihood = estimation.Likelihood(correlations, estimation.KnownEigenvalues(plane.shape, False))
    best = min(([part, 0.48 - part] for part in np.linspace(0, 0.48, 481)), key=lambda at: likelihood(np.array(at)))
    assert estimation.maximum_likelihood(plane, 1, 0.02).interactions == pytest.approx(best, abs=0.001)


def test_approximate_estimates_recover_an_isotropic_field():
    plane = exact_regressors(Field((0.249, 0.249)), (128, 128)).synthesise(noise((128, 128)))
    assert estimation.approximate(plane, 0.002).interactions == pytest.approx((0.249, 0.249), abs=0.005)


def test_least_squares_recovers_a_markov_mesh():
    plane = markov_mesh((200, 200), 0.6, 0.8, -0.5).synthesise(noise((200, 200)))
    assert estimation.mesh_coefficients(plane) == pytest.approx((0.6, 0.8, -0.5), abs=0.02)

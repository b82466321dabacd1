import numpy as np
import pytest
from scipy.special import softmax

from nrq.stages.log_linear import fit_odds


@pytest.mark.parametrize("views", [1, 2])
def test_the_odds_that_made_the_labels_are_recovered(views):
    dice = np.random.default_rng(0)
    truth, features = dice.normal(0, 0.1, (4, 4)), dice.normal(3, 10, (20_000, views, 3))
    odds = softmax((features @ truth[:, :-1].T + truth[:, -1]).reshape(len(features), -1), axis=1)
    view, labels = np.divmod((odds.cumsum(1) < dice.random((len(odds), 1))).sum(1), 4)
    features[view == 1] = features[view == 1, ::-1]

    fitted = fit_odds(features, labels, np.zeros_like(truth), trust=1, noise=0.1)
    assert np.abs((fitted - fitted.mean(0)) - (truth - truth.mean(0)))[:, :-1].max() < 0.01
    assert np.abs(fit_odds(features, labels, np.zeros_like(truth), trust=1e9, noise=0.1)).max() < 1e-3

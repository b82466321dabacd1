import numpy as np

from nrq.stages.masking import masking_octaves


def test_texture_and_light_hide_errors_but_one_edge_hides_few():
    dice = np.random.default_rng(0)
    plain = np.full((32, 32), 128.0)
    edge = np.where(np.arange(32) < 13, 88, 155) * np.ones((32, 1))
    squares = np.hstack([plain / 8, plain, edge, dice.normal(128, edge.std(), (32, 32))])
    ((dark, flat, edged, textured),) = masking_octaves(squares.astype(np.float32), 32)
    assert dark < flat < edged < textured - 0.3

import numpy as np

from scripts.papers.asif_moura_readings import means_at_every_level


def test_the_means_of_every_level_add_up_and_each_node_counts():
    errors = np.zeros((256, 256), np.float32)
    errors[:64, :64], errors[128:, 128:] = 8, -2
    total, count = means_at_every_level(errors, gamma=0.5)
    assert np.allclose(total, errors)
    assert count == 4 + 4

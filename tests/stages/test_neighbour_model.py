import numpy as np

from nrq.stages import neighbour_model
from nrq.stages.range_coding import RangeDecoder, RangeEncoder


def around(rows, columns):
    return neighbour_model.neighbours((rows, columns), np.arange(rows * columns), np.ones(rows * columns, np.int32))


def test_neighbours_in_a_raster_are_the_last_block_and_the_one_above():
    assert around(2, 3).tolist() == [[-1, -1], [0, 0], [1, 1], [2, 0], [3, 1], [4, 2]]


def test_round_trip_past_both_halvings_costs_little_where_neighbours_agree():
    wanted = np.kron(np.random.default_rng(0).integers(0, 8, (10, 10)), np.ones((30, 30), int)).ravel()
    costs, counts = (1e4 * (wanted[:, None] != np.arange(8))).astype(np.float32), np.arange(1, 9)
    encoder = RangeEncoder()
    chosen = neighbour_model.choose_and_write(encoder, counts, around(300, 300), np.array_split(costs, 7), 1)
    stream = encoder.finish()
    assert np.array_equal(chosen, wanted)
    assert np.array_equal(neighbour_model.read(RangeDecoder(stream), counts, around(300, 300), "selectors"), wanted)
    assert 8 * len(stream) < 0.1 * 3 * len(wanted)


def test_leaves_a_poor_code_though_no_single_block_pays_for_the_change():
    costs = np.repeat(np.float32([[0, 99], [3, 0]]), 500, axis=0)
    chosen = neighbour_model.choose_and_write(RangeEncoder(), np.ones(2, np.int64), around(1, 1000), [costs], 1)
    assert not chosen[:500].any()
    assert chosen[530:].all()

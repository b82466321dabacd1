import doctest
from math import lgamma, log

import numpy as np
import pytest

from nrq.errors import CodebookError, FormatError
from nrq.native import range_coder as native
from nrq.stages import range_coding
from nrq.stages.range_coding import Adaptive, Integers, RangeDecoder, RangeEncoder, Raw, Static, apportion


def encoded(model, values, contexts=0):
    encoder = RangeEncoder()
    encoder.write(model, values, contexts)
    return encoder.finish()


def test_the_example_runs():
    assert doctest.testmod(range_coding).failed == 0


@pytest.mark.parametrize("seed", range(30))
def test_mixed_models_round_trip(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(0, 400))
    contexts, counts = random.integers(0, 3, count), random.integers(0, 50, (3, 11)) ** 4
    wide = random.integers(2 - 2**24, 2**24 - 1, count) >> random.integers(0, 24, count)
    parts = [
        (lambda: Adaptive(11, 3), random.integers(0, 11, count), contexts),
        (lambda: Adaptive(11, 3, counts), random.integers(0, 11, count), contexts),
        (lambda: Adaptive(1), np.zeros(count, int), 0),
        (lambda: Static(counts), random.integers(0, 11, count), contexts),
        (lambda: Integers(3, signed=True), wide, contexts),
        (lambda: Raw(31), random.choice([0, 2**31 - 1, 12345], count), 0),
    ]
    encoder = RangeEncoder()
    for model, values, rows in parts:
        encoder.write(model(), values, rows)
    data = encoder.finish()
    decoder = RangeDecoder(data)
    for place, (model, values, rows) in enumerate(parts):
        start = native.tell(decoder.state)
        assert np.array_equal(decoder.read(model(), count, rows, part=str(place)), values)
    assert sum(decoder.bits().values()) == 8 * len(data)
    assert (native.tell(decoder.state) - start) / native.COST_OF_BIT == pytest.approx(31 * count, abs=0.02)


def test_a_static_table_costs_its_ideal_length():
    table = Static([900, 90, 9, 1])
    values = np.random.default_rng(0).choice(4, 50_000, p=[0.9, 0.09, 0.009, 0.001])
    assert 8 * len(encoded(table, values)) == pytest.approx(table.lengths[0, values].sum(), abs=8)


def test_a_fresh_model_costs_the_krichevsky_trofimov_length():
    values = np.random.default_rng(1).random(250) < 0.1
    ones = int(values.sum())
    ideal = (lgamma(251) + 2 * lgamma(0.5) - lgamma(ones + 0.5) - lgamma(250 - ones + 0.5)) / log(2)
    decoder = RangeDecoder(encoded(Adaptive(2), values))
    decoder.read(Adaptive(2), 250)
    assert native.tell(decoder.state) / native.COST_OF_BIT == pytest.approx(ideal, abs=0.1)


def test_no_shorter_string_decodes_to_the_same_values():
    table, random = Static([5, 2, 1]), np.random.default_rng(2)
    shortest = {}
    for data in [b"", *(bytes([byte]) for byte in range(256))]:
        shortest.setdefault(RangeDecoder(data).read(table, 6).tobytes(), len(data))
    for values in random.choice(3, (300, 6), p=[5 / 8, 2 / 8, 1 / 8]).astype(np.int32):
        assert min(len(encoded(table, values)), 2) == shortest.get(values.tobytes(), 2)


def test_a_full_buffer_is_reported_and_not_overrun():
    buffer, state = np.full(16, 7, np.uint8), native.State()
    native.start_encoder(state, buffer, 4)
    native.raw(state, np.full(10, 201, np.int32), 10, 8)
    assert native.finish(state) == -1
    assert buffer[4:].tolist() == [7] * 12


def test_what_is_out_of_range_is_refused():
    with pytest.raises(FormatError):
        RangeDecoder(b"\xff" * 8).read(Adaptive(3), 4)
    with pytest.raises(ValueError, match="no code"):
        encoded(Static([1, 1]), [2])
    with pytest.raises(ValueError, match="context"):
        encoded(Adaptive(2, 2), [1], [2])
    with pytest.raises(CodebookError):
        Static([3, -1])


def test_shares_sum_to_the_total():
    assert apportion({"a": 10, "b": 0, "c": 30}, 9) == {"a": 2, "b": 0, "c": 7}
    assert apportion({"a": 0, "b": 0}, 8) == {"a": 4, "b": 4}

"""Size at equal quality stays within 1% of the record in compression.json."""

import pytest

from scripts.bench.record import MODES, growth, measure

TOLERANCE = 1  # percent


@pytest.mark.parametrize("mode", MODES)
def test_compression_is_as_recorded(mode):
    change = growth(mode, measure(mode))
    assert change < TOLERANCE, f"files are {change:.2f}% larger at equal quality"
    # A gain that is not recorded could be lost again unnoticed.
    assert change > -TOLERANCE, f"files are {-change:.2f}% smaller: record it with `python -m scripts.bench.record`"


@pytest.mark.parametrize("mode", ["psnr", "lossless"])
def test_a_worse_encoder_is_noticed(mode):
    assert growth(mode, measure(mode, effort=1)) > TOLERANCE

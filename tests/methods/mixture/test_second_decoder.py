"""The C decoder against the one that follows the specification."""

import numpy as np
import pytest

import nrq
from nrq.methods.mixture import METHOD
from nrq.methods.mixture.header import MAP_SIDES, Header
from nrq.methods.mixture.model import Model
from nrq.methods.mixture.settings import Settings
from nrq.methods.protocol import Job, Layout
from tests.methods.mixture.material import (
    builtin_arrays,
    builtin_model,
    extreme_arrays,
    layout_of,
    noise,
    photograph,
    text,
)
from tests.reference import mixture as reference
from tests.reference.container import Rejected


def both_agree(payload, layout, arrays, model):
    """Whether they decoded it; they fail the test if only one does, or if the pixels differ."""
    arguments = payload, layout.height, layout.width, layout.channels, layout.depth, layout.window, arrays
    try:
        ours = METHOD.decode(payload, layout, model)
    except nrq.FormatError:
        with pytest.raises(Rejected):
            reference.decode_tile(*arguments)
        return False
    assert np.array_equal(ours, reference.decode_tile(*arguments))
    return True


def encoded(samples, quality, effort=5, tune="psnr", screen="off"):
    job = Job(Settings(screen=screen), builtin_model(), effort=effort, tune=tune)
    return METHOD.encoder(samples, layout_of(samples), job)(quality).payload


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (photograph(), {"quality": 45, "effort": 9}),
        (photograph(67, 131), {"quality": 50, "tune": "visual", "effort": 7}),
        (photograph(130, 70)[..., :1], {"quality": 5, "effort": 1, "tune": "visual"}),
        (photograph(1, 1), {"quality": 60}),
        (photograph(20, 30).astype(np.uint16) * 200 + 999, {"quality": 140}),
        (noise(20, 20, 3), {"quality": 150}),
        (text(70, 100), {"quality": 40, "screen": "on", "effort": 7}),
        (text(50, 90, 1) // 2 + photograph(50, 90)[..., :1] // 4, {"quality": 45, "screen": "on", "tune": "visual"}),
    ],
)
def test_real_encodes(samples, options):
    assert both_agree(encoded(samples, **options), layout_of(samples), builtin_arrays(), builtin_model())


@pytest.mark.parametrize("seed", range(8))
def test_random_headers_and_streams_under_ordinary_and_extreme_codebooks(seed):
    dice, arrays = np.random.default_rng(seed), extreme_arrays(seed) if seed < 4 else builtin_arrays()
    rows = [tuple(dice.integers(-128, 128, count).tolist()) for count in (3, 3, 3, 2, 4, 4)]
    step, lift = int(dice.integers(832)), int(dice.integers(-16, 17))
    header = Header(step, seed % 4, MAP_SIDES[seed // 2], False, lift, tuple(rows[:3]), rows[3], tuple(rows[4:]))
    layout = Layout(*dice.integers(50, 90, 2).tolist(), 3, 16, (100, 60000))
    assert both_agree(bytes(header) + dice.bytes(60_000), layout, arrays, Model(arrays))


def test_damaged_palettes_and_copies_decode_alike_or_are_refused_alike():
    samples, dice, outcomes = text(40, 60), np.random.default_rng(0), []
    payload = encoded(samples, 45, screen="on")
    for _ in range(40):
        damaged = bytearray(payload + dice.bytes(dice.choice([0, 3000])))
        damaged[dice.integers(len(payload))] ^= 1 << dice.integers(8)
        outcomes.append(both_agree(bytes(damaged), layout_of(samples), builtin_arrays(), builtin_model()))
    assert 3 <= sum(outcomes) <= 37

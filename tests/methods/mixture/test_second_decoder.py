"""The C decoder against the one that follows the specification."""

import math
from dataclasses import replace
from functools import cache
from random import Random

import numpy as np
import pytest

import nrq
from nrq.codebooks import lookup
from nrq.container import file
from nrq.container.fields import string
from nrq.container.frames import FrameHeader
from nrq.imaging.picture import Colour
from nrq.imaging.transfer import Law, Transfer
from nrq.methods.mixture import FIRST_GENERATION, METHOD, efforts
from nrq.methods.mixture.header import MAP_SIDES, Grain, Header, PlaneGrain, with_output_tools
from nrq.methods.mixture.model import Model
from nrq.methods.mixture.settings import Settings
from nrq.methods.protocol import Job, Layout
from scripts.golden import FOLDER
from scripts.golden.encoded import coded, frame_of
from scripts.golden.improvised import Scene, improvised, run_of
from scripts.golden.random_references import lossy, run, with_sheets
from scripts.golden.with_references import animation
from tests.codec import agreement
from tests.methods.mixture.material import builtin_arrays, extreme_arrays, layout_of, noise, photograph, text
from tests.reference import mixture as reference
from tests.reference.container import first_payload
from tests.reference.fields import Rejected
from tests.reference.mixture.header import Header as ReadHeader

GENERATIONS = {1: FIRST_GENERATION, 2: METHOD}


@cache
def codebook(which):
    """The arrays and the model of "current", "first", or the extreme codebook with that seed."""
    named = {"current": builtin_arrays, "first": lambda: lookup.builtin("mixture").arrays}
    arrays = named[which]() if which in named else extreme_arrays(which)
    return arrays, Model(arrays)


def both_agree(payload, layout, book="current", generation=2):
    """Whether they decoded it; they fail the test if only one does, or if the pixels differ."""
    arrays, model = codebook(book)
    arguments = payload, layout.height, layout.width, layout.channels, layout.depth, layout.window, arrays, generation
    try:
        ours = GENERATIONS[generation].decode(payload, layout, model)
    except nrq.FormatError:
        with pytest.raises(Rejected):
            reference.decode_tile(*arguments)
        return False
    assert np.array_equal(ours, reference.decode_tile(*arguments))
    return True


def encoded(samples, quality, effort=5, tune="psnr", screen="off", book="current", **others):
    job = Job(Settings(screen=screen), codebook(book)[1], effort=effort, tune=tune, **others)
    return METHOD.encoder(samples, layout_of(samples), job)(quality).payload


def header_of(payload, layout):
    return ReadHeader(payload, layout.height, layout.width, layout.channels, 2)


@pytest.fixture
def wiener_weights(monkeypatch):
    """Collects those of each plane that the second decoder reads."""
    collected, filtered = [], reference.filtered

    def collecting(plane, q, weights):
        collected.append(weights)
        return filtered(plane, q, weights)

    monkeypatch.setattr(reference, "filtered", collecting)
    return collected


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
    assert both_agree(encoded(samples, **options), layout_of(samples))


def test_a_real_encode_under_the_first_codebook():
    samples = photograph(50, 70)
    assert both_agree(encoded(samples, 55, tune="visual", book="first"), layout_of(samples), "first")


@pytest.mark.parametrize("penalty", [0, math.inf], ids=["with", "without"])
@pytest.mark.parametrize("channels", [1, 3])
def test_real_encodes_with_and_without_the_wiener_filter(monkeypatch, wiener_weights, channels, penalty):
    search, samples = efforts.SEARCHES[6], text(45, 62, channels)
    planes = {name: replace(getattr(search, name), wiener_penalty=penalty) for name in ("luma", "chroma")}
    monkeypatch.setitem(efforts.SEARCHES, 6, search._replace(haste=efforts.Haste(), **planes))
    assert both_agree(encoded(samples, 50, effort=6), layout_of(samples))
    assert any(map(any, wiener_weights[channels > 1 :])) == (penalty == 0)


def test_a_real_encode_with_a_curve_and_grain():
    samples = np.random.default_rng(0).normal(120, 5, (64, 96, 3)).astype(np.uint8)
    payload = encoded(samples, 20, tune="visual", transfer=Transfer(Law.HLG), grain=True)
    header = header_of(payload, layout_of(samples))
    assert header.curve and header.grains
    assert both_agree(payload, layout_of(samples))


def random_payload(dice, channels, generation, max_halvings=3, map_side=0, level_bytes=30_000):
    rows = [tuple(dice.integers(-128, 128, count).tolist()) for count in (3, 3, 3, 2, 4, 4, 3)]
    step, lift = int(dice.integers(832)), int(dice.integers(-16, 17))
    header = Header(
        step, max_halvings, map_side, False, lift, tuple(rows[:channels]), rows[3], tuple(rows[4:6]), rows[6]
    )
    if generation == 1:  # which has neither `first` nor `tools`
        return bytes(header)[1:-channels] + dice.bytes(60_000)
    planes = [PlaneGrain(tuple(dice.integers(-16, 17, 2).tolist()), tuple(dice.bytes(9))) for _ in range(channels)]
    grain = Grain(tuple(dice.integers(65536, size=2).tolist()), tuple(planes)) if dice.random() < 0.3 else None
    curve = dice.bytes(16) if dice.random() < 0.3 else None
    return with_output_tools(bytes(header), curve, grain) + string(dice.bytes(level_bytes)) + dice.bytes(30_000)


@pytest.mark.parametrize("generation", GENERATIONS)
@pytest.mark.parametrize("seed", range(12))
def test_random_headers_and_streams_under_ordinary_and_extreme_codebooks(seed, generation):
    dice, book = np.random.default_rng(seed), (0, 1, 2, 3, "first", "current")[seed % 6]
    layout = Layout(*dice.integers(50, 90, 2).tolist(), 1 if seed % 5 == 4 else 3, 16, (100, 60000))
    payload = random_payload(dice, layout.channels, generation, seed % 4, MAP_SIDES[seed // 3], 30_000 + seed)
    assert both_agree(payload, layout, book, generation)


def test_random_wiener_weights_on_every_input(wiener_weights):
    dice = np.random.default_rng(0)
    for _ in range(40):
        layout = Layout(*dice.integers(1, 24, 2).tolist(), 3, 16, (0, 65535))
        assert both_agree(random_payload(dice, 3, 2), layout, "first")
    for size in (12, 22):
        assert np.any([weights for weights in wiener_weights if len(weights) == size], axis=0).all()


@pytest.mark.parametrize("book", ["current", 2])
@pytest.mark.parametrize("size", range(14))
def test_short_and_empty_level_streams(size, book):
    """Zeros at the start call for the second refill, and ones make the longest escapes."""
    dice, header = np.random.default_rng(size), bytes(Header(350, 2))
    for levels in (dice.bytes(size), (bytes(size % 4 + 3) + dice.bytes(size))[:size], b"\xff" * size):
        assert both_agree(header + string(levels) + dice.bytes(500), Layout(12, 20, 1, 16, (0, 65535)), book)


def test_every_start_of_a_payload_and_every_bit_of_tools_is_judged_alike():
    header, layout = bytes(Header(350, tilts=((1, 2, 3, 4), (0,) * 4))), Layout(4, 4, 1)
    streams = string(b"levels") + b"the flag stream"
    payload = with_output_tools(header, bytes(16), Grain((0, 0), (PlaneGrain(),))) + streams
    outcomes = [both_agree(payload[:size], layout, "first") for size in range(len(payload) + 1)]
    assert outcomes[-1] and not any(outcomes[: -len(b"the flag stream") - 1])
    for bit in range(2, 8):
        assert not both_agree(bytes([1 << bit]) + header[1:] + streams, layout)


def damaged_outcomes(payload, layout, book, generation):
    dice = np.random.default_rng(0)
    for _ in range(30):
        damaged = bytearray(payload + dice.bytes(dice.choice([0, 3000])))
        damaged[dice.integers(len(payload))] ^= 1 << dice.integers(8)
        yield both_agree(bytes(damaged), layout, book, generation)


@pytest.mark.parametrize(
    ("samples", "screen"),
    [(text(40, 60), "on"), pytest.param(photograph(30, 40), "off", marks=pytest.mark.slow)],
    ids=["text", "photo"],
)
def test_damaged_encodes_decode_alike_or_are_refused_alike(samples, screen):
    assert any(list(damaged_outcomes(encoded(samples, 45, screen=screen), layout_of(samples), "current", 2)))


@pytest.mark.slow
def test_damaged_palettes_and_copies_of_the_first_generation_decode_alike_or_are_refused_alike():
    payload, _ = first_payload((FOLDER / "mixture-text.nrq").read_bytes(), 1, [bytes(lookup.builtin("mixture"))])
    assert set(damaged_outcomes(payload, Layout(72, 98, 3), "first", 1)) == {False, True}


# References


def scan(seed):
    return (text(40, 56, 1) + np.random.default_rng(seed).normal(0, 14, (40, 56, 1))).clip(0, 255) // 64 * 85


SCENE = photograph(96, 140)
RUNS = {
    "a pan by halves": animation([SCENE[i::2, 3 * i :: 2][:37, :61] for i in range(3)], method="mixture", effort=7),
    "a fade": animation([SCENE[:40, :50] * (1 - i / 8) for i in range(3)], 16, method="mixture", tune="psnr"),
    "scans": coded(*(frame_of(scan(seed)) for seed in range(2)), method="mixture", settings={"screen": "on"}),
    "pages": coded(frame_of(text(30, 50)), frame_of(text(50, 90)[::-1]), method="mixture", settings={"screen": "on"}),
}


@pytest.mark.parametrize("name", RUNS)
def test_real_runs(name):
    data = RUNS[name]()
    assert nrq.info(data).key_frames == (0,)
    assert agreement.both_agree(data)


@pytest.mark.parametrize("seed", range(10))
def test_improvised_runs(seed):
    dice = Random(seed)
    depth, window = dice.choice([(3, (0, 7)), (8, (0, 255)), (8, (0, 255)), (12, (700, 700 + 3**seed % 3000))])
    size, other = ((dice.randint(1, 70), dice.randint(1, 24)) for _ in range(2))
    first = FrameHeader(*size, dice.choice([Colour.GREY, Colour.RGB]), depth, window=window)
    player = lossy(grain=seed % 3 == 0, curve=seed % 5 == 4)
    scenes = [Scene(header, [player]) for header in run_of(first, [size, other, size])]
    assert agreement.both_agree(improvised(13, scenes, seed, with_sheets(13, seed % 2 * 6, max(depth, 8))))


def test_every_bit_of_a_followers_header_is_judged_alike():
    parsed = file.read(improvised(13, run(FrameHeader(4, 4), [lossy(), lossy(renewals=0)]), 0, with_sheets(13, 0)))
    key, payload = (bytes(frame.tiles[0][0]) for frame in parsed.frames)
    for bit in (0, 1, 2, 4, 5, 6, 7, 23):
        flipped = (int.from_bytes(payload[:3], "little") ^ 1 << bit).to_bytes(3, "little") + payload[3:]
        assert agreement.both_agree(agreement.with_payload(parsed, 1, flipped)) == (bit in (4, 5, 6))
    assert not agreement.both_agree(agreement.with_payload(parsed, 0, payload))
    assert agreement.both_agree(agreement.with_payload(parsed, 1, key))


def test_no_sheet_serves_a_payload_with_a_curve():
    parsed = file.read(improvised(13, run(FrameHeader(4, 4), [lossy(curve=True)]), 0, with_sheets(13, 1)))
    payload = bytes(parsed.frames[0].tiles[0][0]) + bytes(99)
    assert agreement.both_agree(agreement.with_payload(parsed, 0, payload))
    assert not agreement.both_agree(agreement.with_payload(parsed, 0, bytes([payload[0] | 4]) + payload[1:]))


def test_damaged_followers_decode_alike_or_are_refused_alike():
    assert any(agreement.damaged_outcomes(file.read((FOLDER / "mixture2-run-panning.nrq").read_bytes()), 12))

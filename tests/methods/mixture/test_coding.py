from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import pytest

import nrq
from nrq.container.fields import string
from nrq.imaging.metrics import bd_rate
from nrq.methods.mixture import METHOD, efforts
from nrq.methods.mixture.header import Header
from nrq.methods.mixture.model import Model
from nrq.methods.mixture.settings import Settings
from nrq.methods.mixture.tuning import FOR_THE_EYE, tuned
from nrq.methods.protocol import Job, Layout
from nrq.native import library
from nrq.native.mixture import decoding, encoding
from tests.methods.mixture.material import (
    builtin_arrays,
    builtin_model,
    extreme_arrays,
    layout_of,
    noise,
    photograph,
    text,
)

PICTURES = {
    "photograph": lambda: photograph(),
    "ragged": lambda: photograph(67, 131),
    "one pixel": lambda: photograph(1, 1),
    "one column": lambda: photograph(70, 1)[..., :1],
    "mirrored view": lambda: photograph(40, 50)[::-1, ::-1, ::-1],
    "deep": lambda: photograph(50, 70).astype(np.uint16) * 200 + 1000,
    "text": lambda: text(),
    "noise": lambda: noise(40, 70, 3),
}


@contextmanager
def portable_kernels():
    allowed = library.simd_allowed()
    library.allow_simd(False)
    try:
        yield
    finally:
        library.allow_simd(allowed)


def encode(samples, quality, effort, tune, screen, model):
    """The payload, and the picture that the encoder built as it went."""
    task = tuned(samples, layout_of(samples), tune, screen).task(quality, efforts.SEARCHES[effort])
    own = np.empty(samples.shape, samples.dtype)
    streams = encoding.encode(model.prices, task, own)
    return task.header + string(streams.levels) + streams.flags, own


def psnr(original, decoded, peak=255):
    return 10 * np.log10(peak**2 / np.mean((original.astype(float) - decoded) ** 2))


def curve(samples, **options):
    files = [nrq.encode(samples, method="mixture", quality=q, tune="psnr", **options) for q in (20, 35, 50, 65)]
    return [(len(data), psnr(samples, nrq.decode(data))) for data in files]


@pytest.mark.parametrize("name", PICTURES)
@pytest.mark.parametrize(
    ("quality", "effort", "tune", "screen"),
    [(-30, 5, "psnr", True), (30, 1, "visual", False), (50, 7, "visual", True), (150, 3, "psnr", False)],
)
def test_both_sets_of_kernels_write_the_same_bytes_and_decode_the_encoders_picture(name, quality, effort, tune, screen):
    samples, model = PICTURES[name](), builtin_model()
    payload, own = encode(samples, quality, effort, tune, screen, model)
    assert np.array_equal(METHOD.decode(payload, layout_of(samples), model), own)
    with portable_kernels():
        assert encode(samples, quality, effort, tune, screen, model)[0] == payload
        assert np.array_equal(METHOD.decode(payload, layout_of(samples), model), own)


@pytest.mark.parametrize("seed", range(4))
def test_extreme_codebooks_still_round_trip(seed):
    samples, model = noise(64, 72, 3), Model(extreme_arrays(seed))
    for quality in (-30, 60, 150):
        payload, own = encode(samples, quality, 4, "visual", seed % 2 == 1, model)
        assert np.array_equal(METHOD.decode(payload, layout_of(samples), model), own)


@pytest.mark.parametrize("seed", range(4))
def test_both_sets_of_kernels_agree_on_random_streams_and_extreme_codebooks(seed):
    dice, model, layout = np.random.default_rng(seed), Model(extreme_arrays(seed)), Layout(100, 130, 3)
    for step in (0, 400, 831):
        ends = [tuple(dice.choice([-128, 127], count).tolist()) for count in (3, 3, 3, 2, 4, 4)]
        header = Header(step, 3, 16, False, 16, tuple(ends[:3]), ends[3], tuple(ends[4:]))
        payload = bytes(header) + string(dice.bytes(80_000)) + dice.bytes(20_000)
        pixels = METHOD.decode(payload, layout, model)
        with portable_kernels():
            assert np.array_equal(METHOD.decode(payload, layout, model), pixels)


@pytest.mark.parametrize("tune", ["psnr", "visual"])
def test_quality_raises_size_and_fidelity_all_the_way(tune):
    files = [nrq.encode(photograph(), quality=quality, tune=tune) for quality in range(0, 101, 5)]
    scores = [psnr(photograph(), nrq.decode(data)) for data in files]
    assert all(len(a) < len(b) for a, b in pairwise(files))
    assert all(a < b for a, b in pairwise(scores))
    assert 8 * len(files[0]) / (96 * 128) < 0.15
    assert scores[-1] > 42


def test_error_is_that_of_a_quantiser_with_the_step_in_the_header():
    """At a high rate, a trellis over steps of s leaves less than the 4 s^2 / 12 of a plain quantiser at its rate."""
    samples = np.random.default_rng(0).normal(128, 30, (128, 128)).clip(0, 255).astype(np.uint8)
    data = nrq.encode(samples, method="mixture", quality=70, tune="psnr")
    step = 2 ** ((704 - 4.4 * 70 - 256) / 64) / np.sqrt(3)
    error = np.mean((nrq.decode(data) - samples.astype(float)) ** 2) - 1 / 12
    assert 0.2 < error / step**2 < 4 / 12
    assert 8 * len(data) / samples.size < 0.5 * np.log2(30**2 / error) + 0.45  # near the Gaussian's R(D)


def test_deep_samples_go_past_what_eight_bits_could_hold():
    rows, columns = np.mgrid[:64, :64]
    samples = (30000 + 25000 * np.sin(rows / 9) * np.cos(columns / 7)).astype(np.uint16)
    assert psnr(samples, nrq.decode(nrq.encode(samples, method="mixture", psnr=68)), 65535) >= 68


def test_more_effort_gives_smaller_files():
    least, usual, most = (curve(photograph(), effort=effort) for effort in (1, 5, 9))
    assert bd_rate(least, usual) < -5
    assert bd_rate(usual, most) < -1


def test_chroma_that_follows_luma_is_nearly_free():
    grey = photograph()[..., 1].astype(float)
    tints = np.kron(np.random.default_rng(0).uniform(0.4, 1, (3, 4, 3)), np.ones((32, 32, 1)))
    sizes = [
        len(nrq.encode((grey[..., None] * tint).astype(np.uint8), tune="psnr"))
        for tint in (tints, tints.mean(2, keepdims=True).repeat(3, 2))
    ]
    assert sizes[0] < 1.3 * sizes[1]


def test_text_is_recognised_and_takes_palettes_and_copies():
    data, plain = (nrq.encode(text(), settings={"screen": screen}, tune="psnr") for screen in ("auto", "off"))
    assert nrq.info(data).bits["palettes"] > 0 < nrq.info(data).bits["vectors"]
    assert len(data) < len(plain) / 3
    assert psnr(text(), nrq.decode(data)) > psnr(text(), nrq.decode(plain))


def test_a_reused_plan_is_about_as_good_as_a_fresh_one():
    samples = photograph()
    job = Job(Settings(), builtin_model())
    encoder = METHOD.encoder(samples, layout_of(samples), job)
    encoder(50)
    reused, fresh = encoder(47), METHOD.encoder(samples, layout_of(samples), job)(47)
    assert len(reused.payload) == pytest.approx(len(fresh.payload), rel=0.05)
    assert psnr(samples, reused.reconstruction()) > psnr(samples, fresh.reconstruction()) - 0.25


def test_the_account_covers_every_bit_and_every_pixel_once():
    samples = photograph(67, 131)
    payload, _ = encode(samples, 50, 7, "visual", False, builtin_model())
    account = METHOD.account(payload, layout_of(samples), builtin_model())
    trace, _ = decoding.traced(builtin_model().native, payload, layout_of(samples).native, 2)
    assert trace.header_size == len(bytes(FOR_THE_EYE))
    # What decoding measured, with nothing added to make up the sum, leaves the streams' endings and one length.
    assert -8 <= 8 * (len(payload) - trace.header_size) - sum(trace.bits.values()) <= 96
    assert sum(account.bits.values()) == 8 * len(payload)
    assert account.bits["indices"] > account.bits["selectors"] > account.bits["quadtree"] > account.bits["steps"] > 0
    cover = np.zeros(samples.shape[:2], int)
    for x, y, width, height, _ in account.blocks:
        cover[y : y + height, x : x + width] += 1
    assert (cover == 1).all()


def test_bad_headers_are_refused():
    layout, stream = Layout(8, 8, 3), bytes(40)
    assert (
        METHOD.account(bytes(Header(320, colour=FOR_THE_EYE.colour)) + stream, layout, builtin_model()).details["step"]
        == 2
    )
    for payload in (bytes(FOR_THE_EYE)[:-1], b"\0\x40\x03" + bytes(10) + stream, b"\0\0\0\x11" + bytes(9) + stream):
        with pytest.raises(nrq.FormatError):
            METHOD.decode(payload, layout, builtin_model())


def test_a_stream_that_is_cut_short_is_refused():
    payload, _ = encode(photograph(), 50, 1, "psnr", False, builtin_model())
    with pytest.raises(nrq.FormatError, match="cut short"):
        METHOD.decode(payload[: len(payload) // 2], layout_of(photograph()), builtin_model())


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("classes", 6),
        ("gain", 4096),
        ("gain", -1),
        ("scan", 4),
        ("scan", 1 << 15),
        ("signatures", 256),
        ("level_ends", 0),
    ],
)
def test_a_codebook_out_of_range_is_refused(name, value):
    arrays = builtin_arrays()
    arrays[f"chroma.{name}"] = arrays[f"chroma.{name}"].copy()
    arrays[f"chroma.{name}"].flat[3] = value
    with pytest.raises(nrq.CodebookError, match=f"chroma.{name}"):
        Model(arrays)

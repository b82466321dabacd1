"""nrq-cvq and ncp-vq."""

import dataclasses
from functools import cache

import numpy as np
import pytest
from skimage import data as photographs

import nrq
from nrq.codec.options import EncodeOptions
from nrq.imaging.metrics import psnr
from nrq.methods import table
from nrq.methods.noncausal import model
from nrq.methods.protocol import Layout
from nrq.native.library import allow_simd, simd_allowed
from nrq.stages.closed_loop.codebook import LAYOUT
from tests.reference import noncausal as reference

each_method = pytest.mark.parametrize("method", ["nrq-cvq", "ncp-vq"])

VARIANTS = [
    ("nrq-cvq", False, {}),
    ("nrq-cvq", False, {"predictor": "causal", "stages": 2, "restore": False}),
    ("nrq-cvq", False, {"predictor": "none", "quadtree": False}),
    ("nrq-cvq", True, {}),
    ("nrq-cvq", True, {"version": "practical", "stages": 3}),
    ("nrq-cvq", True, {"predictor": "causal", "codewords": "3,5", "distortion": 9}),
    ("nrq-cvq", True, {"quadtree": False, "stages": 1}),
    ("nrq-cvq", True, {"break_even": True, "codewords": "2,4,2"}),
    ("ncp-vq", False, {}),
    ("ncp-vq", False, {"order": 3, "boundary": "dirichlet", "band": 3}),
    ("ncp-vq", True, {}),
    ("ncp-vq", True, {"order": 4, "boundary": "neumann", "direction": "forward", "tolerance": 0.01}),
    ("ncp-vq", True, {"estimates": "approximate", "quantiser": "scalar", "codewords": 4}),
    ("ncp-vq", True, {"predictor": "none"}),
]
each_variant = pytest.mark.parametrize(("method", "paper", "settings"), VARIANTS, ids=str)


@cache
def camera():
    return np.ascontiguousarray(photographs.camera()[40:424:3, 100:484:3])


def coded(plane, quality, **options):
    """The payload, the encoder's picture, and the decoder's."""
    chosen, layout = EncodeOptions(**options), Layout(*plane.shape)
    method, job = chosen.row.method, chosen.job()
    result = method.encoder(plane.astype(np.float32), layout, job)(quality)
    assert sum(method.account(result.payload, layout, job.model).bits.values()) == 8 * len(result.payload)
    return result.payload, result.reconstruction(), method.decode(result.payload, layout, job.model)


def round_trip(pixels, **options):
    data = nrq.encode(pixels, **options)
    return len(data), psnr(pixels, nrq.decode(data, codebook=options.get("codebook")))


@each_variant
def test_encoder_decoder_and_specification_agree(method, paper, settings):
    plane = camera()[4:22, 10:80]
    payload, own, decoded = coded(plane, 70, method=method, paper=paper, settings=settings)
    assert np.array_equal(own, decoded)
    codebook = EncodeOptions(method=method, paper=paper, settings=settings).chosen_codebook()
    assert np.abs(reference.decode(payload, *plane.shape, codebook and codebook.arrays) - decoded).max() < 0.01
    assert np.square(decoded - plane).mean() < plane.var() / 2


def test_the_specification_covers_boosts():
    plane = np.random.default_rng(0).integers(0, 2, (12, 16)) * 255
    payload, _, decoded = coded(plane, 135, method="nrq-cvq")
    arrays = EncodeOptions(method="nrq-cvq").chosen_codebook().arrays
    assert np.abs(reference.decode(payload, *plane.shape, arrays) - decoded).max() < 0.01
    assert np.abs(decoded - plane).max() < 2


@each_variant
def test_tiny_flat_and_extreme_planes(method, paper, settings):
    for shape in [(1, 1), (9, 70)]:
        _, _, decoded = coded(np.full(shape, 37), 60, method=method, paper=paper, settings=settings)
        assert np.abs(decoded - 37).max() < 0.5 or settings.get("version") == "practical"
    for shape in [(1, 5), (6, 1), (7, 6)]:
        board = 255 * (np.indices(shape).sum(axis=0) % 2)
        _, own, decoded = coded(board, 60, method=method, paper=paper, settings=settings)
        assert np.isfinite(own).all() and np.array_equal(own, decoded)


@each_method
@pytest.mark.parametrize("noise", [False, True])
def test_quality_raises_size_and_psnr(method, noise):
    pixels = np.random.default_rng(1).integers(0, 256, (40, 40), np.uint8) if noise else camera()
    points = [round_trip(pixels, method=method, quality=quality) for quality in range(0, 101, 10)]
    assert (np.diff(points, axis=0) > 0).all()
    assert points[-1][1] > 43


@each_method
def test_a_pattern_unlike_any_photograph_does_not_stall_the_cascade(method):
    board = (np.indices((32, 32)).sum(axis=0) % 2 * 255).astype(np.uint8)
    for quality in range(50, 101, 10):
        assert round_trip(board, method=method, quality=quality)[1] > 10 + quality / 3


@each_method
def test_size_targets_land_and_closing_the_loop_pays(method):
    size, published = round_trip(camera(), method=method, paper=True)
    landed, best = round_trip(camera(), method=method, size=size)
    assert 0.98 * size <= landed <= size
    assert best > published + 3


def test_restoration_and_quadtree_means_pay():
    plain, restored = (round_trip(camera(), method="nrq-cvq", quality=30, settings={"restore": on}) for on in (0, 1))
    assert restored[1] > plain[1] + 0.1
    ramp = np.rint(np.add.outer(np.linspace(0, 60, 256), np.linspace(40, 140, 256))).astype(np.uint8)
    without, with_means = (round_trip(ramp, method="nrq-cvq", size=150, settings={"quadtree": on}) for on in (0, 1))
    assert with_means[1] > without[1] + 1


def test_quadtree_means_pay_on_a_colour_photograph_at_a_low_rate():
    photo = np.ascontiguousarray(photographs.coffee()[::2, ::2])
    without, with_means = (round_trip(photo, method="nrq-cvq", bpp=0.12, settings={"quadtree": on}) for on in (0, 1))
    assert with_means[1] > without[1] + 0.15


def test_the_papers_count_is_indices_and_selectors():
    assert nrq.info(nrq.encode(camera(), method="ncp-vq", paper=True)).details["paper_bits"] == 0.375 * 128**2
    everything = {"codewords": "2,4", "selector": 0}
    info = nrq.info(nrq.encode(camera(), method="nrq-cvq", paper=True, settings=everything))
    assert info.details["paper_bits"] == (1 + 1 + 2) * 32**2
    assert {"header", "quadtree", "means", "selectors", "indices"} <= info.bits.keys()


@pytest.mark.parametrize(("codewords", "bits"), [("2,4", 3), ("4,16", 6), ("8,32", 8)])
def test_a_selector_that_breaks_even_gives_the_papers_rates(codewords, bits):
    data = nrq.encode(camera(), method="nrq-cvq", paper=True, settings={"codewords": codewords, "break_even": True})
    assert bits * 32**2 - 5 < nrq.info(data).details["paper_bits"] <= bits * 32**2


def test_portable_and_avx2_kernels_give_the_same_file_and_picture():
    before, results = simd_allowed(), []
    try:
        for allowed in (False, True):
            allow_simd(allowed)
            results.append(coded(camera(), 60, method="nrq-cvq"))
    finally:
        allow_simd(before)
    assert results[0][0] == results[1][0]
    assert np.array_equal(results[0][2], results[1][2])


@pytest.mark.parametrize(
    ("method", "paper", "settings", "cause"),
    [
        ("nrq-cvq", False, {"gamma": 0.3}, "only with --paper"),
        ("nrq-cvq", False, {"break_even": True}, "only with --paper"),
        ("nrq-cvq", True, {"break_even": True, "selector": 0.5}, "only without break_even"),
        ("nrq-cvq", True, {"restore": False}, "only without --paper"),
        ("nrq-cvq", True, {"codewords": "2,4,8", "stages": 2}, "at most 2 stages"),
        ("nrq-cvq", True, {"codewords": "2,0"}, "above 0"),
        ("nrq-cvq", True, {"codewords": "3,3", "version": "practical"}, "is for codewords="),
        ("ncp-vq", True, {"order": 2, "estimates": "approximate"}, "order=1"),
        ("ncp-vq", True, {"order": 2, "predictor": "causal"}, "noncausal predictor"),
        ("ncp-vq", False, {"cushion": 0.1}, "estimates=ml"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(method, paper, settings, cause):
    with pytest.raises(nrq.NrqError, match=cause):
        nrq.encode(camera(), method=method, paper=paper, settings=settings)


def test_a_trained_codebook_learns_its_pictures():
    def stripes(seed):
        return np.random.default_rng(seed).integers(0, 2, (1, 64), np.uint8).repeat(64, axis=0) * 200

    book = nrq.train_codebook([stripes(0), stripes(1)], method="nrq-cvq")
    sizes = [round_trip(stripes(2), method="nrq-cvq", psnr=35, codebook=given)[0] for given in (None, book)]
    assert sizes[1] < 0.9 * sizes[0]
    with pytest.raises(nrq.CodebookError, match="with --paper"):
        nrq.encode(stripes(2), codebook=book, paper=True)


@each_method
def test_a_universal_codebook_may_have_fewer_blocks_than_codewords(method):
    pixels, settings = camera()[:8, 40:56], {"codewords": 64, "predictor": "none"}
    book = nrq.train_codebook([pixels], method=method, paper=True, settings=settings)
    assert round_trip(pixels, codebook=book, paper=True, settings=settings)[1] > 55
    with pytest.raises(nrq.CodebookError, match="without --paper"):
        nrq.encode(pixels, codebook=book)


@pytest.mark.parametrize("extreme", ["min", "max"])
def test_any_values_make_a_safe_codebook(extreme):
    method, layout = table.by_name("nrq-cvq").method, Layout(20, 20)
    book = method.load(
        {name: np.full(shape, getattr(np.iinfo(kind), extreme), kind) for name, (kind, shape) in LAYOUT.items()}
    )
    job = dataclasses.replace(EncodeOptions(method="nrq-cvq", settings={"quadtree": False}).job(), model=book)
    result = method.encoder(camera()[:20, :20].astype(np.float32), layout, job)(90)
    assert np.array_equal(method.decode(result.payload, layout, book), result.reconstruction())
    assert np.isfinite(method.decode(result.payload[:4] + b"\xff" * 4000, layout, book)).all()


@pytest.mark.parametrize(
    "arrays",
    [
        {},
        {name: np.zeros(1, kind) for name, (kind, _) in LAYOUT.items()},
        {"cascade_2_4": np.zeros((5, 16), np.int16)},
        {"cascade_2": np.zeros((2, 16), np.float32)},
        {"cascade_5000": np.zeros((5000, 16), np.int16)},
    ],
)
def test_malformed_codebooks_are_refused(arrays):
    with pytest.raises(nrq.CodebookError):
        model.load(arrays)

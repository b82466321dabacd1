import numpy as np
import pytest
from skimage import data

import nrq
from nrq.imaging.metrics import psnr
from nrq.methods.protocol import Job, Layout
from nrq.methods.wavelet import METHOD, Settings, published
from nrq.methods.wavelet.steps import StepModel
from nrq.native import wavelet as kernels
from nrq.stages.daubechies import analyse
from tests.reference import wavelet as reference

PHOTO = data.camera()[60:188, 180:340]
NOISE = np.random.default_rng(0).integers(0, 256, (70, 45)).astype(np.uint8)
TABLE_I = {-5: "111001", -4: "11101", -3: "1111", -2: "101", -1: "011", 0: "00"}
TABLE_I |= {1: "010", 2: "100", 3: "1101", 4: "11001", 5: "110001"}


def coded(pixels, quality=60, paper=False, chroma=False, **settings):
    job = Job(Settings(**settings), None, paper, chroma=chroma)
    return METHOD.encoder(pixels.astype(np.float32), Layout(*pixels.shape), job)(quality)


def printed_step(q0, r, s, x, y, low_pass, octaves):
    return q0 * reference.visual_factor(low_pass, octaves, False, r, s, x, y)


@pytest.mark.parametrize(("level", "word"), TABLE_I.items())
def test_words_are_those_of_table_i(level, word):
    string, read = published.words(np.array([level], np.int32)), np.zeros(1, np.int32)
    assert string.to01() == word
    assert (kernels.read_words(string.tobytes(), 0, len(word), read, 1), read[0]) == (len(word), level)
    assert kernels.read_words(string.tobytes(), 0, len(word) - 1, read, 1) == -1


@pytest.mark.parametrize("octave", range(4))
def test_steps_follow_the_printed_model(octave):
    low_pass, octaves = analyse(PHOTO[:64, :96].astype(np.float32), 4)
    steps = StepModel(1.7, visual=True, chroma=False).steps(octave, low_pass, dict(enumerate(octaves)))
    expected = [printed_step(1.7, octave, s, 2 * x, 2 * y, low_pass, octaves) for s, y, x in np.ndindex(steps.shape)]
    assert np.allclose(steps.ravel(), expected, rtol=1e-4)


def test_the_papers_count_is_what_the_recursive_send_tree_spends():
    plane, model = PHOTO.astype(np.float32), StepModel(2.0, visual=True, chroma=False)
    stream, low_pass, decoded = published.encode(plane, model, 1.5)
    octaves = analyse(plane, 4)[1]

    def send_tree(r, s, x, y):
        block = octaves[r][s, y : y + 2, x : x + 2] / printed_step(2.0, r, s, x, y, low_pass, decoded)
        if (block**2).sum() <= 1.5:
            return 1
        words = sum(len(TABLE_I[m]) if m <= 5 else m + 1 for m in np.abs(np.rint(block)).ravel())
        children = [(2 * (x + i), 2 * (y + j)) for i in (0, 1) for j in (0, 1)] if r else []
        return 1 + words + sum(send_tree(r - 1, s, *child) for child in children)

    trees = sum(send_tree(3, s, 2 * x, 2 * y) for s, y, x in np.ndindex(3, 4, 5))
    bits = published.parse(stream, low_pass.shape)[1]
    assert (bits["low_pass"], bits["tokens"] + bits["coefficients"]) == (8 * low_pass.size, trees)


@pytest.mark.parametrize("paper", [False, True])
@pytest.mark.parametrize("options", [{}, {"visual": False}, {"chroma": True}, {"quality": -40}, {"quality": 110}])
@pytest.mark.parametrize("pixels", [PHOTO, NOISE, NOISE[:1, :1], NOISE[:1], (NOISE > 127) * 255])
def test_the_decoder_has_the_encoders_picture_and_accounts_for_all(pixels, options, paper):
    result, layout = coded(pixels, paper=paper, **options), Layout(*pixels.shape)
    assert np.array_equal(METHOD.decode(result.payload, layout, None), result.reconstruction())
    account = METHOD.account(result.payload, layout, None)
    assert sum(account.bits.values()) == 8 * len(result.payload)
    assert (account.blocks[:, 2] * account.blocks[:, 3]).sum() == pixels.size


@pytest.mark.parametrize("paper", [False, True])
def test_size_and_fidelity_rise_with_quality(paper):
    results = [coded(PHOTO, quality, paper) for quality in range(0, 101, 10)]
    assert np.all(np.diff([len(result.payload) for result in results]) > 0)
    assert np.all(np.diff([psnr(PHOTO, result.reconstruction()) for result in results]) > 0)


@pytest.mark.parametrize("paper", [False, True])
@pytest.mark.parametrize("grey", [0, 93, 255])
def test_a_flat_picture_stays_flat(grey, paper):
    assert np.abs(coded(np.full((40, 33), grey), paper=paper).reconstruction() - grey).max() < 0.5


@pytest.mark.parametrize("paper", [False, True])
@pytest.mark.parametrize("options", [{"quality": 30}, {"quality": 90}, {"visual": False}, {"chroma": True}])
def test_the_reference_decoder_gives_the_same_plane(options, paper):
    result = coded(PHOTO[20:60, 10:70], paper=paper, **options)
    assert np.allclose(reference.decode(result.payload, 40, 60), result.reconstruction(), atol=0.01)


def test_the_low_pass_band_keeps_its_overshoot():
    stripe = np.tile(np.repeat(np.float32([255, 0]), [22, 42]), (32, 1))
    low_pass = analyse(stripe, 4)[0]
    assert low_pass.max() > 270
    assert np.abs(published.encode(stripe, StepModel(1, True, False), 1.5)[1] - low_pass).max() < 1


def test_range_coding_beats_the_published_code_at_one_size():
    files = [nrq.encode(PHOTO, size=2000, method="wavelet", paper=paper) for paper in (False, True)]
    assert all(1960 <= len(file) <= 2000 for file in files)
    assert psnr(PHOTO, nrq.decode(files[0])) > psnr(PHOTO, nrq.decode(files[1])) + 1


@pytest.mark.parametrize("paper", [False, True])
def test_a_damaged_payload_gives_a_finite_picture_or_an_error(paper):
    payload, random = coded(NOISE, 30, paper).payload, np.random.default_rng(1)
    for _ in range(60):
        damaged = payload[: random.integers(len(payload)) >> random.integers(10)] + random.bytes(random.integers(900))
        try:
            plane = METHOD.decode(damaged, Layout(*NOISE.shape), None)
        except nrq.FormatError:
            continue
        assert plane.shape == NOISE.shape
        assert np.isfinite(plane).all()


def test_the_threshold_is_refused_where_it_has_no_effect():
    with pytest.raises(nrq.OptionError, match="only with --paper"):
        nrq.encode(PHOTO, method="wavelet", settings={"threshold": 2})

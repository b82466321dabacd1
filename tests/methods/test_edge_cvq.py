from itertools import pairwise

import numpy as np
import pytest
from skimage import data

import nrq
from nrq.codebooks import lookup
from nrq.imaging.metrics import psnr
from nrq.methods.edge_cvq import METHOD, training
from nrq.methods.edge_cvq.classifier import MASKS, classify, pyramid_search
from nrq.methods.edge_cvq.noiseless import mean_code, rank_code, wheel_difference, zero_prefix
from nrq.methods.edge_cvq.settings import CODINGS, SIZES, Settings
from nrq.methods.protocol import Job, Layout
from nrq.stages import blocks
from tests.reference import edge_cvq as reference

PHOTO = data.camera()[60:188, 180:340]
NOISE = np.random.default_rng(0).integers(0, 256, (38, 45)).astype(np.uint8)


def arrays(paper, codewords=0):
    return lookup.builtin(METHOD.builtin_codebook(Settings(codewords), paper)).arrays


BOOKS = {paper: METHOD.load(arrays(paper)) for paper in (False, True)}


def coded(pixels, quality=60, paper=False, **settings):
    job = Job(Settings(**settings), BOOKS[paper], paper)
    return METHOD.encoder(pixels.astype(np.float32), Layout(*pixels.shape), job)(quality)


def test_each_mask_and_its_negative_fall_in_their_own_class():
    assert MASKS[1].tolist() == [[2] * 4, [1] * 4, [-1] * 4, [-2] * 4]
    assert MASKS[3].tolist() == [[0, 1, 2, 5], [-1, 0, 1, 2], [-2, -1, 0, 1], [-5, -2, -1, 0]]
    assert classify(128 + 9 * np.concatenate([MASKS, -MASKS]).reshape(8, 16)).tolist() == [1, 2, 3, 4] * 2


def test_the_classifier_follows_the_four_rules():
    vectors = blocks.split(PHOTO, 4)
    kinds, (ac1, ac2, ac3, ac4) = classify(vectors), np.abs(MASKS.reshape(4, 16) @ vectors.T)
    straight, slanted = abs(ac1 - ac2) > abs(ac3 - ac4), abs(ac3 - ac4) > abs(ac1 - ac2)
    rules = [(ac1 > ac2) & straight, (ac2 > ac1) & straight, (ac3 > ac4) & slanted, (ac4 > ac3) & slanted]
    assert [set(kinds[rule]) for rule in rules] == [{1}, {2}, {3}, {4}]


@pytest.mark.parametrize("size", SIZES)
def test_the_pyramid_search_returns_what_full_search_returns(size):
    random = np.random.default_rng(size)
    tied = (random.integers(0, 2, (size, 16)).astype(np.uint8) * 255 for _ in range(2))
    for vectors, codewords in [(blocks.split(PHOTO, 4)[::2], arrays(True, size)["codewords"][2]), tied]:
        errors = np.square(vectors[:, None].astype(np.int32) - codewords).sum(axis=2)
        assert np.array_equal(pyramid_search(vectors, codewords), errors.argmin(axis=1))


def test_the_papers_example_of_a_zero_prefix():
    assert zero_prefix(0b00000101, 8) == (5, "01")


def test_the_wheel_difference_is_equation_2():
    for original, predicted in np.ndindex(64, 64):
        difference, counterclockwise = wheel_difference((original - predicted) % 64, 6)
        assert difference == min(64 - abs(original - predicted), abs(original - predicted))
        assert (predicted + (-difference if counterclockwise else difference)) % 64 == original


@pytest.mark.parametrize("code", [mean_code(), *map(rank_code, range(6, 11))])
def test_no_word_starts_another(code):
    words = sorted(word.to01() for word in code.words.values())
    assert not any(later.startswith(word) for word, later in pairwise(words))


@pytest.mark.parametrize(
    "options",
    [
        *({"quality": quality} for quality in (10, 60, 110)),
        {"smoothing": False},
        *({"paper": True, "means": means, "addresses": means} for means in CODINGS[:3]),
        {"paper": True, "addresses": "average"},
    ],
)
@pytest.mark.parametrize("pixels", [PHOTO[:45, :86], NOISE[:21, :30]])
def test_the_reference_decoder_gives_the_same_plane(pixels, options):
    result = coded(pixels, **options)
    theirs = reference.decode(result.payload, *pixels.shape, arrays(options.get("paper", False)))
    assert np.allclose(theirs, result.reconstruction())


@pytest.mark.parametrize("means", CODINGS[:3])
@pytest.mark.parametrize("addresses", CODINGS)
@pytest.mark.parametrize("pixels", [PHOTO, NOISE, NOISE[:1, :1]])
def test_every_noiseless_coding_gives_one_picture(pixels, means, addresses):
    payload = coded(pixels, paper=True, means=means, addresses=addresses).payload
    decoded = METHOD.decode(payload, Layout(*pixels.shape), BOOKS[True])
    assert np.array_equal(decoded, coded(pixels, paper=True).reconstruction())


def test_fixed_length_bits_are_counted_as_in_the_papers_tables():
    payload = coded(PHOTO, paper=True, means="fixed", addresses="fixed").payload
    account = METHOD.account(payload, Layout(*PHOTO.shape), BOOKS[True])
    calm, edges, roots = account.details["low_activity_blocks"], account.details["edge_blocks"], PHOTO.size // 256
    nodes = roots + 4 * (calm + edges - roots) // 3
    assert account.details["paper_bits"] == nodes + 6 * calm + (2 + 9) * edges


@pytest.mark.parametrize("paper", [False, True])
@pytest.mark.parametrize("options", [{}, {"smoothing": False}, {"quality": -20}, {"quality": 110}])
@pytest.mark.parametrize("pixels", [PHOTO[:70, :51], NOISE, NOISE[:1, :1], NOISE[:, :1], (NOISE > 127) * 255])
def test_the_decoder_has_the_encoders_picture_and_accounts_for_all(pixels, options, paper):
    result, layout = coded(pixels, paper=paper, **options), Layout(*pixels.shape)
    assert np.array_equal(METHOD.decode(result.payload, layout, BOOKS[paper]), result.reconstruction())
    account = METHOD.account(result.payload, layout, BOOKS[paper])
    assert sum(account.bits.values()) == 8 * len(result.payload)
    assert (account.blocks[:, 2] * account.blocks[:, 3]).sum() == pixels.size


@pytest.mark.parametrize(("pixels", "paper", "top"), [(PHOTO, False, 100), (NOISE, False, 100), (PHOTO, True, 60)])
def test_size_and_fidelity_rise_with_quality(pixels, paper, top):
    results = [coded(pixels, quality, paper) for quality in range(0, top + 1, 10)]
    assert np.all(np.diff([len(result.payload) for result in results]) > 0)
    assert np.all(np.diff([psnr(pixels, result.reconstruction()) for result in results]) > 0)


def test_range_coding_beats_the_published_code_at_one_size():
    files = [nrq.encode(PHOTO, size=800, method="edge-cvq", paper=paper) for paper in (False, True)]
    assert all(784 <= len(file) <= 800 for file in files)
    assert psnr(PHOTO, nrq.decode(files[0])) > psnr(PHOTO, nrq.decode(files[1])) + 1


@pytest.mark.parametrize("paper", [False, True])
def test_a_damaged_payload_gives_a_picture_or_an_error(paper):
    payload, random = coded(PHOTO[:38, :45], paper=paper).payload, np.random.default_rng(1)
    for _ in range(200):
        damaged = payload[: random.integers(len(payload)) >> random.integers(10)] + random.bytes(random.integers(900))
        try:
            plane = METHOD.decode(damaged, Layout(38, 45), BOOKS[paper])
        except nrq.FormatError:
            continue
        assert plane.shape == (38, 45)
        assert 0 <= plane.min() <= plane.max() <= 255


@pytest.mark.parametrize(
    "change",
    [
        {"codewords": np.zeros((4, 100, 16), np.int8)},
        {"codewords": np.zeros((4, 1024, 16), np.float32)},
        {"counts": np.zeros((4, 1024), np.uint16)},
        {"predictors": np.full((4, 16, 13), -32768, np.int16)},
    ],
)
def test_an_invalid_codebook_is_refused(change):
    with pytest.raises(nrq.CodebookError):
        METHOD.load({**arrays(False), **change})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"settings": {"means": "huffman"}}, "only with --paper"),
        ({"settings": {"codewords": 64}}, "train one"),
        ({"codebook": lookup.builtin("edge-cvq-paper-64")}, "add that flag"),
        ({"codebook": lookup.builtin("edge-cvq"), "paper": True}, "leave that flag out"),
    ],
)
def test_what_does_not_fit_together_is_refused(options, message):
    with pytest.raises(nrq.NrqError, match=message):
        nrq.encode(PHOTO, method="edge-cvq", **options)


def test_a_published_codebook_learns_its_few_blocks_exactly():
    picture = np.tile(NOISE[:8, :12], (3, 2))
    book = nrq.train_codebook([picture], "edge-cvq", paper=True, settings={"codewords": 64})
    assert np.array_equal(
        nrq.decode(nrq.encode(picture, method="edge-cvq", paper=True, codebook=book), codebook=book), picture
    )


def test_training_through_the_encoder_improves_on_its_start(monkeypatch):
    monkeypatch.setattr(training, "PATCHES_PER_ROUND", 3)
    monkeypatch.setattr(training, "NOISE_SIDE", 8)
    fidelity = []
    for per_size, final in [(1, 0), (4, 12)]:
        monkeypatch.setattr(training, "ROUNDS_PER_SIZE", per_size)
        monkeypatch.setattr(training, "FINAL_ROUNDS", final)
        book = nrq.train_codebook([PHOTO], "edge-cvq", settings={"codewords": 64})
        fidelity.append(
            psnr(PHOTO, nrq.decode(nrq.encode(PHOTO, size=1500, method="edge-cvq", codebook=book), codebook=book))
        )
    assert fidelity[1] > fidelity[0] + 0.3


@pytest.mark.parametrize("paper", [False, True])
def test_training_on_one_flat_pixel_gives_a_codebook_that_works(paper, monkeypatch):
    monkeypatch.setattr(training, "FINAL_ROUNDS", 0)
    monkeypatch.setattr(training, "NOISE_SIDE", 8)
    flat = np.full((1, 1), 80, np.uint8)
    book = nrq.train_codebook([flat], "edge-cvq", paper=paper, settings={"codewords": 64})
    assert nrq.decode(nrq.encode(flat, 90, method="edge-cvq", paper=paper, codebook=book), codebook=book) == 80

import contextlib

import numpy as np
import pytest
from skimage import data

import nrq
from nrq.codebooks import lookup
from nrq.errors import CodebookError, FormatError
from nrq.methods import table
from nrq.methods.protocol import Job, Layout
from nrq.methods.universal import chroma

NAMES = ("wuvq", "vdwuvq", "wuba", "wupic", "wutc")
PHOTO = data.camera()[60:188, 160:288]
NOISE = np.random.default_rng(0).integers(0, 256, (21, 37), np.uint8)
every_mode = pytest.mark.parametrize(("name", "paper"), [(name, paper) for name in NAMES for paper in (True, False)])


def ready(name, paper):
    method = table.by_name(name).method
    settings = method.default_settings(paper)
    return method, settings, lookup.builtin(method.builtin_codebook(settings, paper))


def encode(name, paper, plane, quality, is_chroma=False):
    method, settings, codebook = ready(name, paper)
    layout, model = Layout(*plane.shape), lookup.model(codebook)
    coded = method.encoder(plane.astype(np.float32), layout, Job(settings, model, paper, chroma=is_chroma))(quality)
    return method, coded, layout, model


@every_mode
def test_decoder_makes_the_encoders_picture(name, paper):
    cases = [(PHOTO[:1, :1], 60), (PHOTO[:1], 33), (PHOTO[:45, :3], 0), (NOISE, 120), (NOISE, -20), (PHOTO[:70], 47)]
    for number, (plane, quality) in enumerate(cases):
        method, coded, layout, model = encode(name, paper, plane, quality, is_chroma=bool(number % 2))
        assert np.array_equal(method.decode(coded.payload, layout, model), coded.reconstruction())
        account = method.account(coded.payload, layout, model)
        assert sum(account.bits.values()) == 8 * len(coded.payload)
        assert np.sum(account.blocks[:, 2] * account.blocks[:, 3]) == plane.size


@every_mode
def test_size_rises_and_error_falls_with_quality(name, paper):
    codings = [encode(name, paper, PHOTO, quality)[1] for quality in (5, 25, 45, 65, 85)]
    assert np.all(np.diff([len(coded.payload) for coded in codings]) > 0)
    assert np.all(np.diff([np.square(coded.reconstruction() - PHOTO).mean() for coded in codings]) < 0)


@every_mode
def test_meets_a_size_within_two_per_cent(name, paper):
    assert 980 <= len(nrq.encode(PHOTO, method=name, paper=paper, size=1000)) <= 1000


@every_mode
@pytest.mark.parametrize("colour", [(128, 128, 128), (255, 255, 255), (250, 30, 20)])
def test_a_flat_colour_comes_back(name, paper, colour):
    flat = np.full((20, 28, 3), colour, np.uint8)
    assert np.abs(nrq.decode(nrq.encode(flat, method=name, paper=paper, quality=100)) - flat.astype(int)).max() <= 6


@pytest.mark.parametrize("name", NAMES)
def test_published_payload_is_as_long_as_its_entropy(name):
    method, coded, layout, model = encode(name, True, PHOTO, 55)
    entropy = method.account(coded.payload, layout, model).details["entropy_bpp"] * PHOTO.size
    assert 8 * len(coded.payload) == pytest.approx(entropy + 32, rel=0.01)


@every_mode
def test_damaged_payloads_give_a_picture_or_an_error(name, paper):
    method, coded, layout, model = encode(name, paper, PHOTO[:19, :30], 53)
    rng = np.random.default_rng(0)
    for cut in range(12):
        with contextlib.suppress(FormatError):
            plane = method.decode(coded.payload[:cut] + rng.bytes(40 * (cut % 3)), layout, model)
            assert plane.shape == (19, 30)
            assert np.isfinite(plane).all()
    with pytest.raises(FormatError, match="its codebook lacks"):
        method.decode(b"\xff" * 8, layout, model)


@pytest.mark.parametrize("name", NAMES)
def test_damaged_codebooks_are_refused(name):
    method, _, codebook = ready(name, False)
    for key, array in codebook.arrays.items():
        others = {other: codebook.arrays[other] for other in codebook.arrays if other != key}
        damaged = [array[:-1], array[None], array.astype(np.float32)]
        if key not in ("codewords", "vectors"):
            damaged.append(np.full_like(array, np.iinfo(array.dtype).max))
        for arrays in (others, *({**others, key: wrong} for wrong in damaged)):
            with pytest.raises(CodebookError):
                method.load(arrays)


def test_halving_keeps_a_ramp_and_the_range():
    ramp = np.add.outer(np.arange(20), 3 * np.arange(30)).astype(np.float32) + 140
    halved, gain = chroma.halve(ramp)
    assert halved.max() <= 256
    assert np.allclose(chroma.restore(halved, gain, ramp.shape)[1:-1, 1:-1], ramp[1:-1, 1:-1], atol=1e-3)

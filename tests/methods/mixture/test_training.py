import zlib

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

import nrq
from nrq.codebooks import lookup
from nrq.codec.training import train
from nrq.methods.mixture.banks import SHAPES, cosines
from nrq.methods.mixture.training.classes import plain_order
from nrq.stages import gaussian_classes as gaussian
from tests.methods.mixture.material import noise, photograph

BRIEF = {"rounds": 2, "crops": 12}


def weave(seed):
    """A kind of picture that the built-in classes have not seen: noise in two narrow bands, which never repeats."""
    dice = np.random.default_rng(seed)
    rows, columns = np.mgrid[:128, :128]
    envelopes = gaussian_filter(dice.normal(0, 500, (2, 128, 128, 2)), (0, 8, 8, 0)) @ [1, 1j]
    carriers = np.exp(1j * np.array([0.9 * rows + 1.3 * columns, 0.5 * columns - 1.7 * rows]))
    return dice.normal(128 + (envelopes * carriers).real.sum(0), 2).clip(0, 255).astype(np.uint8)


class Interrupted(Exception):
    pass


def test_adapting_shrinks_pictures_of_that_kind_and_resumes_to_the_same_codebook(tmp_path):
    pictures, settings = [weave(seed) for seed in range(13)], {"rounds": 2, "crops": 40}
    book, report = train(pictures, settings=settings)
    assert report.percent_smaller > 3 and report.parts[-1].kept and "luma.rotation" in book.arrays
    assert nrq.decode(nrq.encode(weave(99), codebook=book), codebook=book).shape == (128, 128)

    def interrupt(done, total):
        if 4 * done > 3 * total:
            raise Interrupted

    steps, checkpoint = [], tmp_path / "checkpoint"
    with pytest.raises(Interrupted):
        train(pictures, settings=settings, map=map, progress=interrupt, checkpoint_path=checkpoint)
    resumed, _ = train(
        pictures, settings=settings, map=map, progress=lambda done, _: steps.append(done), checkpoint_path=checkpoint
    )
    assert next(step for step in steps if step > 30) > 40
    assert resumed.id == book.id


@pytest.mark.slow
def test_a_codebook_from_scratch_codes_well(monkeypatch):
    # Sparse axes would take most of the time, and the next test has them.
    monkeypatch.setattr(gaussian, "sparse_axes", lambda covariances, _: gaussian.principal_axes(covariances))
    book = nrq.train_codebook([photograph(256, 256)], settings={"start": "scratch", "rounds": 4, "crops": 6})
    sizes = [len(nrq.encode(photograph(), psnr=34, codebook=codebook)) for codebook in (book, None)]
    assert sizes[0] < 1.4 * sizes[1]


@pytest.mark.slow
def test_a_codebook_from_the_previous_one_codes_well_and_deflates_to_less():
    book = nrq.train_codebook([photograph(256, 256)], settings={"start": "previous", "rounds": 1, "crops": 4})
    both = book, lookup.builtin("mixture")
    size, size_before = (len(nrq.encode(data.chelsea()[:160], psnr=36, codebook=each)) for each in both)
    assert size < 1.15 * size_before  # a few crops teach it less than it forgets
    for field in ("rotation", "prediction"):
        deflated, deflated_before = (len(zlib.compress(each.arrays[f"luma.{field}"].tobytes())) for each in both)
        assert deflated < 0.8 * deflated_before


def test_flat_tiny_and_noisy_pictures_train():
    for pictures in ([np.full((200, 200, 3), 90, np.uint8), np.zeros((1, 1), np.uint8)], [noise(128, 128, 1)]):
        book = nrq.train_codebook(pictures, settings=BRIEF)
        decoded = nrq.decode(nrq.encode(photograph(), codebook=book), codebook=book)
        assert np.abs(decoded.astype(int) - photograph()).mean() < 4


@pytest.mark.parametrize("shape", [shape for shapes in SHAPES.values() for shape in shapes if shape.orientations == 2])
def test_a_squares_head_is_its_own_transpose(shape):
    rows, columns = (frequencies[: shape.head].tolist() for frequencies in plain_order(shape))
    assert set(zip(rows, columns, strict=True)) == set(zip(columns, rows, strict=True))


@pytest.mark.parametrize("side", [4, 8, 16, 32, 64])
def test_the_cosines_are_orthogonal_and_keep_sums_within_32_bits(side):
    basis = cosines(side).astype(np.int64)
    assert np.abs(basis @ basis.T / (side * 1024**2) - np.eye(side)).max() < 1e-3
    assert np.abs(basis).sum(1).max() <= 1 << 16

import numpy as np
import pytest
from skimage import data

import nrq
from nrq.codec.training import train
from nrq.errors import OptionError
from nrq.methods.universal.storage import from_tallies, to_tallies

NAMES = ("wuvq", "vdwuvq", "wuba", "wupic", "wutc")
PHOTO = data.camera()[60:188, 160:288]


def coded(picture, name, codebook, quality):
    file = nrq.encode(picture, method=name, paper=True, codebook=codebook, quality=quality)
    return nrq.info(file, codebook=codebook), nrq.decode(file, codebook=codebook).astype(int)


@pytest.mark.parametrize("name", NAMES)
def test_two_stages_beat_one_at_equal_size(name):
    def error(codes):
        settings = {"codes": codes, "qualities": (0, 30, 60), "iterations": 2}
        codebook = nrq.train_codebook([data.camera()[:256, 100:356]], method=name, settings=settings)
        file = nrq.encode(PHOTO, method=name, paper=True, codebook=codebook, size=1100)
        return np.square(nrq.decode(file, codebook=codebook) - PHOTO.astype(int)).mean()

    assert error(8) < error(1)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [(1, 1), (40, 40)])
@pytest.mark.parametrize("tone", [0, 77])
def test_trains_on_one_flat_picture_and_codes_any_other(name, shape, tone):
    flat = np.full(shape, tone, np.uint8)
    codebook = nrq.train_codebook([flat], method=name, settings={"qualities": "100"})
    assert np.abs(coded(flat, name, codebook, 100)[1] - tone).max() <= 1
    assert coded(PHOTO, name, codebook, 40)[1].shape == PHOTO.shape


def test_fixed_rate_spends_exactly_its_bits():
    settings = {"fixed_rate": True, "codes": 8, "codewords": 4, "qualities": (0, 50, 100)}
    codebook = nrq.train_codebook([PHOTO], method="wuvq", settings=settings)
    for quality, index_bits in ((0, 0), (50, 1), (100, 2)):
        assert coded(PHOTO, "wuvq", codebook, quality)[0].details["entropy_bpp"] == (3 + 4 * index_bits) / 16


def test_an_interrupted_training_resumes_to_the_same_codebook(tmp_path):
    options = {"method": "wutc", "settings": {"codes": 3, "qualities": (20, 40, 60)}}

    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train([PHOTO], **options, progress=interrupt, checkpoint_path=tmp_path / "state")
    steps = []
    resumed, _ = train(
        [PHOTO], **options, progress=lambda done, _: steps.append(done), checkpoint_path=tmp_path / "state"
    )
    assert steps == [0, 2, 3, 4]
    assert resumed.id == train([PHOTO], **options)[0].id


def test_too_many_qualities_are_refused_before_training():
    with pytest.raises(OptionError, match="at most 21"):
        nrq.train_codebook([PHOTO], method="wuba", settings={"qualities": tuple(range(30))})


def test_a_tally_is_within_an_eighth_of_its_count():
    counts = np.r_[np.arange(100), np.geomspace(100, 1.4e7, 200).astype(int)]
    assert np.all(np.abs(from_tallies(to_tallies(counts)) - counts) <= counts / 8)

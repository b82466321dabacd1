import pickle
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import nrq
from nrq.codebooks import lookup
from nrq.codec.options import EncodeOptions
from nrq.codec.sources import loaders_of
from nrq.codec.training import train
from nrq.codec.trial import Trial, report
from nrq.methods.protocol import Takes
from tests.codec.pictures import photo

pytestmark = pytest.mark.usefixtures("toys")

PICTURES = [photo(20, 30, seed=seed) for seed in range(6)]


class Stop(Exception):
    pass


def stop_after_two(done, total):
    if done == 2:
        raise Stop


def steps_taken(pictures, checkpoint, **choices):
    steps = []
    book, _ = train(pictures, checkpoint_path=checkpoint, progress=lambda done, _: steps.append(done), **choices)
    return steps, book


def test_paths_folders_arrays_and_images_give_the_same_codebook(tmp_path):
    paths = [tmp_path / f"{index}.png" for index in range(len(PICTURES))]
    for path, pixels in zip(paths, PICTURES, strict=True):
        Image.fromarray(pixels).save(path)
    (tmp_path / "notes.txt").write_text("no picture")
    forms = PICTURES, np.stack(PICTURES), map(Image.fromarray, PICTURES), paths, map(str, paths), tmp_path
    assert len({nrq.train_codebook(form).id for form in forms}) == 1


def test_the_seed_chooses_what_is_set_aside_and_threads_change_nothing():
    assert nrq.train_codebook(PICTURES, seed=1, threads=1) == nrq.train_codebook(PICTURES, seed=1, threads=3)
    assert len({nrq.train_codebook(PICTURES, seed=seed) for seed in range(8)}) > 1


@pytest.mark.parametrize(("count", "aside"), [(1, 0), (2, 0), (3, 1), (25, 2), (200, 8)])
def test_a_share_is_set_aside(count, aside):
    book, result = train([PICTURES[0]] * count)
    assert (result.trained_on, result.set_aside, len(book.arrays["means"])) == (count - aside, aside, count - aside)


def test_loaders_are_lazy_and_can_be_pickled(toys, tmp_path):
    path = tmp_path / "a.png"
    path.touch()
    (loader,) = pickle.loads(pickle.dumps(loaders_of([path], toys["planar"].traits)))
    with pytest.raises(nrq.PictureError, match=r"a\.png"):
        loader()
    Image.fromarray(PICTURES[0]).save(path)
    luma, layout = loader()
    assert (luma.dtype, layout.height, layout.width) == (np.float32, 20, 30)
    assert np.abs(luma - Image.open(path).convert("L")).max() < 0.6
    samples, layout = replace(loader, traits=replace(loader.traits, takes=Takes.COLOUR))()
    assert layout.channels == 3 and np.array_equal(samples, PICTURES[0])


def test_an_interrupted_training_resumes_to_the_same_codebook(tmp_path):
    checkpoint = tmp_path / "state"
    with pytest.raises(Stop):
        train(PICTURES, checkpoint_path=checkpoint, progress=stop_after_two)
    assert steps_taken(PICTURES, checkpoint) == ([3], nrq.train_codebook(PICTURES))
    assert checkpoint.exists()  # until the caller has saved the codebook


@pytest.mark.parametrize("change", ["seed", "settings", "method", "pictures", "damage"])
def test_a_stale_checkpoint_is_not_resumed(tmp_path, change):
    checkpoint = tmp_path / "state"
    with pytest.raises(Stop):
        train(PICTURES, checkpoint_path=checkpoint, progress=stop_after_two)
    if change == "damage":
        checkpoint.write_bytes(checkpoint.read_bytes()[:-30])
    choices = {"seed": {"seed": 1}, "settings": {"settings": {"level": 2}}, "method": {"method": "planar"}}
    pictures = [255 - pixels for pixels in PICTURES] if change == "pictures" else PICTURES
    assert steps_taken(pictures, checkpoint, **choices.get(change, {}))[0] == [1, 2, 3]


def test_the_report_compares_with_the_builtin_codebook(toys):
    toys["mixture"].stem = "toy"
    pictures = [photo()] * 3
    book, first = train(pictures)
    assert first.percent_smaller is None and "no built-in" in first.summary
    book.save(lookup.FOLDER / "toy.nrqc")
    _, same = train(pictures)
    assert same.percent_smaller == 0 and "did not get smaller" in same.summary


def test_a_smaller_file_is_a_positive_gain(toys):
    quick, thorough = (EncodeOptions(settings={"level": level}) for level in (1, 9))
    (loader,) = loaders_of(photo(600, 20), toys["mixture"].traits)
    assert 10 < Trial(builtin=quick, new=thorough)(loader) < 50
    assert sum(layout.height for layout, _ in toys["mixture"].jobs) == 2 * 3 * 512


def test_the_summary_says_which_way_it_went():
    assert "2 pictures set aside became 3.0% smaller" in report(9, 2, [2, 4]).summary
    assert "1.5% larger" in report(9, 2, [-1.5, float("nan")]).summary
    assert "too few" in report(1, 0, []).summary


@pytest.mark.parametrize(
    ("sources", "choices", "error"),
    [
        ([], {}, nrq.PictureError),
        (["missing.png"], {}, nrq.PictureError),
        ([3], {}, nrq.PictureError),
        (None, {}, nrq.PictureError),
        (PICTURES, {"method": "lossless", "settings": {"round": 1}}, nrq.OptionError),
        (PICTURES, {"paper": True}, nrq.OptionError),
        (PICTURES, {"seed": -1}, nrq.OptionError),
        (PICTURES, {"threads": 0}, nrq.OptionError),
        (PICTURES, {"settings": {"round": 1}}, nrq.OptionError),
    ],
)
def test_bad_input_is_refused(sources, choices, error):
    with pytest.raises(error):
        nrq.train_codebook(sources, **choices)

import pickle

import numpy as np
import pytest
from PIL import Image
from skimage import data

import nrq
from nrq.codebooks import sheets, storage
from nrq.codebooks.storage import Form
from nrq.codec import gathering, jury
from nrq.codec.inspection import codebook_info
from nrq.codec.training import train
from tests.codec.families import camera, scan, screen

BRIEF = {"rounds": 1, "crops": 2}
SCREENS = [screen(seed) for seed in range(6)]


def kept(report):
    return [verdict.part for verdict in report.parts if verdict.kept]


def ratio(picture, book, **options):
    file = nrq.encode(picture, codebook=book, **options)
    decoded = nrq.decode(file, codebook=book)
    assert not options.get("lossless") or np.array_equal(decoded, nrq.decode(nrq.encode(picture, **options)))
    return len(file) / len(nrq.encode(picture, **options))


@pytest.fixture(scope="module")
def of_screens():
    return train(SCREENS)


def test_drawn_pieces_serve_lossy_and_exact_coding(of_screens):
    book, report = of_screens
    assert kept(report) == ["drawn pieces"] and report.percent_smaller > 40
    assert ratio(screen(50), book, psnr=40, method="mixture") < 0.5 > ratio(screen(50), book, lossless=True)
    assert 1 <= report.pays_after < 20
    assert "paid for itself" in report.summary and "pieces of your pictures" in report.summary
    assert set(book.arrays) == {"base", "sheet.00"}


def test_a_cluster_gives_the_same_codebook(of_screens):
    def far_map(function, items):
        return (pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(function))(item))) for item in items)

    assert train(SCREENS, map=far_map) == of_screens


def test_trials_are_not_repeated_on_resuming(tmp_path, monkeypatch):
    first = train(SCREENS[:4], method="lossless", checkpoint_path=tmp_path / "state")
    monkeypatch.setattr(jury, "_code", None)
    assert train(SCREENS[:4], method="lossless", checkpoint_path=tmp_path / "state") == first


def test_each_of_two_cameras_gets_a_background():
    book, report = train([camera(seed, scene=seed // 5) for seed in range(10)])
    assert kept(report) == ["backgrounds"]
    assert [sheet["form"] for sheet in codebook_info(book)["sheets"]] == ["lossy", "lossy"]
    assert all(ratio(camera(50, scene), book, psnr=36) < 0.6 for scene in (0, 1))


def test_scans_get_glyphs():
    _, report = train([scan(seed) for seed in range(3)], settings=BRIEF)
    assert "glyphs" in kept(report) and report.percent_smaller > 10


@pytest.mark.parametrize("method", ["mixture", "lossless"])
def test_where_nothing_pays_the_codebook_is_empty_and_changes_nothing(method):
    pictures = [photo()[100:164, 100:164] for photo in (data.astronaut, data.chelsea, data.coffee)]
    book, report = train(pictures, method=method, settings=BRIEF if method == "mixture" else None)
    assert len(bytes(book)) < 64 and "Nothing paid" in report.summary and "your pictures" not in report.summary
    assert (report.percent_smaller, report.pays_after) == (0, None)
    assert ratio(camera(0), book, method=method) == 1


def test_sheets_can_be_forbidden():
    book, _ = train(SCREENS[:3], settings=BRIEF | {"sheets": False})
    assert not sheets.frames_of(book)


def test_one_picture_is_a_template_and_is_said_to_be_untried():
    book, report = train([camera(0)])
    assert report.percent_smaller is None and "not known" in report.summary and kept(report) == ["backgrounds"]
    assert ratio(camera(1), book, psnr=32) < 0.7


def test_the_size_limit_holds():
    whole, limited = (nrq.train_codebook(SCREENS, "lossless", settings={"kilobytes": size}) for size in (100, 2))
    assert len(bytes(limited)) <= 2000 < len(bytes(whole))
    assert ratio(screen(50), whole, lossless=True) < ratio(screen(50), limited, lossless=True) < 1


FORMATS = {
    "deep": lambda pixels: pixels.astype(np.uint16) * 257,
    "grey": lambda pixels: pixels[..., 0],
    "bilevel": lambda pixels: Image.fromarray(pixels[..., 0] > 128),
    "opaque": lambda pixels: np.dstack([pixels, np.full(pixels.shape[:2], 255, np.uint8)]),
    "alpha": lambda pixels: np.dstack([pixels, pixels[..., 1]]),
}


@pytest.mark.parametrize("name", FORMATS)
def test_the_commonest_format_of_a_mixed_folder_is_served(name):
    form = FORMATS[name]
    book = nrq.train_codebook([*map(form, SCREENS), np.zeros((1, 1), np.uint8), camera(0)], "lossless")
    assert ratio(form(screen(50)), book, lossless=True) < 0.8
    assert any(frame.has_alpha for frame in sheets.frames_of(book)) == (name == "alpha")


def test_a_bounded_sample_of_a_large_folder_is_read(monkeypatch):
    monkeypatch.setattr(gathering, "MOST_SKETCHES", 5)
    tasks = []

    def counting_map(function, items):
        tasks.append(len(items))
        return map(function, items)

    train(SCREENS * 50, method="lossless", map=counting_map)
    assert max(tasks) <= 5 + 6  # and the jury


def test_sizes_are_compared_at_equal_psnr():
    before = np.array([[1000, 30], [4000, 40]])
    assert jury.size_ratio(before, before * [0.5, 1]) == pytest.approx(0.5)
    assert jury.size_ratio(before, np.array([[2000, 35], [2000, 35]])) == pytest.approx(1)
    assert jury.size_ratio(before, np.array([[4000, 90], [4000, 90]])) > 0.8


def test_time_is_spent_where_it_saves_most_and_size_comes_first():
    choices = [[Form(bytes(100), 1), Form(bytes(90), 6)], [Form(bytes(100), 1), Form(bytes(20), 6)]]

    def sizes(size, milliseconds):
        forms = storage.choose(choices, size, milliseconds)
        return forms and [len(form.data) for form in forms]

    assert [sizes(200, time) for time in (1, 8, 12)] == [[100, 100], [100, 20], [90, 20]]
    assert (sizes(110, 1), sizes(109, 99)) == ([90, 20], None)

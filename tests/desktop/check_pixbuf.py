import base64
import os
import shutil

import numpy as np
import pytest

from nrq.container.codebook import Codebook
from scripts.golden import FOLDER
from tests.desktop import samples
from tests.desktop.samples import GREEN, RED, colour_of
from tests.libnrq import golden


@pytest.fixture
def ask(desktop):
    return lambda *jobs, **options: desktop.ask("pixbuf", jobs, **options)


def expected(frame):
    return golden.rgba(frame)[..., : 3 + frame.has_alpha]


def test_every_golden_file_gives_its_pixels(ask):
    frames = {name: samples.picture(name).frames for name in samples.PIXELS}
    jobs = [(f"play {len(frames[name])}", golden.path(name)) for name in frames]
    for name, answers in zip(frames, ask(*jobs, env=samples.WITH_CODEBOOKS), strict=True):
        shown = frames[name] if samples.picture(name).is_animation else frames[name][:1]
        assert len(answers) == len(shown), name
        for answer, frame in zip(answers, shown, strict=True):
            assert np.array_equal(answer.pixels, expected(frame)), name


@pytest.mark.parametrize("name", ["mixture2-rgba", "lossless2-photograph-effort9"])
def test_whole_and_in_pieces_and_the_size_alone(name, ask):
    path, pixels = golden.path(name), expected(samples.picture(name).frames[0])
    [whole], [pieces], [info] = ask(("whole", path), ("pieces 1", path), ("info", path))
    assert np.array_equal(whole.pixels, pixels)
    assert np.array_equal(pieces.pixels, pixels)
    assert pieces["announced"] == info["size"] == f"{pixels.shape[1]},{pixels.shape[0]}"


def test_a_scaled_load_takes_the_preview_if_it_is_large_enough(ask, saved):
    path = saved(samples.previewed())
    jobs = ("fit 64", "fit 66", "fit 400", "pieces 99 frames 1 size 10 40", "whole")
    got = [(answer.pixels.shape[:2], colour_of(answer.pixels)) for (answer,) in ask(*((job, path) for job in jobs))]
    assert got == [((32, 64), GREEN), ((33, 66), RED), ((200, 400), RED), ((40, 10), RED), ((100, 200), RED)]


def test_the_profile_and_resolution_are_options(ask, saved):
    path = saved(samples.described(icc=samples.PROFILE, dpi=(300, 71.9)))
    grey = saved(samples.described(icc=samples.PROFILE.replace(b"RGB ", b"GRAY", 1), dpi=(1e300, 1e300)))
    [whole], [scaled], [unsuited] = ask(("whole", path), ("fit 4", path), ("whole", grey))
    for answer in (whole, scaled):
        assert (base64.b64decode(answer["icc-profile"]), answer["x-dpi"], answer["y-dpi"]) == (
            samples.PROFILE,
            "300",
            "72",
        )
    assert set(unsuited) == {"shape"}


@pytest.mark.parametrize(("plays", "delays"), [(0, [40, 100, 2500] * 2 + [40]), (2, [40, 100, 2500, 40, 100, -1])])
def test_an_animation_keeps_its_delays_and_plays(plays, delays, ask, saved):
    (answers,) = ask(("play 7", saved(samples.animation([40, 0, 2500], plays))))
    assert [int(answer["delay"]) for answer in answers] == delays
    assert [answer.pixels.max() for answer in answers] == [number % 3 for number in range(len(delays))]


def test_a_scaled_animation_plays_and_ignores_its_preview(ask, saved):
    (answers,) = ask(
        ("pieces 50 frames 2 size 20 10", saved(samples.previewed(samples.animation([40, 40], 0, (200, 100)))))
    )
    assert [(answer.pixels.shape, answer.pixels.max()) for answer in answers] == [((10, 20, 3), 0), ((10, 20, 3), 1)]


def test_an_animation_stops_before_a_damaged_frame(ask, saved):
    (answers,) = ask(("play 9", saved(samples.with_bad_frame(samples.animation([40] * 3, 0), 2))))
    assert [answer.get("error") for answer in answers] == [None, None, "stopped"]


@pytest.mark.parametrize("job", ["whole", "fit 20", "info"])
def test_a_recompressed_jpeg_loads_as_its_original_does(job, ask, saved, tmp_path):
    pairs = [(golden.path(name), saved(samples.jpeg_of(name), f"{name}.jpg")) for name in samples.JPEGS]
    pairs.append((saved(samples.recompressed(samples.turned_jpeg(), tmp_path)), tmp_path / "original.jpg"))
    ours = ask(*((job, path) for path, _ in pairs))
    theirs = ask(*(("pieces 99999" if job == "whole" else job, path) for _, path in pairs))
    for (path, _), answers, originals in zip(pairs, ours, theirs, strict=True):
        for answer, original in zip(answers, originals, strict=True):
            assert ("error" in answer) == ("error" in original), path
            assert all(answer.get(key) == original.get(key) for key in ("size", "orientation", "icc-profile")), path
            assert np.array_equal(answer.pixels, original.pixels), path
    assert ours[-1][0].get("orientation") == "6" or ours[-1] == [{"size": "32,16"}]


def test_a_codebook_is_found_by_its_id_past_whatever_else_lies_there(ask, tmp_path):
    book, path = FOLDER / "mixture2-sheets.nrqc", golden.path("mixture2-sheets-beside")
    (junk := tmp_path / "junk").mkdir()
    os.mkfifo(junk / "pipe.nrqc")
    (junk / "folder.nrqc").mkdir()
    (junk / "cut.nrqc").write_bytes(book.read_bytes()[:-1])
    shutil.copy(book, junk / "not-named-so.bin")
    shutil.copy(book, tmp_path / "ANY.NRQC")
    [[missing]] = ask(("whole", path), env={"NRQ_CODEBOOK_PATH": str(junk)})
    assert f"needs codebook {Codebook.load(book).id}" in missing["error"]
    [[found]] = ask(("whole", path), env={"NRQ_CODEBOOK_PATH": f"{tmp_path}/absent::{junk}:{tmp_path}"})
    assert np.array_equal(found.pixels, expected(samples.picture("mixture2-sheets-beside").frames[0]))


def test_a_base_is_found_likewise(ask, saved, tmp_path):
    base, book = samples.codebook_on_own_base()
    named = samples.changed(golden.path("mixture2-rgb").read_bytes(), codebook_id=book.id)
    jobs = [("whole", saved(data)) for data in (named, samples.changed(named, embedded=book))]
    book.save(tmp_path / "book.nrqc")
    for (answer,) in ask(*jobs, env={"NRQ_CODEBOOK_PATH": str(tmp_path)}):
        assert f"needs codebook {base.id}" in answer["error"]
    base.save(tmp_path / "base.nrqc")
    for (answer,) in ask(*jobs, env={"NRQ_CODEBOOK_PATH": str(tmp_path)}):
        assert np.array_equal(answer.pixels, expected(samples.picture("mixture2-rgb").frames[0]))


def test_names_do_not_matter(ask, saved):
    paths = [saved(samples.flat(RED, 8, 4), name) for name in [*samples.AWKWARD_NAMES, os.fsdecode(b"\xff.png")]]
    assert {colour_of(answer.pixels) for (answer,) in ask(*(("whole", path) for path in paths))} == {RED}


@pytest.mark.parametrize("job", ["whole", "fit 9", "pieces 7", "play 1"])
def test_a_bad_file_is_an_ordinary_error(job, ask, bad_files):
    for path, (answer,) in zip(bad_files, ask(*((job, path) for path in bad_files)), strict=True):
        assert answer.get("domain") == "gdk-pixbuf-error-quark", path
        assert path.stem != "too-many-pixels" or "limit on pixels" in answer["error"]


@pytest.mark.parametrize("path", samples.REJECTED, ids=lambda path: path.stem)
def test_what_must_be_rejected_is(path, ask):
    (answers,) = ask(("play 300", path))
    is_first_page = len(answers) == 1 and samples.has_good_first_frame(path)
    assert "error" in answers[-1] or is_first_page


def test_no_memory_is_misused_or_lost(ask, saved, bad_files):
    jobs = [("pieces 100", path) for path in bad_files]
    jobs += [
        ("play 9", golden.path(name)) for name in ("lossless2-run-two-tiles", "lossless2-rgb1-bit", "section-pages")
    ]
    jobs += [("fit 20", saved(samples.previewed())), ("fit 20", golden.path("jpeg-baseline"))]
    jobs += [("info", golden.path("jpeg-baseline")), ("whole", golden.path("lossless2-sheets-beside"))]
    assert ask(*jobs, valgrind=True, env=samples.WITH_CODEBOOKS)[-1][0].pixels is not None

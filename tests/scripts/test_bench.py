import json
import math
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image
from skimage import data

import nrq
from nrq.codec.jpeg import recompress
from nrq.imaging.rivals import LOSSY
from scripts.bench import butteraugli, codebooks, jpeg, measure
from scripts.bench.__main__ import main
from scripts.bench.contenders import expanded
from scripts.bench.curves import saving, time_ratio
from tests.codec.families import screen

PHOTO = data.astronaut()[60:140, 180:260]
WAVELET = "nrq:method=wavelet"


@pytest.fixture
def bench(tmp_path):
    Image.fromarray(PHOTO).save(tmp_path / "a|b.png")
    (tmp_path / "notes.txt").write_text("no picture")

    def run(mode, flags):
        places = [str(tmp_path), "--out", str(tmp_path / "out"), "--cache", str(tmp_path / "scores")]
        result = CliRunner().invoke(main, [*places, "--mode", mode, *flags.split()], catch_exceptions=False)
        return result.output if result.exit_code else json.loads((tmp_path / "out" / f"{mode}.json").read_text())

    return run


def test_curves_hold_whole_files(bench, tmp_path):
    found = bench("curves", f"--codec {WAVELET},q=30/50/70 --metric psnr --no-memory")
    points = found["points"][f"{WAVELET},q=30/50/70"]["a|b.png"]
    assert [point["bytes"] for point in points] == [len(nrq.encode(PHOTO, q, method="wavelet")) for q in (30, 50, 70)]
    assert (found["bd_rate"]["avif"]["psnr"]["avif"]["mean"], found["encode_time"]["avif"]) == (0, 1)
    assert r"a\|b.png" in (tmp_path / "out" / "curves.md").read_text()
    assert Image.open(tmp_path / "out" / "curves-psnr.png").width > 500


def test_a_wrong_picture_stops_the_run(bench, monkeypatch):
    monkeypatch.setitem(LOSSY, "jpeg", replace(LOSSY["jpeg"], decode=lambda _: np.zeros_like(PHOTO)))
    assert "decodes to another picture" in bench("curves", "--codec jpeg --metric psnr --no-memory")


def test_jpeg_sets_hold_whole_files(bench, tmp_path):
    pytest.importorskip("lepton_jpeg_python")
    Image.fromarray(PHOTO).save(given := tmp_path / "given.jpg")
    found = bench("jpeg", "--part sets --part threads --megapixels 0.01")
    assert len(found["sets"]) == 11
    assert found["sets"]["as they are"]["nrq"]["given.jpg"]["bytes"] == len(recompress(given.read_bytes()))
    assert all(len(files) == 1 for codecs in found["sets"].values() for files in codecs.values())
    assert len(found["figures"]["nrq"]) == 2


def test_a_jpeg_that_does_not_come_back_stops_the_run(bench, monkeypatch):
    pytest.importorskip("lepton_jpeg_python")
    monkeypatch.setattr(jpeg, "restore", lambda *_: b"")
    assert "other bytes came back" in bench("jpeg", "--part sets")


def test_lossless(bench):
    assert bench("lossless", "")["points"]["nrq"]["a|b.png"]["bytes"] == len(nrq.encode(PHOTO, lossless=True))


def test_a_clip_is_set_against_animated_avif(bench, tmp_path):
    Image.fromarray(np.roll(PHOTO, 3, 1)).save(tmp_path / "b.png")
    found = bench("clip", "")
    assert [point[0] for point in found["points"]["nrq"]] == sorted({point[0] for point in found["points"]["nrq"]})
    assert 0.2 < found["ratios"]["avif"][0] < 1


def test_gifs_are_set_against_their_own_size(bench, tmp_path):
    assert "no GIF" in bench("gifs", "")
    Image.fromarray(PHOTO).save(gif := tmp_path / "a.gif", save_all=True, append_images=[Image.fromarray(PHOTO[::-1])])
    assert bench("gifs", "")["bytes"]["a.gif"][:2] == [len(nrq.encode(gif, lossless=True)), gif.stat().st_size]


def test_spread_is_at_equal_means(bench):
    points = bench("spread", f"--codec {WAVELET} --codec jpeg")["points"]
    ours, theirs = (points[name]["a|b.png"]["scores"]["ssimulacra2"] for name in (WAVELET, "jpeg"))
    assert ours == pytest.approx(theirs, abs=3)


def test_crops_never_favour_nrq(bench):
    ours, theirs = (int(row["bytes"]) for row in bench("crops", f"--codec {WAVELET} --codec webp --bpp 1")["files"])
    assert 0.95 * theirs <= ours <= theirs


def test_scaling_gives_every_figure_asked_for(bench):
    figures = bench("scaling", f"--codec {WAVELET} --megapixels 0.02 --part threads --part sizes --part targets")
    assert len(figures["figures"][WAVELET]) == 2 + 4 + 2


def test_savings_and_times_are_at_equal_quality():
    def curve(rate, seconds, qualities):
        return [
            measure.Point(0, 0, rate * math.exp(q / 9), seconds * math.exp(q / 20), 0, {"psnr": q}) for q in qualities
        ]

    anchor = dict.fromkeys("abc", curve(1, 1, (25, 30, 40)))
    other = {"a": curve(0.5, 2, (28, 33, 45)), "b": curve(1.1, 8, (20, 35)), "c": curve(1, 1, (50, 60))}
    found = saving(anchor, other, "psnr")
    assert (found.mean, found.worst, found.worst_picture) == (pytest.approx(-20), pytest.approx(10), "b")
    assert time_ratio(anchor, other, lambda point: point.encode_seconds) == pytest.approx(4)


def test_scores_are_cached_by_both_pictures(tmp_path, monkeypatch):
    fresh = iter(range(9))
    monkeypatch.setitem(measure.PERCEPTUAL, "ssimulacra2", lambda *_: next(fresh))
    pairs = [(PHOTO, PHOTO // 2), (PHOTO, PHOTO // 3), (PHOTO // 3, PHOTO // 2), (PHOTO, PHOTO // 2)]
    assert [measure.score("ssimulacra2", *pair, tmp_path / "scores") for pair in pairs] == [0, 1, 2, 0]


@pytest.mark.skipif(not butteraugli.is_installed(), reason=butteraugli.MISSING)
@pytest.mark.parametrize("picture", [PHOTO, PHOTO[..., 1]], ids=["colour", "grey"])
def test_butteraugli_rises_with_quality(picture):
    coarse, fine, exact = (butteraugli.decibels(picture, picture // step * step) for step in (32, 4, 1))
    assert -math.inf < coarse < fine < exact == math.inf


def test_butteraugli_is_optional(bench, monkeypatch):
    monkeypatch.setattr(butteraugli, "PROGRAM", "absent_butteraugli")
    assert "libjxl-devtools" in bench("curves", "--metric butteraugli")
    found = bench("curves", "--codec avif --anchor avif --no-memory")
    assert list(found["bd_rate"]["avif"]) == ["psnr", "ssimulacra2", "ms-ssim"]


def test_names_expand():
    assert list(expanded(["jpeg", "nrq:effort=1+9,tune=psnr"])) == [
        "jpeg",
        "nrq:effort=1,tune=psnr",
        "nrq:effort=9,tune=psnr",
    ]


def test_a_codebook_is_tested_on_pictures_that_it_never_saw(bench, tmp_path, monkeypatch):
    monkeypatch.setattr(codebooks, "START_UP_TRIES", 1)
    assert "needs 4 pictures" in bench("codebooks", "")
    assert "others to --train on" in bench("codebooks", f"--train {tmp_path}")
    for seed in range(5):
        Image.fromarray(screen(seed)).save(tmp_path / f"screen{seed}.png")
    found = bench("codebooks", "--only screen*")
    assert found["report"]["trained_on"] + found["report"]["set_aside"] == 4
    assert found["lossy"]["mean_size"] < 0.7 > found["exact"]["mean_size"]
    assert found["bytes"] == (tmp_path / "out" / "codebook.nrqc").stat().st_size

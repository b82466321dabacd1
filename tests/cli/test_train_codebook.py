from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import nrq
from nrq.cli import terminal
from nrq.codebooks.sheets import frames_of
from tests.codec.families import screen

TRAIN = "train-codebook in -m wuvq --set qualities=40,70 --set codes=2 --set iterations=2 -o book.nrqc"


@pytest.fixture(autouse=True)
def pictures(picture):
    for index in range(4):
        picture(f"in/{index}.png", (32, 32))


def test_a_trained_codebook_is_reported_used_and_asked_for(cli):
    result = cli(f"{TRAIN} --json")
    [record] = result.records
    assert (record["trained_on"], record["set_aside"]) == (3, 1)
    assert record["summary"] in result.stderr
    assert record["codebook"] == nrq.Codebook.load("book.nrqc").id
    assert record["codebook"] in cli("info book.nrqc --verify").stdout

    assert cli("encode in -c book.nrqc -o out -j 2").status == 0
    assert cli("decode out/0.nrq").refused(1, "out/0.nrq", record["codebook"])
    assert cli("decode out -c book.nrqc").status == 0
    for command in ("decode out", "info out", "encode in", "compare in/1.png out/1.nrq"):
        assert cli(f"{command} -c in/0.png").refused(1, "in/0.png", ".nrqc")
    assert cli("encode in/0.png -c book.nrqc -o book.nrqc -f").refused(1, "is an input")
    cli("encode in/0.png -c book.nrqc --embed-codebook -o whole.nrq")
    assert cli("decode whole.nrq").status == 0


def test_neither_cores_nor_bad_files_change_the_codebook(cli):
    cli(f"{TRAIN} -j 1 --seed 5")
    first = Path("book.nrqc").read_bytes()
    assert cli(TRAIN).refused(1, "book.nrqc", "-f")
    Path("in/cut.png").write_bytes(Path("in/0.png").read_bytes()[:80])
    Path("in/notes.txt").touch()
    Path("book.nrqc").unlink()
    result = cli(f"{TRAIN} -j 2 --seed 5")
    assert result.status == 1
    assert "nrq: in/cut.png: " in result.stderr
    assert Path("book.nrqc").read_bytes() == first


def test_no_pictures(cli):
    Path("none").mkdir()
    assert cli("train-codebook none -m wuvq -o book.nrqc").refused(1, "no pictures")


def test_interrupted_training_resumes(cli, monkeypatch, tree):
    class Interrupted(BaseException):
        pass

    def stop_at_first_checkpoint(done, total):
        if Path("book.nrqc.checkpoint").exists():
            raise Interrupted

    def train(advance):
        monkeypatch.setattr(terminal, "progress", lambda label: nullcontext(advance))
        return cli(f"{TRAIN} -f")

    with pytest.raises(Interrupted):
        train(stop_at_first_checkpoint)
    assert not Path("book.nrqc").exists()
    resumed_steps, all_steps = [], []
    assert "resuming" in train(lambda *step: resumed_steps.append(step)).stderr
    resumed = tree()
    assert "book.nrqc.checkpoint" not in resumed
    train(lambda *step: all_steps.append(step))
    assert tree() == resumed
    assert len(resumed_steps) < len(all_steps)


def test_sheets_are_reported_listed_and_drawn_and_copies_are_mapped(cli):
    Path("screens").mkdir()
    for seed in range(4):
        Image.fromarray(screen(seed)).save(f"screens/{seed}.png")
    result = cli("train-codebook screens -m lossless -o book.nrqc --json")
    assert [part["part"] for part in result.records[0]["parts"] if part["kept"]] == ["drawn pieces"]
    assert "\n  drawn pieces  kept: " in result.stderr
    [sheet] = cli("info book.nrqc --json --map sheets.png").records[0]["sheets"]
    assert f"sheet 0   {sheet['width']} x {sheet['height']}, 8-bit RGB, exact" in cli("info book.nrqc").stdout
    assert np.array_equal(Image.open("sheets.png"), frames_of(nrq.Codebook.load("book.nrqc"))[0].samples)

    cli("encode screens/0.png -c book.nrqc -o 0.nrq")
    assert cli("info 0.nrq -c book.nrqc --map map.png").status == 0
    drawn = np.array(Image.open("map.png"))[1::2, 1::2]
    is_coloured = np.ptp(screen(0), axis=2) > 100
    assert (drawn == screen(0)).all(2)[is_coloured].mean() > 0.4  # only copied blocks keep their colours


def test_a_codebook_without_sheets_cannot_be_drawn(cli):
    cli(TRAIN)
    assert cli("info book.nrqc --map sheets.png").refused(1, "book.nrqc", "without sheets")

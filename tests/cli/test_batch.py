import os
import signal
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import nrq
from nrq.cli.naming import output_stems
from nrq.cli.workers import process_map
from nrq.container.atomic import PARTIAL_PREFIX


def test_a_tree_is_mirrored_and_comes_back(cli, picture, tree):
    names = ["a.png", "x/y/My photo.2019.PNG", "x/写真.dat", "x/bare"]
    originals = [picture(f"in/{name}") for name in names]
    encoded = cli("encode -r in -o small --lossless -j 2")
    assert encoded.stderr.startswith("4 files encoded")
    assert cli("info -r small --verify").stdout.count(": ok\n") == 4
    assert cli("decode -r small -o back").status == 0
    for name, samples in zip(names, originals, strict=True):
        assert np.array_equal(Image.open(Path("back", name).with_suffix(".png")), samples)
    cli("encode -r in -o alone --lossless -j 1")
    assert tree("alone") == tree("small")


def test_several_inputs_keep_their_folders_and_count_once(cli, picture, tree):
    picture("in/x/a.png"), picture("in/y/a.png"), picture("in/y/deep/b.png")
    result = cli("encode in/x/a.png in/y in/x/../x/a.png -o out --lossless")
    assert set(tree("out")) == {"x/a.nrq", "y/a.nrq"}
    assert "2 files encoded" in result.stderr
    assert "without -r" in result.stderr


def test_what_is_not_a_picture_is_counted_and_a_bad_one_stops_nothing(cli, picture, tree):
    picture("in/a.png"), picture("in/z.png")
    Path("in/cut.png").write_bytes(Path("in/a.png").read_bytes()[:80])
    Path("in/empty.jpg").touch()
    Path("in/gone.png").symlink_to("nowhere")
    for name in ("a.txt", "._a.png"):
        Path("in", name).write_text("words")
    os.mkfifo("in/fifo.png")
    Path("in/loop").symlink_to("..")
    Path("in/knot").symlink_to("knot")
    result = cli("encode -r in -o in/out --lossless --json")
    assert result.status == 1
    failed = [record["file"] for record in result.records if record["status"] == "failed"]
    assert failed == ["in/cut.png", "in/empty.jpg", "in/gone.png"]
    assert all(f"nrq: {name}: " in result.stderr for name in failed)
    assert "4 skipped (not a picture" in result.stderr
    assert result.stderr.endswith("3 failed\n")
    cli("encode -r in -o in/out --lossless -f")
    assert set(tree("in/out")) == {"a.nrq", "z.nrq"}


def test_rivals_for_a_name_keep_theirs_when_resumed(cli, picture, tree):
    originals = {name: picture(f"in/{name}") for name in ("a.png", "a.jpg", "a.png.bmp", "b.png")}
    cli("encode in --lossless")
    complete = tree()
    for name in ("a.png", "a.jpg", "a.png.bmp"):
        assert np.array_equal(nrq.decode(complete[f"in/{name}.nrq"]), originals[name])
    Path("in/a.png.nrq").unlink()
    assert "1 file encoded" in cli("encode in --lossless --skip-existing").stderr
    assert cli("encode --lossless --skip-existing", *sorted(Path("in").iterdir())).stderr.count("already there") == 1
    assert tree() == complete


@pytest.mark.parametrize(
    ("files", "stems"),
    [
        (["a.png", "x/a.jpg"], ["a", "x/a"]),
        (["A.png", "a.jpg"], ["A.png", "a.jpg"]),
        (["a", "a.png"], ["a", "a.png"]),
        (["a.nrq"], ["a.nrq"]),  # a picture under the name that its output would get
        ([".png", "b.c.png"], [".png", "b.c"]),
    ],
)
def test_names(files, stems):
    assert output_stems(files, files, None, ".nrq") == stems


def test_a_file_that_grew_is_named(cli):
    noise = np.random.default_rng(0).integers(0, 256, (48, 48, 3), np.uint8)
    Image.fromarray(noise).save("a.jpg", quality=30)
    Image.fromarray(noise // 64).save("b.bmp")
    grew, summary = cli("encode . -m lossless").stderr.splitlines()
    assert "a.jpg" in grew
    assert "1 grew" in summary


def test_a_folder_with_nothing_to_do_says_so(cli, picture):
    assert cli("decode .").stderr == "0 files decoded; 0 failed\n"
    picture("below/a.png")
    assert cli("encode . --lossless").refused(2, "add -r")


def test_a_crash_costs_one_item():
    harmless, fatal = signal.SIGWINCH, signal.SIGKILL
    results = list(process_map(signal.raise_signal, [harmless, fatal, fatal, harmless, fatal, harmless], 2, str))
    assert [result and "killed" in result for result in results] == [None, True, True, None, True, None]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_batch_leaves_whole_files_and_resumes(number, cli, spawn, picture, tree):
    for index in range(60):
        picture(f"in/{index:0200}.png")
    # With long names and a short pipe, the batch cannot finish before its output is read.
    process = spawn(
        "encode in -o out --lossless -j 2 --json",
        pipesize=4096,
        bufsize=0,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    process.stdout.read(1)
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert process.communicate(timeout=60)[1] == b""  # ends only when the workers, which share the pipes, are gone too
    assert process.returncode == -number
    assert cli("encode in -o out --lossless --skip-existing").status == 0
    cli("encode in -o whole --lossless")
    assert {name: data for name, data in tree("out").items() if not name.startswith(PARTIAL_PREFIX)} == tree("whole")

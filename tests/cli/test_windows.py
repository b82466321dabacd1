"""What is done differently on Windows and macOS, as far as any system can show it. tests/wheels has the rest."""

import errno
import ntpath
import os
import signal
import stat
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

import nrq
from nrq.cli import naming, windows, workers
from nrq.cli.outputs import Guard, OutputError
from nrq.container import atomic, origin


@pytest.fixture
def as_windows(monkeypatch):
    monkeypatch.setattr(windows, "IS_HERE", True)


@pytest.mark.parametrize("name", ["nul", "CON.jpg", "aux .tar.gz", "com1", "LPT²", "a.", ".. ", "a:b", "..\\a", "a?"])
def test_a_name_that_windows_misreads_is_refused_only_there(name, tmp_path, monkeypatch):
    Guard([], force=True).check(f"{tmp_path}/{name}")
    monkeypatch.setattr(windows, "IS_HERE", True)
    with pytest.raises(OutputError, match="Windows reserves"):
        Guard([], force=True).check(f"{tmp_path}/{name}")


def test_names_that_only_resemble_those_are_allowed(as_windows):
    assert not any(map(windows.misreads, ["null.png", "a.con", "com10", ".nrq-sha256", "a..nrq", " a", "写真 [1].jpg"]))


def test_another_systems_archive_restores_but_for_such_names(cli, picture, tree, as_windows, monkeypatch):
    coded = nrq.encode(picture("outside.png"), lossless=True)
    Path("in").mkdir()
    for name, suffix in {"a": b".\\..\\a", "b": b".png:stream", "c..": b"", "aux": b""}.items():
        Path(f"in/{name}.nrq").write_bytes(origin.add(coded, origin.Origin("png", suffix)))
    monkeypatch.setattr(workers, "process_map", lambda function, items, *_: map(function, items))
    result = cli("decode in -o out --restore --json")
    assert set(tree("out")) == {"a.png", "b.png"}
    assert [record["file"] for record in result.records if "reserves" in record.get("error", "")] == [
        "in/aux.nrq",
        "in/c...nrq",
    ]


def test_wildcards_are_expanded_but_brackets_are_not(cli, picture, tree, monkeypatch):
    picture("[a]1.png"), picture("a2.png")
    assert cli("encode [a]*.png --lossless").refused(1, "no such file")
    monkeypatch.setattr(windows, "IS_HERE", True)
    assert cli("encode [a]*.png --lossless").status == cli("info *.n?q").status == 0
    assert set(tree()) == {"[a]1.png", "a2.png", "[a]1.nrq"}
    assert cli("encode *.jpg").refused(1, "*.jpg", "no file matches")


def test_outputs_stay_in_their_folder_whatever_the_inputs_capitals_or_drives(monkeypatch):
    monkeypatch.setattr(naming, "os", SimpleNamespace(path=ntpath, sep="\\"))
    monkeypatch.setattr(naming, "absolute", ntpath.normpath)
    files = ["C:\\In\\a.png", "c:\\in\\b.png"]
    assert naming.output_stems(files, files, "D:\\out", ".nrq") == ["D:\\out\\a", "D:\\out\\b"]
    with pytest.raises(click.UsageError, match="several drives"):
        naming.common_folder(["C:\\a.png", "D:\\b.png"])


def test_names_that_macos_takes_for_one_keep_their_suffixes():
    files = ["\u00e9.png", "e\u0301.jpg"]
    assert naming.output_stems(files, files, None, ".nrq") == files


def test_a_read_only_file_is_replaced_or_left_as_it_was(tmp_path, monkeypatch):
    def replace_as_windows(source, target):
        if not target.stat().st_mode & stat.S_IWRITE or target.name == "open":
            raise PermissionError(errno.EACCES, "Access is denied")
        os.replace(source, target)  # noqa: PTH105

    for name in ("closed", "open"):
        (tmp_path / name).touch(0o400)
    monkeypatch.setattr(atomic, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(Path, "replace", replace_as_windows)
    atomic.write_atomically(tmp_path / "closed", b"new")
    with pytest.raises(PermissionError):
        atomic.write_atomically(tmp_path / "open", b"new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"closed": b"new", "open": b""}
    assert stat.S_IMODE((tmp_path / "open").stat().st_mode) == 0o400


# Every interpreter runs this first. A worker that has begun its output then waits for good.
WORKERS_AS_ON_WINDOWS = """
import multiprocessing, time
from nrq.cli import outputs, windows, workers

def stall(partial, path):
    print(flush=True)
    while True:
        time.sleep(0.01)

windows.IS_HERE, outputs._name_without_replacing, workers.SECONDS_TO_TIDY_UP = True, stall, 60
multiprocessing.Process.terminate = multiprocessing.Process.kill
multiprocessing.set_start_method("spawn")
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_workers_tidy_up_without_a_signal_from_their_parent(number, spawn, environment, picture, tree, tmp_path):
    picture("in/a.png"), picture("in/b.png")
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(WORKERS_AS_ON_WINDOWS)
    search_path = f"{tmp_path / 'site'}:{environment['PYTHONPATH']}"
    process = spawn("encode in -o out --lossless -j 2", env={"PYTHONPATH": search_path}, bufsize=0)
    process.stdout.readline(), process.stdout.readline()
    assert len(tree("out")) == 2
    process.send_signal(number)
    assert process.communicate(timeout=60)[1] == b""  # ends only when the workers, which share the pipes, are gone too
    assert tree("out") == {}

import errno
import os
import pty
import resource
import stat
import termios
from contextlib import suppress
from pathlib import Path

import pytest

import nrq
from nrq.cli.outputs import OutputError, write_output

ENCODE = "encode a.png --lossless"


@pytest.fixture
def expected(picture):
    return nrq.encode(picture("a.png"), lossless=True)


def test_only_force_overwrites(cli, expected):
    output = Path("a.nrq")
    output.write_bytes(b"precious")
    output.chmod(0o600)
    assert cli(ENCODE).refused(1, "a.nrq", "-f")
    assert cli(f"{ENCODE} --skip-existing").status == 0
    assert output.read_bytes() == b"precious"
    assert cli(f"{ENCODE} -f").status == 0
    assert (output.read_bytes(), stat.S_IMODE(output.stat().st_mode)) == (expected, 0o600)


@pytest.mark.parametrize("has_links", [True, False])
def test_a_name_taken_during_the_work_is_not_overwritten(has_links, tmp_path, tree, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links here")

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    target = str(tmp_path / "a")
    write_output(target, b"first", force=False)
    write_output(target, b"first", force=False)
    with pytest.raises(OutputError, match="exists"):
        write_output(target, b"other", force=False)
    assert tree() == {"a": b"first"}


@pytest.mark.parametrize("alias", ["a.png", "soft", "hard"])
def test_a_source_is_never_overwritten(alias, cli, expected, tree):
    Path("soft").symlink_to("a.png")
    Path("hard").hardlink_to("a.png")
    before = tree()
    assert cli(f"{ENCODE} -f -o {alias}").refused(1, "is an input")
    assert tree() == before


def test_force_writes_through_a_link(cli, expected):
    Path("link").symlink_to("real")
    assert cli(f"{ENCODE} -o link").refused(1, "exists")
    cli(f"{ENCODE} -o link -f")
    assert Path("link").is_symlink()
    assert Path("real").read_bytes() == expected


def test_an_output_has_ordinary_permissions_and_its_sources_time(cli, spawn, expected):
    os.utime("a.png", ns=(10**18, 10**18))
    spawn(ENCODE, umask=0o027).communicate()
    cli("decode a.nrq -o b.png")
    assert stat.S_IMODE(Path("a.nrq").stat().st_mode) == 0o640
    assert Path("a.nrq").stat().st_mtime_ns == Path("b.png").stat().st_mtime_ns == 10**18


def test_where_one_output_goes(cli, expected, tree):
    assert cli(f"{ENCODE} -o absent/a.nrq").refused(1, "absent/a.nrq", "no such folder")
    assert cli(f"{ENCODE} -o {'n' * 300}").refused(1, "too long")
    assert cli(f"{ENCODE} -o new/").status == cli(f"{ENCODE} -o new -f").status == 0
    assert cli(f"{ENCODE} -o {'n' * 255}").status == 0
    assert set(tree()) == {"a.png", "new/a.nrq", "n" * 255}


def test_a_fifo_and_the_null_device_are_written_to_and_not_replaced(cli, expected):
    os.mkfifo("fifo")
    with os.fdopen(os.open("fifo", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert cli(f"{ENCODE} -o fifo").status == 0
        assert reader.read() == expected
    assert Path("fifo").is_fifo()
    assert cli(f"encode . --lossless -o {os.devnull} --json").records[0]["output_bytes"] == len(expected)


def test_a_full_disk_leaves_the_old_file(spawn, expected, tree, tmp_path):
    (tmp_path / "a.nrq").write_bytes(b"precious")
    before = tree()
    process = spawn(
        f"{ENCODE} -f", python=["-B"], preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))
    )
    assert process.communicate()[1] == b"nrq: a.png: cannot write a.nrq: file too large\n"
    assert process.returncode == 1
    assert tree() == before


def test_a_closed_pipe_ends_quietly(spawn, expected):
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn(f"{ENCODE} -o -", stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == (b"", 1)


def on_terminal(spawn, line):
    """The exit status, and all that the terminal was sent."""
    near, far = pty.openpty()
    termios.tcsetwinsize(far, (24, 80))
    process = spawn(line, stdin=far, stdout=far, stderr=far)
    os.close(far)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(near, 4096):
            shown += chunk
    os.close(near)
    return process.wait(), shown.decode()


def test_a_terminal_gets_progress_and_no_binary_data(spawn, picture):
    picture("a.png"), picture("b.png")
    status, shown = on_terminal(spawn, f"{ENCODE} -o -")
    assert status == 2
    assert "terminal" in shown
    assert " left" in on_terminal(spawn, "encode . --lossless")[1]
    assert on_terminal(spawn, "encode . --lossless -f --quiet") == (0, "")
    assert b" left" not in spawn("encode . --lossless -f").communicate()[1]


def test_a_private_input_gives_a_private_output(cli, expected):
    Path("a.png").chmod(0o400)
    cli(ENCODE)
    assert stat.S_IMODE(Path("a.nrq").stat().st_mode) == 0o600


def test_skipping_doubts_an_output_that_another_input_made(cli, picture, expected):
    picture("a.jpg")
    os.utime("a.jpg", (0, 0))
    cli(ENCODE)
    assert "another picture" in cli("encode a.jpg --skip-existing").stderr
    assert "another picture" not in cli("encode a.png --skip-existing").stderr

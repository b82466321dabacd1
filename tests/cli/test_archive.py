import itertools
import os
import resource
import shutil
import signal
import subprocess
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data

import nrq
from nrq.cli.archive import mirror, names
from nrq.container import origin

ARCHIVE, RESTORE = "encode -r in -o archive --archive", "decode -r archive -o back --restore"
VERIFY = "info -r archive --verify"
PHOTO = data.astronaut()


@pytest.fixture
def jpeg(cli):
    """Writes a JPEG, whatever the name, that differs from every other, and returns its bytes."""
    tops = itertools.count()

    def write(name, quality=90):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(PHOTO[next(tops) :][:64, 200:264]).save(name, "jpeg", quality=quality)
        return Path(name).read_bytes()

    return write


def statuses(folder):
    found = {path.relative_to(folder): path.stat() for path in [Path(folder), *Path(folder).rglob("*")]}
    return {name: (status.st_mode, status.st_mtime_ns) for name, status in found.items()}


def test_a_messy_folder_comes_back(cli, jpeg, picture, tree):
    coded = ["IMG.JPEG", "a.jpg", "A.jpg", "a", "a.", "...", "lie.png", ".dot/.b.jpg", os.fsdecode(b"caf\xe9\n.jpg")]
    for name in [*coded, "n" * 251 + ".jpg", "c.jpg", "c.jpg.nrq/d.jpg", "folder.nrq/e.jpg", "jpeg.nrq"]:
        jpeg(f"in/{name}")
    samples = picture("in/a.png")
    Path("in/empty/deeper").mkdir(parents=True)
    archived = nrq.encode("in/IMG.JPEG", archive=True)
    copies = {"a.nrq": nrq.encode(samples), "a.jpg.nrq": archived, "b.nrq": archived, "a.jpg.nrq.copy": b"1"}
    copies |= {"cut.nrq": archived[:-9], "void.jpg": b"", "film\\\n.mp4": b"2", ".nrq-sha256": b"3", "x.bin": archived}
    for name, content in copies.items():
        Path("in", name).write_bytes(content)
    Path("in/a.jpg").chmod(0o444), Path("in/x.bin").chmod(0o775), Path("in/.dot").chmod(0o700)
    for number, path in enumerate([Path("in"), *Path("in").rglob("*")]):
        os.utime(path, ns=(10**18, 10**18 + number * 10**10))
    before = tree("in")

    packed, verified, restored = cli(ARCHIVE), cli(VERIFY), cli(RESTORE)
    assert packed.status == verified.status == restored.status == 0
    assert packed.stderr.count("bytes may differ") == restored.stderr.count("bytes may differ") == 1
    assert verified.stdout.count(": ok") == len(before)
    assert all(len(tree("archive")[names.coded(name)]) < len(before[name]) for name in [*coded, "a.png"])
    assert tree("in") == before
    assert tree("back") | {"a.png": b""} == before | {"a.png": b""}
    assert np.array_equal(Image.open("back/a.png", formats=["png"]), samples)
    assert statuses("back") == statuses("in")
    if shutil.which("sha256sum"):
        subprocess.run(["sha256sum", "--check", "--strict", "--quiet", names.CHECKSUMS], cwd="archive", check=True)


def test_no_two_names_meet_in_an_archive():
    owners = {}
    for parts in itertools.product(["", "a", ".", ".jpg", ".nrq", ".copy", ".nrq-sha256"], repeat=4):
        if (name := "".join(parts)) not in ("", ".", ".."):
            for form in (names.coded(name), names.copied(name), names.copied(name, looks_coded=True)):
                assert owners.setdefault(form, name) == name
            assert names.uncoded(names.coded(name), origin.Origin("jpeg", Path(name).suffix.encode())) == name
            assert names.uncopied(names.copied(name, looks_coded=True)) == name
    assert names.CHECKSUMS not in owners


def test_an_archived_jpeg_costs_seven_bytes_more(cli, jpeg):
    jpeg("a.jpg")
    cli("encode a.jpg --archive"), cli("encode a.jpg --lossless")
    assert Path("a.jpg.nrq").stat().st_size - Path("a.nrq").stat().st_size == 7


def test_resuming_after_the_folder_has_gained_rivals(cli, jpeg, tree):
    jpeg("in/a.jpg")
    Path("in/notes.txt").write_text("old")
    cli(ARCHIVE)
    Path("archive", names.CHECKSUMS).unlink()  # as if the run had been killed
    jpeg("in/a.png"), jpeg("in/a"), jpeg("in/a.jpg.nrq"), Path("in/a.nrq").write_text("new")
    assert cli(ARCHIVE).status == 1
    assert {record["status"] for record in cli(f"{ARCHIVE} --skip-existing --json").records} == {"existing"}
    assert "6 files verified" in cli(VERIFY).stderr
    cli(RESTORE)
    Path("back/a").unlink()
    assert "1 file restored" in cli(f"{RESTORE} --skip-existing").stderr
    assert tree("back") == tree("in")


def test_force_replaces_a_file_in_its_other_form(cli, jpeg, tree):
    jpeg("in/a.jpg"), Path("in/b.jpg").write_text("not yet")
    cli(ARCHIVE)
    jpeg("in/b.jpg"), Path("in/a.jpg").write_text("no longer")
    assert cli(f"{ARCHIVE} -f").status == cli(VERIFY).status == 0
    assert set(tree("archive")) == {"a.jpg", "b.jpg.nrq", names.CHECKSUMS}


def test_an_output_folder_inside_the_input_is_passed_over(cli, jpeg, tree):
    original = jpeg("in/a.jpg")
    for _ in range(2):
        assert cli("encode -r in -o in/archive --archive --skip-existing").status == 0
        assert cli("decode -r in/archive -o in/archive/back --restore --skip-existing").status == 0
    assert set(tree("in")) == {"a.jpg", "archive/a.jpg.nrq", "archive/back/a.jpg"}
    assert tree("in")["archive/back/a.jpg"] == original


def test_without_an_output_folder_copies_stay_where_they_are(cli, jpeg, tree):
    jpeg("in/a.jpg"), Path("in/b.txt").write_text("text")
    before = tree("in")
    assert cli("encode in --archive").status == 0
    Path("in/a.jpg").unlink()
    assert cli("decode in --restore").status == 0
    Path("in/a.jpg.nrq").unlink()
    assert tree("in") == before


def test_links_and_special_files_are_told(cli, jpeg, tree):
    original = jpeg("in/a.jpg")
    os.mkfifo("in/fifo")
    for name, target in {"file.jpg": "a.jpg", "loop": ".", "dangling": "gone"}.items():
        Path("in", name).symlink_to(target)
    told = cli(ARCHIVE).stderr
    assert all(f"in/{name}: " in told for name in ("fifo", "file.jpg", "loop", "dangling"))
    cli(RESTORE)
    assert tree("back") == {"a.jpg": original, "file.jpg": original}


def test_rivals_on_a_disk_that_folds_case_fail_aloud(cli, jpeg, tree, monkeypatch):
    monkeypatch.setattr(mirror, "_folds_case", lambda *_: True)
    jpeg("in/a.jpg"), jpeg("in/A.jpg"), jpeg("in/b.jpg")
    result = cli(f"{ARCHIVE} -f")
    assert (result.status, result.stderr.count("same name")) == (1, 2)
    assert set(tree("archive")) == {"b.jpg.nrq"}


@pytest.mark.parametrize("suffix", [b"/../../out.jpg", b"./../x", b".a\0b", b"..", b".\\..\\x"])
def test_a_stored_suffix_stays_in_the_folder(suffix, cli, jpeg, tree):
    original = jpeg("a.jpg")
    Path("archive").mkdir()
    Path("archive/b.nrq").write_bytes(origin.add(nrq.encode("a.jpg", lossless=True), origin.Origin("jpeg", suffix)))
    assert cli(RESTORE).status == 0
    assert set(tree()) == {"a.jpg", "archive/b.nrq", "back/b.jpg"}
    assert tree()["back/b.jpg"] == original


@pytest.mark.parametrize("name", ["a.jpg.nrq", "b.png.nrq", "film.mp4", names.CHECKSUMS])
@pytest.mark.parametrize("position", [0, 6, 20])
def test_damage_is_found(name, position, cli, jpeg, picture):
    jpeg("in/a.jpg"), picture("in/b.png"), Path("in/film.mp4").write_bytes(bytes(99))
    cli(f"{ARCHIVE} -j 1")
    damaged = bytearray(Path("archive", name).read_bytes())
    damaged[position] ^= 0xF0
    Path("archive", name).write_bytes(damaged)
    for line in (VERIFY, RESTORE):
        failed = [record["file"] for record in cli(f"{line} --json -j 1").records if record["status"] == "failed"]
        assert failed == [f"archive/{name}"]
    assert not Path("back", name).exists()


def test_a_missing_copy_is_found(cli):
    Path("in").mkdir(), Path("in/film.mp4").write_bytes(b"film")
    cli(ARCHIVE)
    Path("archive/film.mp4").unlink()
    assert all("film.mp4: is missing" in cli(line).stderr for line in (VERIFY, RESTORE))


def test_a_jpeg_without_pixels_is_proved_by_its_hash(cli, jpeg):
    cut = jpeg("a.jpg")[:-300]
    Path("a.jpg").write_bytes(cut)
    cli("encode a.jpg --archive")
    assert cli("decode a.jpg.nrq").refused(1, "can be restored")
    assert "its hash" in cli("info a.jpg.nrq --verify").stdout
    assert nrq.restore(Path("a.jpg.nrq").read_bytes()) == cut


def test_single_files(cli, jpeg, tree):
    original = jpeg("IMG.JPEG")
    Path("notes.txt").write_text("text")
    cli("encode IMG.JPEG --archive -o x.nrq"), cli("decode x.nrq --restore")
    assert tree()["x.JPEG"] == original
    assert "copied unchanged, as it is no picture" in cli("encode notes.txt --archive -o out/").stderr
    assert cli("encode notes.txt --archive -o y.nrq").refused(1, "would pass for a coded file")
    assert cli("encode x.nrq --archive -o y").refused(1, "would pass for a coded file")
    assert cli("encode . --archive -o /dev/null").status == 0
    cli("encode IMG.JPEG -e 1")
    assert "not made by --archive" in cli("decode IMG.nrq --restore").stderr
    assert Image.open("IMG.png").format == "PNG"


def test_pipes(jpeg, spawn):
    for content in (jpeg("a.jpg"), b"film" * 600_000):
        packed = spawn("encode - --archive").communicate(content)[0]
        assert (len(packed) < len(content)) == content.startswith(b"\xff")
        assert spawn("decode - --restore").communicate(packed)[0] == content


def test_copies_stream(cli):
    size = 24 << 20
    with Path("film.mp4").open("wb") as film:
        film.truncate(size)
    lines = ["encode film.mp4 -o archive/ --archive -f", VERIFY, f"{RESTORE} -f"]
    tracemalloc.start()
    try:
        assert [cli(line).status for line in lines] == [0, 0, 0]
        assert tracemalloc.get_traced_memory()[1] < size / 2
    finally:
        tracemalloc.stop()
    assert Path("back/film.mp4").stat().st_size == size


def test_a_full_disk_leaves_nothing_partial(cli, spawn, tree):
    Path("in").mkdir(), Path("in/film.mp4").write_bytes(bytes(5000)), Path("in/small.txt").write_text("fits")
    process = spawn(ARCHIVE, python=["-B"], preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)))
    assert b"cannot write archive/film.mp4" in process.communicate()[1]
    assert process.returncode == 1
    assert set(tree("archive")) == {"small.txt", names.CHECKSUMS}


def test_ctrl_c_during_a_copy_leaves_nothing(cli, spawn, tree):
    process = spawn("encode - --archive -o film.mp4", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    process.stdin.write(bytes(3 << 20))
    while not tree() and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert process.wait() == -signal.SIGINT
    assert not tree()


def test_skip_if_larger_and_the_mention_of_archive(cli, jpeg, picture, tree):
    jpeg("in/a.jpg", quality=5), jpeg("in/b.jpg", quality=5), picture("in/c.png")
    result = cli("encode in -o out -q 100 -e 1 --skip-if-larger --json")
    assert [record["status"] for record in result.records] == ["skipped", "skipped", "done"]
    assert (result.status, set(tree("out"))) == (0, {"c.nrq"})
    assert "in/a.jpg: skipped" in result.stderr
    assert result.stderr.count("--archive") == 1
    assert "--archive" not in cli("encode in -o exact --lossless").stderr + cli("encode in/c.png").stderr


def test_skip_if_larger_leaves_a_small_webp(cli, picture, tree):
    picture("a.png")
    Image.open("a.png").save("b.webp", quality=1)
    result = cli("encode b.webp -q 100 -e 1 --skip-if-larger --json")
    assert (result.status, result.records[0]["status"], set(tree())) == (0, "skipped", {"a.png", "b.webp"})


def test_decoding_a_recompressed_jpeg(cli, jpeg, tree):
    original = jpeg("a.jpg")
    original = original[:2] + b"\xff\xeb\0\x0aHDR_RI 1" + original[2:]
    Path("a.jpg").write_bytes(original)
    cli("encode a.jpg --lossless"), cli("encode a.jpg -m lossless -o pixels.nrq"), cli("decode pixels.nrq")
    for flags in ("-o b.jpg", "--format jpeg -o c", "--restore -o d", "--restore -o e/"):
        assert cli(f"decode a.nrq {flags}").stderr.count("\n") == 1
    assert [tree()[name] for name in ("b.jpg", "c", "d", "e/a.jpg")] == [original] * 4
    told = cli("decode a.nrq").stderr
    assert "--restore" in told and "JPEG-HDR" in told
    assert tree()["a.png"] == tree()["pixels.png"]
    cli("decode a.nrq --crop 0,0,8,9 -o crop.jpg")
    assert Image.open("crop.jpg").size == (8, 9)
    assert cli("compare a.jpg a.nrq --json").records[0]["identical"]

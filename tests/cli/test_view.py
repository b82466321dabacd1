import io
import os
import shutil
import stat
import struct
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageSequence

import nrq
from nrq.cli import opener, view, viewing_folder
from nrq.imaging.picture import Colour, Frame, Metadata, Page, Picture
from nrq.imaging.reading import read_picture
from nrq.imaging.viewing import write_for_viewer
from scripts.golden import FOLDER
from tests.libnrq import golden

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
GOOD = golden.path("lossless2-rgba")


class FakeDesktop:
    """The only programs on PATH are those that it installs. They list their arguments."""

    def __init__(self, folder):
        self.programs, self.temporary, self._log = folder / "bin", folder / "tmp", folder / "opened"
        self.programs.mkdir(), self.temporary.mkdir(), self._log.touch()

    def install(self, name, then=""):
        for old in self.programs.iterdir():
            old.unlink()
        (self.programs / name).write_text(f"#!/bin/sh\nprintf '%s\\n' \"$@\" >>'{self._log}'\n{then}\n")
        (self.programs / name).chmod(0o755)

    @property
    def opened(self):
        return sorted(map(Path, self._log.read_text().splitlines()))


@pytest.fixture
def desktop(tmp_path, monkeypatch):
    fake = FakeDesktop(tmp_path)
    fake.install("xdg-open")
    monkeypatch.setenv("PATH", str(fake.programs))
    monkeypatch.setenv("DISPLAY", ":fake")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(fake.temporary))
    monkeypatch.setattr(opener, "SECONDS_TO_FAIL", 60)
    on_platform("linux", monkeypatch)
    return fake


def on_platform(name, monkeypatch):
    monkeypatch.setattr(opener, "sys", type("Sys", (), {"platform": name}))


def frames_in(path):
    with Image.open(path) as image:
        return [np.asarray(frame.convert("RGBA")) for frame in ImageSequence.Iterator(image)]


@pytest.fixture
def shown(tmp_path):
    """What a viewer gets for these frames: the file's suffix, its picture, and the notes."""

    def show(*frames, **metadata):
        notes = []
        picture = Picture(frames, Metadata(**metadata), plays=3)
        path = write_for_viewer(picture, lambda suffix: viewing_folder.new_file(tmp_path, "a", suffix), notes)
        return path.suffix, read_picture(path), notes

    return show


@pytest.mark.parametrize(
    ("name", "suffix"),
    [
        ("mixture2-rgba", ".png"),
        ("lossless2-cmyk-alpha", ".png"),
        ("lossless2-run-gif", ".gif"),
        ("mixture2-run-alpha-exact", ".webp"),
        ("lossless2-run-pages-of-changing-size", ".tiff"),
    ],
)
def test_the_viewer_gets_every_frame(name, suffix, cli, desktop):
    assert cli("view", golden.path(name)).status == 0
    (copy,) = desktop.opened
    assert copy.name == name + suffix
    for got, frame in zip(frames_in(copy), golden.picture(name).frames, strict=True):
        wanted = golden.rgba(frame)
        assert np.array_equal(got[..., 3], wanted[..., 3])
        assert np.array_equal(got[got[..., 3] > 0], wanted[got[..., 3] > 0])


def test_a_recompressed_jpeg_is_given_as_it_was_unless_viewers_lack_its_depth(cli, desktop):
    assert cli("view", golden.path("jpeg-exif-thumbnail"), golden.path("jpeg-12-bit")).status == 0
    deep, usual = desktop.opened
    assert (deep.suffix, usual.suffix) == (".png", ".jpg")
    assert usual.read_bytes() == nrq.restore(golden.path("jpeg-exif-thumbnail").read_bytes())


def test_a_still_keeps_its_depth_and_profile(shown):
    samples = np.arange(0, 60000, 2500, np.uint16).reshape(2, 3, 4)
    suffix, picture, notes = shown(Frame(samples, Colour.RGB, 16), icc=PROFILE)
    assert (suffix, picture.metadata.icc, notes) == (".png", PROFILE, [])
    assert np.array_equal(picture.frames[0].samples, samples)


def test_an_animation_keeps_its_timing_and_profile(shown):
    frames = [
        Frame(np.full((2, 2, 3), n * 257, np.uint16), Colour.RGB, 16, duration=Fraction(n, 1000)) for n in (33, 250)
    ]
    suffix, picture, _ = shown(*frames, icc=PROFILE)
    assert (suffix, picture.plays, picture.metadata.icc) == (".webp", 3, PROFILE)
    assert [(frame.duration, frame.samples[0, 0, 0]) for frame in picture.frames] == [
        (Fraction(n, 1000), n) for n in (33, 250)
    ]


def test_an_animation_too_wide_for_webp_is_a_png(shown, tmp_path):
    frames = [Frame(np.full((1, 20_000, 2), n, np.uint8), Colour.GREY, 8, duration=Fraction(1)) for n in (1, 2)]
    suffix, picture, _ = shown(*frames)
    assert (suffix, picture.is_animation, [path.name for path in tmp_path.iterdir()]) == (".png", True, ["a.png"])


def test_pages_keep_their_own_profiles_and_lose_their_bands(shown):
    samples = np.zeros((2, 2, 4), np.uint8)
    pages = [Page(icc=PROFILE), Page(has_band=True)]
    _, picture, (note,) = shown(*(Frame(samples, Colour.RGB, 8, page=page) for page in pages))
    assert [frame.samples.shape[2] for frame in picture.frames] == [4, 3]
    assert (picture.metadata.icc, picture.frames[1].page.icc) == (PROFILE, b"")
    assert "2 pages" in note


@pytest.mark.parametrize(("start", "signed"), [(100, False), (32000, True)])
def test_measurements_are_stretched(start, signed, shown):
    samples = np.array([[[start, 7], [start + 1000, 7], [start + 3000, 7]]], np.uint16)
    _, picture, (note,) = shown(Frame(samples, Colour.GREY, 16, signed))
    assert picture.frames[0].samples.tolist() == [[[0, 7], [21845, 7], [65535, 7]]]
    assert "stretched" in note


def press_that_prints_grey():
    """A CMYK profile of one lut8 table, in which four inks together are black, and fewer have half lightness."""
    ramp, identity = bytes(range(256)), (np.eye(3) * 65536).astype(">i4").tobytes()
    corners = bytes([128, 128, 128] * 15 + [0, 128, 128])
    table = b"mft1" + bytes([0, 0, 0, 0, 4, 3, 2, 0]) + identity + 4 * ramp + corners + 3 * ramp
    header = struct.pack(">I4xI12s12x4s88x", 144 + len(table), 0x02100000, b"prtrCMYKLab ", b"acsp")
    return header + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


@pytest.mark.parametrize(
    ("icc", "rgb"), [(press_that_prints_grey(), 119), (b"junk", (0, 255, 255))], ids=["good", "junk"]
)
def test_cmyk_is_converted_by_its_profile_if_that_is_usable(icc, rgb, shown):
    _, picture, _ = shown(Frame(np.array([[[65535, 0, 0, 0]]], np.uint16), Colour.CMYK, 16), icc=icc)
    assert np.allclose(picture.frames[0].samples, rgb, atol=2)
    assert picture.metadata.icc is None


def test_codebooks_and_the_limit_work_as_in_decode(cli, desktop):
    needy = golden.path("mixture2-sheets-beside")
    assert cli("view", needy).refused(1, needy.name, "needs codebook")
    for path in (GOOD, golden.path("jpeg-baseline")):
        assert cli("view --max-pixels 9", path).refused(1, path.name, "--max-pixels")
    assert not desktop.opened
    assert not list(desktop.temporary.iterdir())
    assert cli("view -c", FOLDER / "mixture2-sheets.nrqc", needy).status == 0
    assert len(desktop.opened) == 1


def test_bad_files_do_not_stop_the_others(cli, desktop):
    Path("cut.nrq").write_bytes(GOOD.read_bytes()[:-1])
    result = cli("view cut.nrq absent.nrq", GOOD)
    assert result.status == 1
    assert [line.split(": ")[1] for line in result.stderr.splitlines()] == ["cut.nrq", "absent.nrq"]
    assert [copy.stem for copy in desktop.opened] == [GOOD.stem]


def test_standard_input(cli, desktop, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GOOD.read_bytes())))
    assert cli("view -").status == 0
    assert [copy.name for copy in desktop.opened] == ["picture.png"]


def test_names_stay_text_and_never_collide(cli, desktop):
    names = {"-n.nrq": "n.png", "n.NRQ": "n-2.png", "$(a) `b`;'c'\n.nrq": "__a___b___c__.png", "фото.nrq": "фото.png"}
    names |= {"é" * 120: "é" * 50 + ".png", os.fsdecode(b"\xff.nrq"): "_.png", "-..nrq": "picture.png"}
    for name in names:
        Path(name).write_bytes(GOOD.read_bytes())
    assert cli("view --", *names).status == 0
    assert {copy.name for copy in desktop.opened} == set(names.values())
    assert all(copy.is_absolute() and copy.is_file() for copy in desktop.opened)


def test_many_files_open_one_window(cli, desktop, monkeypatch):
    monkeypatch.setattr(view, "MOST_WINDOWS", 1)
    result = cli("view", GOOD, golden.path("lossless2-grey"))
    (copy,) = desktop.opened
    assert result.refused(0, "first of 2", str(copy.parent))
    assert (copy.stem, len(list(copy.parent.glob("*.png")))) == (GOOD.stem, 2)


def test_copies_are_private_and_a_later_run_removes_only_its_own_old_ones(cli, desktop):
    cli("view", GOOD), cli("view", GOOD)
    old, recent = (copy.parent for copy in desktop.opened)
    assert stat.S_IMODE(old.stat().st_mode) == 0o700
    notes, link, target = (desktop.temporary / name for name in ("nrq-view-notes", "nrq-view-link", "kept"))
    notes.mkdir(), shutil.copytree(old, target), link.symlink_to(target)
    for path in (old, notes, link, target):
        os.utime(path, (0, 0), follow_symlinks=False)
    cli("view", GOOD)
    assert [path.exists() for path in (old, recent, notes, link / f"{GOOD.stem}.png")] == [False, True, True, True]


def test_no_opener_is_told_before_decoding(cli, desktop):
    desktop.install("other")
    assert cli("view", GOOD).refused(1, "xdg-utils")
    assert not list(desktop.temporary.iterdir())


def test_no_viewer_and_no_display_are_told(cli, desktop, monkeypatch):
    desktop.install("xdg-open", r"printf 'first\nno method\033[0m\n' >&2; exit 3")
    assert cli("view", GOOD).refused(1, GOOD.name, r"no viewer opened it (no method\x1b[0m)", str(desktop.opened[0]))
    monkeypatch.delenv("DISPLAY")
    assert cli("view", GOOD).refused(1, GOOD.name, "no display")
    desktop.install("xdg-open")
    assert cli("view", GOOD).refused(0, "no display")


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_viewer_that_stays_open_is_left_running(cli, desktop, monkeypatch):
    os.mkfifo("close")
    desktop.install("xdg-open", "read line <close")
    monkeypatch.setattr(opener, "SECONDS_TO_FAIL", 0)
    assert cli("view", GOOD).status == 0
    Path("close").write_text("\n")  # which waits for the viewer to read it
    assert desktop.opened[0].is_file()


@pytest.mark.parametrize(("platform", "program", "before"), [("darwin", "open", []), ("linux", "gio", ["open"])])
def test_other_openers(platform, program, before, cli, desktop, monkeypatch):
    on_platform(platform, monkeypatch)
    desktop.install(program)
    result = cli("view", GOOD)
    assert (result.status, result.stderr) == (0, "")
    assert {path.name for path in desktop.opened} == {*before, f"{GOOD.stem}.png"}


def test_windows_is_asked_directly(cli, desktop, monkeypatch):
    def startfile(path):
        if path.suffix != ".png":
            raise OSError(22, "No application is associated")

    on_platform("win32", monkeypatch)
    monkeypatch.setattr(os, "startfile", startfile, raising=False)
    assert cli("view", GOOD, golden.path("jpeg-baseline")).refused(1, "jpeg-baseline", "no application is associated")
    assert not desktop.opened

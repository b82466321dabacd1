import os
import re
import resource
import shutil

import numpy as np
import pytest

import nrq
from nrq.codebooks import lookup
from nrq.codec.jpeg import recompress
from nrq.container.codebook import from_arrays
from scripts.golden import codebook_beside
from scripts.golden.odd_jpegs import cases
from scripts.portability import pam
from tests.codec.pictures import photo
from tests.imaging.samples import noise
from tests.imaging.tiffs import coded, tiff
from tests.libnrq import golden

PHOTO = golden.path("mixture-rgb")
TUPLES = {"GREY": "GRAYSCALE", "RGB": "RGB", "CMYK": "CMYK"}


def assert_refused(result, *words, status=1):
    assert (result.returncode, result.stdout or b"") == (status, b"")
    [line] = result.stderr.decode().splitlines()
    assert all(str(word) in line for word in words), line


@pytest.mark.parametrize("name", golden.FRAMES)
def test_a_golden_file_decodes_to_its_hash(nrqdec, name):
    listed = [frame.split() for frame in golden.FRAMES[name]]
    beside = ["-c", book] if (book := codebook_beside(name)) else []
    for kernels in ([], ["--portable"]):
        result = nrqdec(*kernels, *beside, golden.path(name), "-")
        assert (result.returncode, result.stderr) == (0, b"")
        assert pam.hashes(result.stdout) == [frame[-1] for frame in listed]
    for number, ((header, samples), (shape, colour, depth, *_)) in enumerate(
        zip(pam.pictures(result.stdout), listed, strict=True)
    ):
        assert ("x".join(map(str, samples.shape)), int(header["MAXVAL"])) == (shape, 2 ** int(depth[1:]) - 1)
        kind = "BLACKANDWHITE" if (colour, depth) == ("GREY", "u1") else TUPLES[colour]
        has_alpha = samples.shape[2] > {"GREY": 1, "RGB": 3, "CMYK": 4}[colour]
        assert header["TUPLTYPE"] == kind + (
            "_BAND" if (name, number) == ("section-pages", 1) else "_ALPHA" * has_alpha
        )


@pytest.mark.parametrize("options", [{"lossless": True}, {"method": "mixture"}], ids=str)
def test_a_band_is_not_alpha(nrqdec, options):
    data = coded(tiff(noise(4), photometric="rgb", extrasamples=["unspecified"]), **options)
    [(header, stored)] = pam.pictures(nrqdec("-", "-", input=data).stdout)
    [(_, shown)] = pam.pictures(nrqdec("--rgba", "-", "-", input=data).stdout)
    assert (header["TUPLTYPE"], shown[..., 3].min()) == ("RGB_BAND", 255)
    assert np.array_equal(stored, nrq.decode(data))
    assert np.array_equal(shown[..., :3], stored[..., :3])


@pytest.mark.parametrize("method", ["mixture", "lossless"])
@pytest.mark.parametrize("kind", ["rgb", "rgba", "grey-alpha", "cmyk-alpha", "rgb2-bit", "rgb12-bit", "signed16"])
def test_rgba_and_crops_agree_with_python(nrqdec, method, kind):
    frame = golden.picture(name := f"{method}-{kind}").frames[0]
    for flags, expected in (([], frame.samples), (["--rgba"], golden.rgba(frame))):
        [(_, whole)] = pam.pictures(nrqdec(*flags, golden.path(name), "-").stdout)
        [(_, crop)] = pam.pictures(nrqdec(*flags, "--crop", "3,2,9,7", golden.path(name), "-").stdout)
        assert np.array_equal(whole, expected)
        assert np.array_equal(crop, expected[2:9, 3:12])


def test_one_frame_from_standard_input(nrqdec):
    result = nrqdec("--frame", 1, "-", "-", input=golden.path("pages-of-different-kinds").read_bytes())
    assert pam.hashes(result.stdout) == [golden.FRAMES["pages-of-different-kinds"][1].split()[-1]]


def test_info_describes_any_method(nrqdec):
    assert b"frame 2     5 x 4, 8-bit RGB, 3/25 s" in nrqdec("--info", golden.path("animation-played-twice")).stdout
    assert b"edge-cvq" in nrqdec("--info", golden.path("edge-cvq-rgb")).stdout


def test_every_odd_jpeg_is_restored(nrqdec):
    for number, (name, data) in enumerate(cases().items()):
        result = nrqdec(*["--portable"][: number % 2], "-", "-", input=recompress(data))
        assert (result.stderr, result.stdout) == (b"", data), name


def test_a_jpeg_is_written_whole_and_never_as_pam(nrqdec, tmp_path):
    (source := tmp_path / "in.nrq").write_bytes(recompress(data := cases()["baseline"]))
    for name in ("out.pam", "OUT.PAM"):
        assert_refused(nrqdec(source, tmp_path / name), source, "JPEG", ".jpg")
    for flags in (["--frame", 0], ["--crop", "0,0,1,1"], ["--rgba"]):
        assert_refused(nrqdec(*flags, source, tmp_path / "out.jpg"), source, "JPEG", flags[0])
    assert list(tmp_path.iterdir()) == [source]
    assert nrqdec(source, tmp_path / "out.jpg").returncode == 0
    assert (tmp_path / "out.jpg").read_bytes() == data


def test_a_codebook_of_ones_own_is_asked_for_by_its_id(nrqdec, tmp_path):
    builtin = lookup.builtin("mixture")
    book = from_arrays(builtin.method_id, {**builtin.arrays, "spare": np.zeros(1, np.uint8)})
    (own := tmp_path / "own.nrqc").write_bytes(bytes(book))
    data = nrq.encode(golden.picture("lossless-rgb").frames[0].samples, codebook=book)
    for wrong in ([], ["-c", lookup.FOLDER / "mixture.nrqc"]):
        assert_refused(nrqdec(*wrong, "-", "-", input=data), "standard input", book.id)
    assert_refused(nrqdec("-c", PHOTO, "-", "-", input=data), PHOTO)
    [(_, samples)] = pam.pictures(nrqdec("-c", own, "-", "-", input=data).stdout)
    assert np.array_equal(samples, nrq.decode(data, codebook=book))
    assert nrqdec("-c", own, PHOTO, "-").stdout == nrqdec(PHOTO, "-").stdout != b""
    assert_refused(nrqdec("-f", "-c", own, PHOTO, own), own, "also an input")


@pytest.mark.parametrize(
    ("flags", "name", "cause"),
    [
        ([], "edge-cvq-rgb", "not in this library"),
        ([], "codebook-embedded", "not in this library"),
        ([], "absent", "No such file"),
        (["--frame", 1], "mixture-rgb", "no frame 1"),
        (["--crop", "4294967295,0,2,1"], "mixture-rgb", "outside"),
        (["--crop", "0,0,5,4"], "pages-of-different-kinds", "outside"),  # it fits the first page
        (["--max-pixels", 27 * 35 - 1], "mixture-rgb", "--max-pixels"),
    ],
)
def test_a_failure_names_the_file_and_writes_nothing(nrqdec, tmp_path, flags, name, cause):
    for output in ("-", tmp_path / "out.pam"):
        assert_refused(nrqdec(*flags, golden.path(name), output), golden.path(name), cause)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "not a"), (b"P6 1 1 255 abc", "not a"), (PHOTO.read_bytes()[:-9], "cut short")],
    ids=["empty", "other", "short"],
)
def test_bad_bytes_spare_the_old_output(nrqdec, tmp_path, data, cause):
    (output := tmp_path / "out.pam").write_text("old")
    assert_refused(nrqdec("-f", "-", output, input=data), cause)
    assert output.read_text() == "old"


@pytest.mark.parametrize(
    "line",
    [
        "",
        "a",
        "a b c",
        "--info a b",
        "--nonsense a b",
        "-x a b",
        "a b --frame",
        "--frame -1 a b",
        "--frame 4294967296 a b",
        "--crop 1,2,3 a b",
        "--crop 0,0,0,0 a b",
        "--max-pixels 0 a b",
        "-c - a b",
    ],
)
def test_wrong_usage_has_status_2(nrqdec, line):
    assert_refused(nrqdec(*line.split()), "--help", status=2)


def test_names_cannot_drive_the_terminal(nrqdec):
    result = nrqdec("é\x1b[2J\n\x9b.nrq", "-", env={"LC_ALL": "C.UTF-8"})
    assert_refused(result, r"é\x1b[2J\x0a\xc2\x9b.nrq")


def test_only_force_overwrites_and_it_keeps_links_and_modes(nrqdec, tmp_path):
    output = tmp_path / "out.pam"
    assert nrqdec(PHOTO, output, umask=0o027).returncode == 0
    assert output.read_bytes() == nrqdec(PHOTO, "-").stdout
    output.write_text("old")
    assert_refused(nrqdec(PHOTO, output), output, "-f")
    assert output.read_text() == "old"
    (link := tmp_path / "link.pam").symlink_to(output)
    assert nrqdec("-f", PHOTO, link).returncode == 0
    assert (output.read_bytes()[:2], output.stat().st_mode & 0o777) == (b"P7", 0o640)
    assert set(tmp_path.iterdir()) == {output, link}


def test_it_never_overwrites_its_input(nrqdec, tmp_path):
    source = shutil.copy(PHOTO, tmp_path / "in.nrq")
    os.link(source, twin := tmp_path / "twin")
    with source.open("rb") as reading, source.open("ab") as appending:
        assert_refused(nrqdec("-f", source, twin), "also an input")
        assert_refused(nrqdec("-f", "-", source, stdin=reading), "also an input")
        assert_refused(nrqdec(source, "-", stdout=appending), "also an input")
    assert source.read_bytes() == PHOTO.read_bytes()


def test_a_failed_write_leaves_nothing(nrqdec, tmp_path):
    output = tmp_path / "out.pam"
    result = nrqdec(PHOTO, output, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
    assert_refused(result, output, "too large")
    assert_refused(nrqdec(PHOTO, tmp_path / "absent/out.pam"), "absent/out.pam", "No such")
    assert_refused(nrqdec("-f", PHOTO, tmp_path), "directory")
    assert not list(tmp_path.iterdir())


def test_a_preview_needs_only_the_start_of_a_file(nrqdec):
    data = nrq.encode(photo(40, 300, 4), preview=True, alpha_quality=40, effort=1)
    size = int(re.search(rb"preview +256 x 34, in the first (\d+) bytes", nrqdec("--info", "-", input=data).stdout)[1])
    [(_, small)] = pam.pictures(nrqdec("--preview", "-", "-", input=data[:size]).stdout)
    [(_, full)] = pam.pictures(nrqdec("-", "-", input=data).stdout)
    assert np.array_equal(small, nrq.decode(data, preview=True))
    assert np.array_equal(full, nrq.decode(data))
    assert_refused(nrqdec("--preview", "-", "-", input=data[: size - 1]), "cut short")
    assert_refused(nrqdec("--preview", "--crop", "0,0,1,1", PHOTO, "-"), "--preview", status=2)


def test_without_a_preview_the_first_frame_serves(nrqdec):
    pages = golden.path("section-pages")
    assert nrqdec("--preview", pages, "-").stdout == nrqdec("--frame", 0, pages, "-").stdout != b""

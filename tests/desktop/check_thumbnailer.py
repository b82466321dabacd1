import configparser
import os
import shlex

import numpy as np
import pytest
from PIL import Image

from nrq.container import preview
from tests.desktop import samples
from tests.desktop.samples import GREEN, RED, colour_of
from tests.libnrq import golden


@pytest.fixture
def thumbnail(desktop, tmp_path):
    """Runs the installed entry's Exec line, with none of the install's settings. Gives the image, or the error."""
    entries = configparser.ConfigParser(interpolation=None)
    entries.read(desktop.prefix / "share/thumbnailers/nrq.thumbnailer")
    entry, output = entries["Thumbnailer Entry"], tmp_path / "-thumbnail.png"
    assert entry["MimeType"] == "image/x-nrq;"
    assert os.access(entry["TryExec"], os.X_OK)
    bare = type(desktop)(desktop.prefix, {"LC_ALL": "C.UTF-8", "PATH": os.environ["PATH"]})

    def run(path, size, **options):
        output.unlink(missing_ok=True)
        fields = {"%s": str(size), "%i": path, "%o": output.name}
        result = bare.run([fields.get(word, word) for word in shlex.split(entry["Exec"])], cwd=tmp_path, **options)
        if result.returncode:
            assert (result.returncode, result.stderr.count(b"\n"), output.exists()) == (1, 1, False), result.stderr
            return result.stderr.decode()
        with Image.open(output, formats=["png"]) as image:
            return image.copy()

    return run


def summary(image):
    return image.size, colour_of(np.asarray(image))


@pytest.mark.parametrize(
    "name", ["mixture-rgba", "mixture2-cmyk-alpha", "lossless2-grey16", "lossless2-run-gif", "mixture2-preview-damaged"]
)
def test_a_small_picture_keeps_its_pixels(name, thumbnail):
    image = thumbnail(golden.path(name), 1024)
    assert np.array_equal(image.convert("RGBA"), golden.rgba(samples.picture(name).frames[0]))


@pytest.mark.parametrize(
    ("size", "expected"),
    [(32, ((32, 16), GREEN)), (64, ((64, 32), GREEN)), (66, ((66, 33), RED)), (256, ((200, 100), RED))],
)
def test_the_preview_is_used_when_it_is_large_enough(size, expected, thumbnail, saved):
    assert summary(thumbnail(saved(samples.previewed()), size)) == expected


def test_only_the_start_is_read(thumbnail):
    reader, writer = os.pipe()  # it never ends, so reading on would hang
    with os.fdopen(reader, "rb") as source, os.fdopen(writer, "wb", buffering=0) as sink:
        sink.write(samples.previewed().ljust(8192, b"\0"))
        assert summary(thumbnail("/dev/stdin", 64, stdin=source)) == ((64, 32), GREEN)


def test_a_long_preview_and_a_long_file_are_read_to_their_ends(thumbnail, saved):
    data = preview.add(
        samples.flat(RED, 999, 999), golden.path("lossless2-photograph-effort9").read_bytes(), (999, 999)
    )
    assert summary(thumbnail(saved(data), 512)) == ((512, 512), RED)
    assert np.asarray(thumbnail(saved(data[:-10]), 16)).std(axis=(0, 1)).min() > 1


def test_too_small_a_preview_serves_when_the_codebook_is_out_of_reach(thumbnail, saved):
    path = saved(preview.add(golden.path("mixture2-sheets-beside").read_bytes(), samples.flat(GREEN, 7, 5), (35, 27)))
    assert summary(thumbnail(path, 128)) == ((7, 5), GREEN)
    assert thumbnail(path, 128, env=samples.WITH_CODEBOOKS).size == (35, 27)
    assert "cut short" in thumbnail(saved(samples.previewed()[:-1]), 128)


def test_a_jpeg_is_turned_upright(thumbnail, saved, tmp_path):
    image = thumbnail(saved(samples.recompressed(samples.turned_jpeg(), tmp_path)), 16, valgrind=True)
    assert image.size == (8, 16)
    assert min(image.getpixel((4, 2))) > 250 > 5 > max(image.getpixel((4, 13)))


@pytest.mark.parametrize(("shape", "size"), [((70_000, 1), (128, 1)), ((2, 70_000), (1, 128))])
def test_a_strip_keeps_a_pixel(shape, size, thumbnail, saved):
    assert summary(thumbnail(saved(samples.flat(RED, *shape)), 128)) == (size, RED)


@pytest.mark.parametrize("name", [*samples.AWKWARD_NAMES, os.fsdecode(b"\xff\x1b[31m.nrq")])
def test_names_stay_text(name, thumbnail, saved):
    saved(samples.flat(RED, 8, 4), name)
    assert summary(thumbnail(name, 8)) == ((8, 4), RED)
    saved(b"", name)
    assert thumbnail(name, 8).strip().isprintable()


def test_bad_files_get_one_line_with_their_name(thumbnail, bad_files, tmp_path):
    for path in [*bad_files, tmp_path / "absent.nrq", tmp_path, "/dev/zero"]:
        assert f": {path}: " in thumbnail(path, 128)


@pytest.mark.parametrize("path", samples.REJECTED, ids=lambda path: path.stem)
def test_what_must_be_rejected_is(path, thumbnail):
    assert isinstance(thumbnail(path, 1024), str) or samples.has_good_first_frame(path)

"""libnrq as it is installed, and as C programs use it."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import nrq
from fuzz.jpeg import file_of, modelled_throughout
from nrq.codebooks import lookup, sheets
from nrq.codec.decoding import decode_picture
from nrq.codec.jpeg import recompress
from nrq.imaging.arrays import frame_of
from scripts.golden import codebook_beside
from scripts.golden.odd_jpegs import cases
from scripts.kernels import LIBNRQ, ROOT, make_library
from scripts.portability import pam
from tests.codec.scenes import BACKGROUND, animation, base, coded, with_sheets
from tests.libnrq import golden
from tests.libnrq.conftest import BUILD

HEADER = (LIBNRQ / "include/nrq.h").read_text()
UNTOUCHED = 0xA5


def output(*command, name=None, data=b""):
    data = golden.path(name).read_bytes() if name else data
    return subprocess.run(list(map(str, command)), input=data, stdout=subprocess.PIPE, check=True).stdout


@pytest.fixture(scope="module")
def client(link):
    return link(Path(__file__).with_name("client.c"), "-pthread")


@pytest.mark.parametrize(("library", "table"), [("libnrq.a", "-g"), ("libnrq.so", "-D")])
def test_it_exports_the_header_and_nothing_else(prefix, library, table):
    listing = output("nm", table, "--defined-only", prefix / "lib" / library).decode()
    declared = set(re.findall(r"^NRQ_API .*?(nrq_\w+)\(", HEADER, re.MULTILINE))
    assert set(re.findall(r" [A-Za-z] (\S+)", listing)) == declared


def test_it_needs_only_the_c_library_and_has_a_soname(prefix):
    dynamic = output("readelf", "-d", prefix / "lib/libnrq.so").decode()
    assert [name.split(".")[0] for name in re.findall(r"NEEDED.*\[(.*)]", dynamic)] == ["libc"]
    assert re.findall(r"SONAME.*\[(.*)]", dynamic) == [f"libnrq.so.{nrq.__version__.split('.')[0]}"]


def test_its_version_is_the_packages(prefix, nrqdec):
    assert f'#define NRQ_VERSION "{nrq.__version__}"' in HEADER
    assert nrqdec("--version").stdout.decode() == f"nrqdec {nrq.__version__}\n"
    assert output("pkg-config", "--modversion", prefix / "lib/pkgconfig/nrq.pc").decode().strip() == nrq.__version__


@pytest.mark.parametrize("flags", [[], ["-static"]], ids=["shared", "static"])
def test_the_manuals_example_runs(link, tmp_path, flags):
    [code] = re.findall(r"^```c\n(.*?)^```", (ROOT / "docs/library.md").read_text(), re.MULTILINE | re.DOTALL)
    (source := tmp_path / "example.c").write_text(code)
    program = link(source, *flags)
    assert (b"libnrq.so" in output("readelf", "-d", program)) == (not flags)
    for name in ("mixture-rgb", "lossless-grey-alpha"):
        [(_, samples)] = pam.pictures(output(program, name=name))
        assert np.array_equal(samples, golden.rgba(golden.picture(name).frames[0]))


@pytest.mark.skipif(not shutil.which("c++"), reason="c++ is not installed")
def test_the_header_serves_cpp(link, tmp_path):
    (source := tmp_path / "version.cpp").write_text(
        "#include <nrq.h>\n#include <cstdio>\nint main() { puts(nrq_version()); }"
    )
    assert output(link(source, "-std=c++11", "-pedantic", compiler="c++")).decode().strip() == nrq.__version__


def test_without_built_in_codebooks_one_can_be_handed_over(prefix, tmp_path):
    # A copy, with its times, spares compiling all of it again.
    shutil.copytree(BUILD / "objects", tmp_path / "objects", ignore=shutil.ignore_patterns("*.d", "*.new"))
    make_library(tmp_path, "CC=cc", "CFLAGS=-O1", "BUILTIN_CODEBOOKS=")
    command = [tmp_path / "nrqdec", golden.path("mixture-rgb"), "-"]
    assert b"needs codebook" in subprocess.run(command, capture_output=True).stderr
    decoded = output(*command, "-c", lookup.FOLDER / "mixture.nrqc")
    assert pam.hashes(decoded) == [golden.FRAMES["mixture-rgb"][0].split()[-1]]

    book = with_sheets(sheets.packed(frame_of(BACKGROUND)))
    embedding, command = (
        nrq.encode(BACKGROUND, codebook=book, embed_codebook=True, method="mixture"),
        [command[0], "-", "-"],
    )
    assert base().id.encode() in subprocess.run(command, input=embedding, capture_output=True).stderr
    [(_, samples)] = pam.pictures(output(*command, "-c", lookup.FOLDER / "mixture2.nrqc", data=embedding))
    assert np.array_equal(samples, nrq.decode(embedding))


def test_a_codebook_opens_on_a_base_that_is_handed_over(client, tmp_path):
    book = with_sheets(sheets.lossy(frame_of(BACKGROUND), 70, base()))
    book.save(tmp_path / "book.nrqc")
    data = nrq.encode(BACKGROUND, codebook=book, method="mixture")
    decoded = output(client, "codebooks", lookup.FOLDER / "mixture2.nrqc", tmp_path / "book.nrqc", data=data)
    assert decoded == golden.rgba(decode_picture(data, codebook=book).frames[0]).tobytes()


@pytest.mark.parametrize("options", [{"method": "mixture"}, {"lossless": True}], ids=["lossy", "exact"])
def test_a_history_plays_in_any_order_with_tiles_on_threads(client, nrqdec, options):
    data = coded(animation(5, np.tile(BACKGROUND[:24], (1, 12, 1))), **options)
    frames, order = decode_picture(data).frames, [0, 1, 2, 2, 4, 1, 3, 0]
    assert (nrq.info(data).key_frames, nrq.info(data).tiles) == ((0,), 2)
    assert output(client, "play", *order, data=data) == b"".join(golden.rgba(frames[each]).tobytes() for each in order)
    written = [samples for _, samples in pam.pictures(nrqdec("-", "-", input=data).stdout)]
    assert np.array_equal(written, [frame.samples for frame in frames])


@pytest.mark.parametrize("as_rgba", [False, True], ids=["stored", "rgba"])
@pytest.mark.parametrize("margin", [0, 1], ids=["whole", "cropped"])
@pytest.mark.parametrize(
    "name",
    ["tiles-in-rows-and-columns", "mixture-two-tiles", "mixture-rgb", "mixture-rgb16-bit", "lossless-cmyk-alpha"],
)
def test_tiles_on_threads_fill_the_rows_and_spare_the_padding(client, name, margin, as_rgba):
    frame = golden.picture(name).frames[0]
    samples = (golden.rgba(frame) if as_rgba else frame.samples)[margin:, 3 * margin :]
    height, width, _ = samples.shape
    rows = np.frombuffer(samples.tobytes(), np.uint8).reshape(height, -1)
    expected = np.pad(rows, [(0, 1), (0, 7)], constant_values=UNTOUCHED)
    arguments = [int(as_rgba), 3 * margin, margin, width, height, expected.shape[1]]
    assert output(client, "tiles", *arguments, name=name) == expected.tobytes()


@pytest.mark.parametrize("name", [name for name in golden.FRAMES if name.startswith("section-")])
def test_metadata_is_what_python_reads(client, name):
    *kinds, dpi = output(client, "metadata", name=name).decode().splitlines()
    metadata = golden.picture(name).metadata
    assert [list(map(bytes.fromhex, line.split(" ")[1:])) for line in kinds] == [
        *([content or b""] for content in (metadata.icc, metadata.exif, metadata.xmp)),
        [part for key, value in metadata.png_colour for part in (key.encode(), value)],
        [part.encode(errors="surrogatepass") for entry in metadata.text for part in entry],
    ]
    assert tuple(map(float.fromhex, dpi.split())) == (metadata.dpi or (0, 0))


def test_bands_on_threads_restore_a_jpeg(client):
    images = modelled_throughout(data := cases()["exif-thumbnail-progressive"], band_blocks=1)
    assert output(client, "bands", data=file_of(data, images)) == data


@pytest.mark.parametrize("portable", [0, 1])
def test_the_stack_that_the_header_asks_for_is_enough(client, portable):
    [kilobytes] = re.findall(r"(\d+) kB of stack", HEADER)
    files = [golden.path(name).read_bytes() for name in golden.FRAMES if not codebook_beside(name)]
    files.append(recompress(cases()["progressive"]))
    deepest = max(int(output(client, "stack", portable, data=data)) for data in files)
    assert deepest < 1000 * int(kilobytes)

import io
import json
import os
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import ExifTags, Image

import nrq
from nrq.container import limits
from nrq.imaging.files import png


def test_a_picture_comes_back(cli, picture):
    samples = picture("a.png")
    encoded = cli("encode a.png --lossless --json")
    size = Path("a.nrq").stat().st_size
    assert encoded.records[0].items() >= {"file": "a.png", "output": "a.nrq", "output_bytes": size}.items()
    assert cli("decode a.nrq -o b.png --quiet").stderr == ""
    assert np.array_equal(Image.open("b.png"), samples)
    cli("decode a.nrq --format tif --crop 2,1,5,4")
    with Image.open("a.tiff") as cropped:
        assert cropped.format == "TIFF"
        assert np.array_equal(cropped, samples[1:5, 2:7])


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("-q 30 -e 2 --tune psnr", {"quality": 30, "effort": 2, "tune": "psnr"}),
        ("--size 0.5k", {"size": 500}),
        ("--size .5KiB", {"size": 512}),
        ("--bpp 1", {"bpp": 1}),
        ("--psnr 35", {"psnr": 35}),
        ("--max-error 2", {"max_error": 2}),
        ("-m nrq-cvq --paper --set gamma=7", {"method": "nrq-cvq", "paper": True, "settings": {"gamma": 7}}),
    ],
)
def test_flags_mean_what_the_keywords_do(flags, keywords, cli, picture):
    samples = picture("a.png", (48, 64, 3))
    assert cli(f"encode a.png {flags}").status == 0
    assert Path("a.nrq").read_bytes() == nrq.encode(samples, **keywords)


def test_pipes(spawn, picture, tmp_path):
    samples = picture("a.png")
    data, _ = spawn("encode - --lossless").communicate((tmp_path / "a.png").read_bytes())
    assert json.loads(spawn("info - --json").communicate(data)[0])["bytes"] == len(data)
    assert np.array_equal(Image.open(io.BytesIO(spawn("decode -").communicate(data)[0])), samples)


def test_pages_become_a_tiff_and_a_resumed_run_knows_it(cli, picture):
    pages = [Image.fromarray(picture("unused.png", shape)) for shape in ((8, 8), (4, 6))]
    pages[0].save("pages.tif", save_all=True, append_images=pages[1:])
    cli("encode pages.tif --lossless")
    assert cli("decode pages.nrq --json").records[0]["output"] == "pages.tiff"
    assert cli("decode pages.nrq --json --skip-existing").records[0]["status"] == "existing"
    Path("pages.tiff").unlink()
    picture("pages.png")
    assert cli("decode pages.nrq --json --skip-existing").records[0]["status"] == "done"


def test_what_a_format_loses_is_told_and_strip_drops_it(cli, picture):
    exif = Image.Exif()
    exif[ExifTags.Base.Artist] = "someone"
    Image.fromarray(picture("a.png")).save("a.png", exif=exif)
    cli("encode a.png --lossless")
    assert "nrq: a.nrq: left out EXIF" in cli("decode a.nrq --format bmp").stderr
    cli("encode a.png --lossless --strip -f")
    assert cli("decode a.nrq --format bmp -f --json").records[0]["notes"] == []


def test_info_accounts_for_every_bit_and_draws_the_blocks(cli, picture):
    picture("a.png", (32, 48, 3))
    cli("encode a.png -m nrq-cvq")
    [record] = cli("info a.nrq --json --verify --map map.png").records
    assert record.keys() >= {"format_version", "channels", "bit_depth", "frames", "method", "codebook", "bpp"}
    assert (record["width"], record["height"], record["verified"]) == (48, 32, True)
    assert sum(record["bits"].values()) == 8 * record["bytes"] == 8 * Path("a.nrq").stat().st_size
    assert Image.open("map.png").size == (96, 64)
    assert all(word in cli("info a.nrq").stdout for word in ["48 x 32", "nrq-cvq", *record["bits"]])
    assert cli("info a.nrq --map map.png").refused(1, "map.png", "-f")
    assert cli("info a.nrq --map map.png -f").status == 0


@pytest.mark.parametrize("command", ["decode", "info", "info --verify"])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: b"", "empty"),
        (lambda data: data[:-9], "cut short"),
        (lambda data: data[:30] + bytes([data[30] ^ 1]) + data[31:], "damaged"),
        (lambda data: data[:4] + b"\x63" + data[5:], "newer"),
        (lambda data: None, "no such file"),
    ],
)
def test_a_bad_file_gets_one_line_and_no_output(command, damage, cause, cli, picture, tree):
    data = damage(nrq.encode(picture("a.png"), lossless=True))
    if data is not None:
        Path("b.nrq").write_bytes(data)
    before = tree()
    assert cli(f"{command} b.nrq").refused(1, "b.nrq", cause)
    assert tree() == before


def test_a_missing_source_is_not_hidden_by_its_output(cli):
    Path("a.nrq").touch()
    assert cli("encode a.png --lossless --skip-existing").refused(1, "a.png", "no such file")


@pytest.mark.parametrize(
    "line",
    [
        "encode a.png --lossless -o b.nrq",
        "decode a.nrq -o b.png",
        "info a.nrq --verify",
        "info a.nrq --map b.png",
        "compare a.png a.nrq",
        "train-codebook a.png -o b.nrqc -m edge-cvq --paper --set codewords=64",
    ],
)
def test_every_command_names_the_limit_on_pixels_and_can_raise_it(line, cli, picture, monkeypatch):
    Path("a.nrq").write_bytes(nrq.encode(picture("a.png", (12, 16)), lossless=True))
    monkeypatch.setattr(limits, "MAX_PIXELS", 100)
    for refused in (cli(line), cli(f"{line} --max-pixels 191")):
        assert refused.status == 1
        assert re.match(r"nrq: a\..*--max-pixels\n", refused.stderr)
    assert cli(f"{line} --max-pixels 192").status == 0


def test_a_target_out_of_reach_is_a_failure_of_that_file(cli, picture):
    picture("a.png")
    assert cli("encode a.png -m wavelet --size 5").refused(1, "a.png", "bytes")
    assert not Path("a.nrq").exists()


def test_names_reach_neither_terminal_nor_json_raw(cli, picture):
    name = os.fsdecode(b"in/\x1b[2J\n\xff\xc2\x9b\xe2\x80\xae caf\xc3\xa9.png")
    picture(name)
    Path("in/\x07.png").touch()
    results = [cli("encode in --lossless --json"), cli("info in"), cli("encode --lossless", name), cli("\x1b[2J")]
    for result in results:
        assert (result.stdout + result.stderr).replace("\n", "").isprintable()
    assert "\\x1b[2J\\n\\udcff\\x9b\\u202e café.nrq" in results[1].stdout
    record = results[0].records[1]
    assert bytes.fromhex(record["file_hex"]) == os.fsencode(name)
    assert record["file"] == os.fsencode(name).decode(errors="replace")


def test_one_page_can_be_decoded(cli, picture):
    first, second = picture("a.png"), picture("b.png", (5, 7, 3))
    Image.fromarray(first).save("pages.tiff", save_all=True, append_images=[Image.fromarray(second)])
    cli("encode pages.tiff --lossless")
    assert cli("decode pages.nrq --frame 2").refused(1, "pages.nrq", "0 to 1")
    assert cli("decode pages.nrq --frame 1").status == 0
    assert np.array_equal(Image.open("pages.png"), second)


def test_a_grey_profile_is_not_put_on_colour(cli, picture):
    Image.fromarray(picture("a.png", (12, 16))).save("a.png", icc_profile=bytes(16) + b"GRAY" + bytes(120))
    cli("encode a.png")
    assert "for grey" in cli("decode a.nrq -o a.webp").stderr
    assert not Image.open("a.webp").info.get("icc_profile")


def test_a_librarys_warning_is_a_note_of_its_file(cli, picture, monkeypatch):
    picture("a.png")
    read = png.read
    monkeypatch.setattr(png, "read", lambda *arguments: warnings.warn("odd tags", stacklevel=1) or read(*arguments))
    assert "nrq: a.png: odd tags" in cli("encode a.png").stderr

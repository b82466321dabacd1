from pathlib import Path

import numpy as np
from PIL import Image

import nrq
from nrq.container import preview


def test_a_preview_is_stored_shown_and_decoded_from_the_start_alone(cli, picture):
    picture("a.png", (60, 600, 3))
    assert cli("encode a.png --preview --lossless").status == 0
    assert "preview   256 x 26" in cli("info a.nrq --verify").stdout
    whole = Path("a.nrq").read_bytes()
    (record,) = cli("decode a.nrq --preview -o small.png --json").records
    assert record["input_bytes"] < len(whole) / 4
    Path("cut.nrq").write_bytes(whole[: record["input_bytes"]])
    assert cli("decode cut.nrq --preview --skip-existing").status == 0
    assert np.array_equal(Image.open("cut.png"), nrq.decode(whole, preview=True))
    assert cli("decode cut.nrq -o whole.png").refused(1, "cut short")


def test_a_file_without_one_is_shrunk_with_a_remark(cli, picture):
    picture("a.png", (20, 1024))
    cli("encode a.png -e 1 --no-preview")
    assert "stores no preview" in cli("decode a.nrq --preview -o small.png").stderr
    assert Image.open("small.png").size == (512, 10)


def test_only_verifying_minds_a_damaged_one(cli, picture):
    Path("a.nrq").write_bytes(preview.add(nrq.encode(picture("b.png")), b"junk", (16, 12)))
    assert cli("decode a.nrq").status == cli("info a.nrq").status == 0
    assert cli("info a.nrq --verify").refused(1, "preview is damaged")


def test_a_recompressed_jpeg_says_that_it_has_none(cli, picture):
    Image.fromarray(picture("b.png")).save("a.jpg")
    assert "left out the preview" in cli("encode a.jpg --lossless --preview").stderr

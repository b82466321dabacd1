from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import nrq

PHOTO = data.astronaut()[60:124, 180:260]


def test_a_picture_against_its_coded_self(cli):
    Image.fromarray(PHOTO).save("a.png")
    coded = nrq.encode(PHOTO, max_error=6)
    Path("a.nrq").write_bytes(coded)
    (record,) = cli("compare a.png a.nrq --json --plot both.png").records
    assert record["psnr"] == pytest.approx(peak_signal_noise_ratio(PHOTO, nrq.decode(coded)))
    assert (record["bytes"], record["max_error"], record["identical"]) == (len(coded), 6, False)
    assert 30 < record["ssimulacra2"] < 100
    assert Image.open("both.png").width > 3 * PHOTO.shape[1]
    assert cli("compare a.png a.nrq --plot both.png").refused(1, "both.png", "-f")
    assert cli("compare a.png a.nrq --plot a.png -f").refused(1, "is an input")


def test_the_same_picture_in_other_channels_is_identical(cli):
    grey = Image.fromarray(PHOTO[..., 0])
    Image.fromarray(PHOTO[..., 0] * np.uint16(257)).save("deep.png")
    grey.convert("RGBA").save("rgba.tiff")
    (record,) = cli("compare deep.png rgba.tiff --json").records
    assert (record["identical"], record["psnr"], record["ssimulacra2"]) == (True, None, 100)
    assert "identical" in cli("compare deep.png rgba.tiff").stdout


def test_rivals_match_nrqs_score(cli):
    Image.fromarray(PHOTO).save("a.png")
    ours, *rivals = cli("compare a.png -q 50 --json --plot crops.png").records[0]["codecs"]
    assert ours["bytes"] == len(nrq.encode(PHOTO, 50))
    assert [rival["codec"] for rival in rivals] == ["AVIF", "WebP", "JPEG"]
    assert all(0 <= rival["ssimulacra2"] - ours["ssimulacra2"] < 6 for rival in rivals)
    assert Image.open("crops.png").width > 5 * PHOTO.shape[1]


def test_errors_name_the_file(cli, picture):
    picture("a.png")
    picture("b.png", (5, 5, 3))
    Path("c.txt").write_text("no picture")
    assert cli("compare a.png b.png").refused(1, "a.png and b.png", "16x12 and 5x5")
    assert cli("compare a.png c.txt").refused(1, "c.txt", "not a picture")
    assert cli("compare missing.png").refused(1, "missing.png")
    assert cli("compare b.png").refused(1, "b.png", "pixels a side")
    assert cli("compare a.png a.png -q 5").refused(2, "-q")
    assert cli("compare a.png -q 500").refused(2, "quality")


def test_colour_that_both_hide_is_left_out_of_a_second_psnr(cli):
    original = np.dstack([PHOTO, np.full(PHOTO.shape[:2], 255, np.uint8)])
    original[:, :30, 3] = 0
    Image.fromarray(original).save("a.png")
    cli("encode a.png -e 1")
    decoded = nrq.decode(Path("a.nrq").read_bytes())
    (record,) = cli("compare a.png a.nrq --json").records
    assert record["psnr"] == pytest.approx(peak_signal_noise_ratio(PHOTO, decoded[..., :3]))
    assert record["visible_psnr"] == pytest.approx(peak_signal_noise_ratio(PHOTO[:, 30:], decoded[:, 30:, :3]))
    assert f"{record['visible_psnr']:.2f} dB without" in cli("compare a.png a.nrq").stdout

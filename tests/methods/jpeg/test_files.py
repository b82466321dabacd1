"""What a file of `jpeg` gives those who ask for pixels, and how its checks and limits hold."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import nrq
import nrq.pillow
from fuzz.jpeg import file_of, modelled_throughout
from nrq.codec import jpeg
from nrq.codec.decoding import decode_picture, original_jpeg
from nrq.codec.encoding import encode_file
from nrq.codec.options import EncodeOptions
from nrq.container import file, limits
from nrq.container.fields import Reader, varint
from nrq.errors import FormatError, LimitError, PictureError
from nrq.methods.jpeg import bands, markers, payload
from scripts.golden import summary
from scripts.golden.jpeg_scans import Scan
from scripts.golden.jpeg_writer import frame_segment, photograph, segments
from scripts.golden.odd_jpegs import cases

PLAIN = cases()["baseline"]


def with_payload(coded, edit):
    parsed = file.read(coded)
    frame = replace(parsed.frames[0], tiles=((edit(bytes(parsed.frames[0].tiles[0][0])),),))
    return file.write(replace(parsed, frames=(frame,)))


def described():
    exif = Image.Exif()
    exif[0x112] = 8
    image = Image.open(io.BytesIO(PLAIN))
    image.save(saved := io.BytesIO(), "JPEG", exif=exif, icc_profile=bytes(200), xmp=b"<x/>", dpi=(300, 72))
    return saved.getvalue()


@pytest.mark.parametrize(
    "name",
    ["grey", "cmyk", "ycck", "progressive", "exif-thumbnail", "mpo-views", "mpo-preview", "gain-map", None],
)
def test_its_picture_is_that_of_coding_the_pixels(name):
    data = cases()[name] if name else described()
    pixels = encode_file(data, EncodeOptions(lossless=True, method="lossless", effort=1)).data
    coded = encode_file(data, EncodeOptions(lossless=True)).data
    assert (nrq.info(coded).method, nrq.info(pixels).method) == ("jpeg", "lossless")
    for asked in ({}, {"crop": (3, 5, 20, 11)}, {"frame": nrq.info(pixels).frames - 1}):
        assert summary(decode_picture(coded, **asked), True) == summary(decode_picture(pixels, **asked), True)
    differing = {field for field, value in vars(nrq.info(coded)).items() if value != getattr(nrq.info(pixels), field)}
    assert differing <= {"method", "codebook", "codebook_source", "bytes", "bpp", "bits", "details", "key_frames"}
    ours, theirs = (Image.open(io.BytesIO(each)) for each in (coded, pixels))
    assert (ours.mode, ours.info) == (theirs.mode, theirs.info)
    assert np.array_equal(ours, theirs)


def test_one_that_no_reader_takes_says_that_it_can_be_restored():
    with pytest.raises(FormatError, match="can be restored"):
        nrq.decode(jpeg.recompress(cases()["damaged-cut-short"]))


def test_it_is_turned_upright_and_has_its_views():
    assert nrq.decode(jpeg.recompress(cases()["exif-thumbnail"])).shape == (53, 83, 3)
    assert nrq.info(jpeg.recompress(cases()["mpo-views"])).frames == 2


def test_a_failed_check_falls_back_on_bytes(monkeypatch):
    encode = bands.BandedImage.encode
    monkeypatch.setattr(bands.BandedImage, "encode", lambda *given: replace(encode(*given), stream=bytes(99)))
    with pytest.raises(FormatError):
        original_jpeg(jpeg.recompress(PLAIN, check=False))
    coded = jpeg.recompress(PLAIN)
    assert original_jpeg(coded) == PLAIN
    assert not nrq.info(coded).bits.get("coefficients")


def test_nothing_is_given_if_even_that_fails(monkeypatch):
    write = payload.write
    monkeypatch.setattr(payload, "write", lambda data, *rest: write(data + b"!", *rest))
    with pytest.raises(PictureError, match="did not give back"):
        jpeg.recompress(PLAIN)


def test_a_wrong_hash_is_caught():
    at = len(varint(len(PLAIN))) + payload.HASH_BYTES - 1
    forged = with_payload(jpeg.recompress(PLAIN), lambda old: old[:at] + bytes([old[at] ^ 1]) + old[at + 1 :])
    for decode in (original_jpeg, nrq.decode):
        with pytest.raises(FormatError, match="hash"):
            decode(forged)


def test_a_changed_payload_never_gives_other_bytes():
    coded, refusals = jpeg.recompress(PLAIN), 0
    for at in (places := range(0, len(file.read(coded).frames[0].tiles[0][0]), 7)):
        forged = with_payload(coded, lambda old, at=at: old[:at] + bytes([old[at] ^ 0x10]) + old[at + 1 :])
        try:
            assert original_jpeg(forged) == PLAIN
        except (FormatError, LimitError):
            refusals += 1
    assert refusals > 0.9 * len(places)


def test_the_limit_on_pixels_counts_every_view():
    data, pixels = cases()["mpo-views"], 2 * 53 * 83
    coded = jpeg.recompress(data, max_pixels=pixels)
    assert original_jpeg(coded, max_pixels=pixels) == data
    for work, content in ((jpeg.recompress, data), (original_jpeg, coded)):
        with pytest.raises(LimitError, match="pixels"):
            work(content, max_pixels=pixels - 1)


def test_the_limit_on_bytes(monkeypatch):
    monkeypatch.setattr(limits, "MAX_JPEG_BYTES", len(PLAIN) - 1)
    with pytest.raises(LimitError, match="bytes in a JPEG"):
        jpeg.recompress(PLAIN)


def test_a_small_file_cannot_claim_a_huge_jpeg():
    def inflated(old):
        (reader := Reader(old)).varint()
        return varint(1 << 30) + bytes(reader.rest())

    with pytest.raises(LimitError):
        original_jpeg(with_payload(jpeg.recompress(PLAIN), inflated))


def test_pictures_past_the_limit_stay_bytes(monkeypatch):
    monkeypatch.setattr(markers, "MAX_PICTURES", 2)
    assert len(modelled_throughout(3 * PLAIN, bands.BAND_BLOCKS)) == 2
    assert original_jpeg(jpeg.recompress(3 * PLAIN)) == 3 * PLAIN


def test_scans_past_the_limit_stay_bytes():
    script = [Scan([each], place, place) for each in range(3) for place in range(30)]
    data = b"".join(segments(photograph(), script))
    [image] = modelled_throughout(data, bands.BAND_BLOCKS)
    assert len(image.source.image.scans) == markers.MAX_SCANS
    assert original_jpeg(file_of(data, [image])) == data


def test_a_picture_within_cannot_ask_for_endless_work():
    huge = replace(photograph([(4, 4)] * 4), width=65535, height=65535)
    start, steps, _, *rest = segments(photograph([(4, 4)] * 4))
    data = PLAIN + b"".join([start, steps, frame_segment(huge, markers.BASELINE), *rest[:-1], bytes(5000), rest[-1]])
    assert len(modelled_throughout(data, bands.BAND_BLOCKS)) == 1
    assert original_jpeg(jpeg.recompress(data)) == data


@pytest.mark.parametrize("data", [b"", b"\xff\xd8", b"\xff\xd8\xff\xd9", PLAIN[:50]], ids=len)
def test_a_file_with_no_frame_is_refused(data):
    with pytest.raises(PictureError):
        jpeg.recompress(data)

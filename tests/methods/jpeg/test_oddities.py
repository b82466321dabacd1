"""Every odd JPEG comes back exactly, and through the model: keeping its bytes would be exact too."""

import pytest

import nrq
from fuzz.jpeg import file_of, modelled_throughout
from nrq.codec import jpeg
from nrq.codec.decoding import original_jpeg
from nrq.container.fields import Reader
from nrq.imaging.files import jpeg_segments
from nrq.methods.jpeg import bands, payload
from nrq.native.library import allow_simd
from scripts.golden.odd_jpegs import cases

UNMODELLED = [name for name in cases() if name.startswith("unmodelled")]
MODELLED = [name for name in cases() if name not in UNMODELLED]
PICTURES = {"exif": 2, "mpo": 2, "gain": 2, "joined": 3}  # by a name's first word
TAIL_BYTES = 8  # after a scan's last whole byte: its padding, and any stray markers or bytes


@pytest.fixture
def written(monkeypatch):
    """The pictures of each payload that is written. A second one would be the fallback on bytes."""
    calls, write = [], payload.write
    monkeypatch.setattr(payload, "write", lambda *arguments: calls.append(arguments[1]) or write(*arguments))
    return calls


def assert_modelled(name, images):
    data = cases()[name]
    assert len(images) == PICTURES.get(name.split("-")[0], 1)
    scans = [
        (scan.end - scan.start, sum(band.slices[number][0] for band in image.bands))
        for image in images
        for number, scan in enumerate(image.source.image.scans)
    ]
    if name.startswith("damaged"):
        assert sum(followed for _, followed in scans) > 0.4 * len(data)
    else:
        assert len(scans) == data.count(bytes([0xFF, jpeg_segments.SOS, 0]))
        assert max(size - followed for size, followed in scans) <= TAIL_BYTES


@pytest.mark.parametrize("name", MODELLED)
def test_it_is_modelled_and_comes_back(name, written):
    data = cases()[name]
    coded = jpeg.recompress(data, check=False)
    assert original_jpeg(coded) == data
    assert len(coded) < len(data)
    [images] = written
    assert_modelled(name, images)


@pytest.mark.parametrize("band_blocks", [1, 70])
@pytest.mark.parametrize("name", MODELLED)
def test_tiny_bands_hand_over_to_one_another(name, band_blocks):
    images = modelled_throughout(data := cases()[name], band_blocks)
    assert original_jpeg(file_of(data, images), threads=1) == data
    assert_modelled(name, images)
    assert len(images[0].bands) > 1 or band_blocks > 1 or name == "one-row"


def test_those_handovers_fall_within_bytes_and_within_runs():
    [image] = modelled_throughout(cases()["progressive"], band_blocks=1)
    within_bytes, within_runs = set(), set()
    for band in image.bands:
        for scan, (_, notes) in zip(image.source.image.scans, band.slices, strict=True):
            reader = Reader(notes)
            bits, *_, run = reader.byte(), *(reader.varint() for _ in range(len(scan.components) + 1))
            within_bytes |= {scan.refines} if bits else set()
            within_runs |= {scan.refines} if run else set()
    assert within_bytes == within_runs == {False, True}


@pytest.mark.parametrize("name", ["baseline", "restarts", "progressive-restarts", "progressive-many-corrections"])
def test_the_habits_of_libjpeg_need_no_notes(name):
    [image] = modelled_throughout(cases()[name], bands.BAND_BLOCKS)
    for scan, (_, notes) in zip(image.source.image.scans, image.bands[0].slices, strict=True):
        assert len(notes) == len(scan.components) + 3


@pytest.mark.parametrize("name", UNMODELLED)
def test_what_cannot_be_modelled_hardly_grows(name):
    coded = jpeg.recompress(data := cases()[name])
    assert original_jpeg(coded) == data
    assert len(coded) <= len(data) + 48


@pytest.mark.parametrize("name", ["baseline", "progressive-restarts", "ycck", "extreme-coefficients", "mpo-views"])
def test_threads_and_kernels_change_no_byte(name, monkeypatch):
    monkeypatch.setattr(bands, "BAND_BLOCKS", 64)
    monkeypatch.setattr(payload, "LEAST_SAVING", -(10**6))
    coded = jpeg.recompress(data := cases()[name], threads=1)
    assert nrq.info(coded).bits["coefficients"]
    assert jpeg.recompress(data, threads=3) == coded
    allow_simd(False)
    try:
        assert jpeg.recompress(data, threads=2) == coded
        assert original_jpeg(coded, threads=3) == data
    finally:
        allow_simd(True)

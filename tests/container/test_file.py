import tracemalloc
import zlib
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from nrq import FormatError, LimitError, NrqError, PictureError
from nrq.container import file, grid, limits
from nrq.container.codebook import from_arrays
from nrq.container.fields import Reader, string, varint
from nrq.container.frames import CodedFrame, FrameHeader
from nrq.imaging.picture import Colour, Metadata
from scripts.golden.forging import with_checksum
from tests.container.damage import flipped_bits, truncations

BOOK = from_arrays(1, {"table": np.arange(5, dtype=np.int16)})
PLAIN = file.NrqFile(1, (CodedFrame(FrameHeader(2, 3), ((b"payload",),)),))
RICH = file.NrqFile(
    1,
    (
        CodedFrame(
            FrameHeader(130, 5, Colour.CMYK, 12, True, True, 2, 2, 1, (7, 4000), Fraction(1, 30)),
            ((b"one", b""), (b"three", b"")),
        ),
        CodedFrame(FrameHeader(1, 1, depth=1, window=(0, 1)), ((b"x",),)),
    ),
    BOOK.id,
    BOOK,
    Metadata(b"icc" * 50, b"II*\0", b"<x/>", (("sRGB", b"\0"),), (("a", "\udc80\u00e9"), ("a", "")), (72.0, 300.5)),
    plays=300,
)


def plain_with(*sections):
    return with_checksum(file.write(PLAIN)[:-4] + b"".join(varint(kind) + string(body) for kind, body in sections))


def claiming(width, height, columns=1, rows=1, frames=1):
    """A file with empty RGB payloads and no padding."""
    header = varint(width) + varint(height) + bytes([0x17, 0x09]) + varint(columns) + varint(rows)
    return with_checksum(b"\x89NRQ\x01\x04" + (b"\x01" + string(header + bytes(columns * rows - 1))) * frames)


def deflated(content):
    return b"\x01" + zlib.compress(content, 1, -15)


@pytest.mark.parametrize("value", [0, 127, 128, 300, 2**56 - 1])
def test_varints(value):
    assert Reader(varint(value)).varint() == value
    assert len(varint(value)) == max(1, -(-value.bit_length() // 7))


@pytest.mark.parametrize("encoded", [b"", b"\x80", b"\x80\x00", b"\xff" * 8 + b"\x01"])
def test_bad_varints_are_refused(encoded):
    with pytest.raises(FormatError):
        Reader(encoded).varint()


@pytest.mark.parametrize("original", [PLAIN, RICH])
def test_a_file_reads_back_as_written(original):
    assert file.read(file.write(original)) == original


@pytest.mark.parametrize(("side", "payload", "overhead"), [(256, 1500, 27), (2048, 2_000_000, 28)])
def test_a_plain_picture_spends_under_32_bytes(side, payload, overhead):
    frame = CodedFrame(FrameHeader(side, side, Colour.RGB), ((bytes(payload),),))
    assert len(file.write(file.NrqFile(1, (frame,), BOOK.id))) == payload + overhead


def test_metadata_is_deflated_only_where_that_pays():
    noise = np.random.default_rng(0).bytes(1000)
    noisy, flat = (len(file.write(replace(PLAIN, metadata=Metadata(icc)))) for icc in (noise, bytes(1000)))
    assert noisy == len(file.write(PLAIN)) + 1004
    assert flat < len(file.write(PLAIN)) + 30


def test_every_truncation_flipped_bit_and_added_byte_is_refused():
    data = file.write(RICH)
    for damaged in (*truncations(data), *flipped_bits(data), data + b"\0"):
        with pytest.raises(NrqError):
            file.read(damaged)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n", r"not a \.nrq file"),
        (b"\x89NRQ", "cut short"),
        (b"\x89NRQ\x02", "version 2 needs a newer"),
        (with_checksum(b"\x89NRQ\x01\x02"), "no frame"),
        (plain_with((99, b"")), "type 99, which needs a newer"),
        (plain_with((4, b"\0a"), (4, b"\0b")), "ICC occurs twice"),
        (plain_with((4, deflated(b"abc") + b"\0")), "does not end"),
        (plain_with((3, b"\0" + bytes(BOOK))), "not the one"),
        (plain_with((14, b"\0" + b"\xff" * 16)), "resolution"),
    ],
)
def test_a_refusal_names_its_cause(data, message):
    with pytest.raises(FormatError, match=message):
        file.read(data)


def test_unknown_even_sections_are_skipped():
    assert file.read(plain_with((98, b"new"), (98, b"newer"))) == PLAIN


@pytest.mark.parametrize("side", [64, 192, 1024])
def test_tiles_cover_the_frame_evenly(side):
    for length in (1, 63, 64, 65, side, side + 1, 3 * side - 1, 20 * side + 1):
        boxes = grid.tiles(length, 1, grid.fewest_tiles(length, side), 1)
        widths = [box.width for box in boxes]
        assert [box.x for box in boxes] == np.cumsum([0, *widths[:-1]]).tolist()
        assert sum(widths) == length and len(boxes) == -(-length // side)
        assert max(widths) <= side and max(widths) - min(widths) < 128
        assert all(box.x % 64 == 0 for box in boxes)


def test_the_limit_on_pixels_counts_all_frames_and_names_its_option():
    data = claiming(100, 100, frames=3)
    assert file.read(data, max_pixels=30_000).pixels == 30_000
    for refused, max_pixels in [(data, 29_999), (claiming(100_000, 100_000), None)]:
        with pytest.raises(LimitError, match="max_pixels or --max-pixels"):
            file.read(refused, max_pixels)


def test_a_few_bytes_cannot_claim_a_huge_picture_but_the_writer_pays_for_one():
    with pytest.raises(FormatError, match="too short"):
        file.read(claiming(20_000, 10_000, 20, 10))
    with pytest.raises(FormatError, match="too short"):
        file.read(claiming(1, 2**24))
    flat = file.NrqFile(2, (CodedFrame(FrameHeader(20_000, 10_000, Colour.RGB, columns=20, rows=10), ((b"",),) * 200),))
    assert file.read(file.write(flat)) == flat
    assert 65_000 < len(file.write(flat)) < 66_000


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: claiming(2**24 + 1, 1), "on a side"),
        (lambda: claiming(2**24, 65, 2**18, 2), "tiles"),
        (lambda: plain_with(*[(98, b"")] * limits.MAX_SECTIONS), "sections"),
        (lambda: plain_with((12, deflated(bytes(2 * limits.MAX_METADATA_ENTRIES + 2)))), "entries"),
    ],
)
def test_fixed_limits(make, message):
    with pytest.raises(LimitError, match=message):
        file.read(make(), max_pixels=2**40)


@pytest.mark.parametrize("sections", [[(4, 20_000_000)], [(4, 60_000), (6, 60_000)], [(3, 20_000_000)]])
def test_inflating_stops_at_the_limit(monkeypatch, sections):
    monkeypatch.setattr(limits, "MAX_METADATA_BYTES", 100_000)
    monkeypatch.setattr(limits, "MAX_CODEBOOK_BYTES", 100_000)
    bomb = plain_with(*[(kind, deflated(bytes(size))) for kind, size in sections])
    tracemalloc.start()
    with pytest.raises(LimitError, match="larger than"):
        file.read(bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_what_could_not_be_read_is_not_written(monkeypatch):
    monkeypatch.setattr(limits, "MAX_METADATA_BYTES", 10)
    monkeypatch.setattr(limits, "MAX_FRAMES", 2)
    with pytest.raises(LimitError, match="metadata"):
        file.write(replace(PLAIN, metadata=Metadata(xmp=bytes(11))))
    with pytest.raises(LimitError, match="frames"):
        file.write(replace(PLAIN, frames=PLAIN.frames * 3))
    with pytest.raises(LimitError, match="frames"):
        file.read(claiming(1, 1, frames=3))
    with pytest.raises(PictureError, match="resolution"):
        file.write(replace(PLAIN, metadata=Metadata(dpi=(float("nan"), 1))))
    with pytest.raises(PictureError, match="duration"):
        file.write(replace(PLAIN, frames=(CodedFrame(FrameHeader(1, 1, duration=Fraction(-1)), ((b"",),)),)))

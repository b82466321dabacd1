"""The kinds of BMP, each built here from known samples."""

import struct

import numpy as np
import pytest

from nrq.errors import PictureError
from nrq.imaging.arrays import rescale
from nrq.imaging.picture import Metadata, Picture
from nrq.imaging.reading import read_picture
from nrq.imaging.writing import write_picture
from tests.imaging.judges import exiftool, run
from tests.imaging.samples import ICC, frame, noise, opened, saved

COLOURS = noise(3, height=1, width=16)[0]
PALETTE = np.pad(COLOURS[:, ::-1], ((0, 0), (0, 1))).tobytes()


def bmp(pixels, width, height, bits, compression=0, size=40, more=b"", palette=b"", gap=b""):
    fields = struct.pack("<IiiHHII8xI4x", size, width, height, 1, bits, compression, len(pixels), len(palette) // 4)
    head = (fields + more).ljust(size, b"\0")[: size if size < 40 else None] + palette + gap
    return struct.pack("<2sI4xI", b"BM", 14 + len(head) + len(pixels), 14 + len(head)) + head + pixels


def padded(rows):
    return b"".join(row.tobytes().ljust(-(-row.nbytes // 4) * 4, b"\0") for row in rows[::-1])


def with_fields(widths, bits, size=124):
    """Blue is lowest and alpha highest."""
    levels = [np.random.default_rng(width).integers(0, 1 << width, (3, 5)) for width in widths]
    shifts = [widths[2] + widths[1], widths[2], 0, sum(widths[:3])]
    words = sum(level << shift for level, shift in zip(levels, shifts, strict=False)).astype(f"<u{bits // 8}")
    masks = b"".join(struct.pack("<I", (1 << w) - 1 << shift) for w, shift in zip(widths, shifts, strict=False))
    compression = 6 if (size, len(widths)) == (40, 4) else 3
    fractions = np.dstack([level / ((1 << width) - 1) for level, width in zip(levels, widths, strict=True)])
    return bmp(padded(words), 5, 3, bits, compression, size, masks), fractions


@pytest.mark.parametrize("size", [40, 124])
@pytest.mark.parametrize(
    ("widths", "bits", "depth"),
    [
        ((2, 3, 1), 16, 8),
        ((4, 4, 4, 4), 16, 8),
        ((5, 5, 5, 1), 16, 8),
        ((3, 10, 3), 16, 10),
        ((8, 8, 8, 8), 32, 8),
        ((10, 10, 10, 2), 32, 10),
        ((11, 11, 10), 32, 11),
        ((7, 18, 7), 32, 16),
    ],
)
def test_bit_fields(widths, bits, depth, size):
    data, fractions = with_fields(widths, bits, size)
    picture = read_picture(data)
    assert (picture.frames[0].depth, bool(picture.notes)) == (depth, max(widths) > 16)
    assert bool(picture.converted_from) == (max(widths) > 16)
    assert np.abs(picture.frames[0].samples - fractions * ((1 << depth) - 1)).max() <= 0.5


def test_deep_fields_are_imagemagicks():
    data, _ = with_fields((10, 10, 10), 32)
    judged = np.frombuffer(run("convert", "bmp:-", "-depth", "16", "-endian", "LSB", "rgb:-", data=data), "<u2")
    assert np.abs(rescale(read_picture(data).frames[0].samples, 10, 16).ravel() - judged.astype(int)).max() < 64


@pytest.mark.parametrize("size", [16, 40, 64, 108])
@pytest.mark.parametrize("bits", [1, 2, 4])
def test_indices_under_each_header(bits, size):
    indices = noise(1, bits, 3, 7)
    rows = np.packbits(np.unpackbits(indices, axis=2)[..., 8 - bits :].reshape(3, -1), axis=1)
    picture = read_picture(bmp(padded(rows), 7, 3, bits, size=size, palette=PALETTE[: 4 << bits]))
    assert np.array_equal(picture.frames[0].samples, COLOURS[indices[..., 0]]) and not picture.notes


@pytest.mark.parametrize("kind", ["bmp2", "bmp3", "bmp"])
@pytest.mark.parametrize("options", [[], ["-colors", "9"], ["-colors", "99", "-compress", "RLE"], ["-monochrome"]])
def test_imagemagicks_files(kind, options):
    data = run("convert", "rose:", *options, f"{kind}:-")
    picture = read_picture(data)
    assert not picture.notes
    judged = run("convert", "bmp:-", "-depth", "8", "rgb:-", data=data)
    assert opened(write_picture(picture, "png")).convert("RGB").tobytes() == judged


def test_runs_of_four_bits_with_an_odd_literal_and_a_jump():
    codes = bytes([0, 3, 0x12, 0x30, 3, 0x45, 0, 0, 0, 2, 2, 0, 0, 5, 0x67, 0x89, 0xA0, 0, 0, 1])
    picture = read_picture(bmp(codes, 7, 2, 4, 2, palette=PALETTE))
    assert np.array_equal(picture.frames[0].samples, COLOURS[[[0, 0, 6, 7, 8, 9, 10], [1, 2, 3, 4, 5, 4, 0]]])
    assert not picture.notes
    with pytest.raises(PictureError, match="cut short"):
        read_picture(bmp(codes[:8], 7, 2, 4, 2, palette=PALETTE))


def test_runs_of_24_bits():
    codes = bytes([2, 3, 2, 1, 0, 3, *range(9), 0, 0, 1])
    samples = read_picture(bmp(codes, 5, 1, 24, 4, size=64)).frames[0].samples
    assert samples.tolist() == [[[1, 2, 3], [1, 2, 3], [2, 1, 0], [5, 4, 3], [8, 7, 6]]]


@pytest.mark.parametrize(("format", "compression"), [("jpeg", 4), ("png", 5)])
def test_an_embedded_file(format, compression):
    inner = saved(noise(), format)
    picture = read_picture(bmp(inner, 27, 18, 0, compression, 124))
    assert np.array_equal(picture.frames[0].samples, opened(inner)) and not picture.notes


@pytest.mark.parametrize(("bits", "compression"), [(64, 0), (1, 3), (8, 11)])
def test_the_rest_is_unsupported_not_damaged(bits, compression):
    with pytest.raises(PictureError, match=r"^is an unsupported kind of BMP.*convert it"):
        read_picture(bmp(bytes(8), 1, 1, bits, compression, 64))


def test_a_calibrated_colour_space_becomes_pngs():
    primaries = [round(value * 2**30) for value in (0.64, 0.33, 0.03, 0.21, 0.71, 0.08, 0.15, 0.06, 0.79)]
    data = bmp(bytes(4), 1, 1, 24, size=108, more=struct.pack("<20x12I", *primaries, *[2 << 16] * 3))
    info = opened(write_picture(read_picture(data), "png")).info
    assert (info["gamma"], info["chromaticity"]) == (0.5, (0.3127, 0.329, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06))


@pytest.mark.parametrize(
    ("data", "told"),
    [
        (bmp(bytes(4), 1, 1, 24, size=124, more=struct.pack("<16x4s52xII", b"KNIL", 128, 9)) + b"C:\\a.icc\0", "a.icc"),
        (bmp(bytes(4), 1, 1, 24, gap=b"mine"), "between"),
        (bmp(bytes(4), 1, 1, 24) + b"mine", "after the end"),
        (bmp(bytes(range(8)), 2, 1, 32), "fourth byte"),
    ],
    ids=["link", "gap", "trailer", "spare byte"],
)
def test_an_extra_piece_is_told(data, told):
    (note,) = read_picture(data).notes
    assert told in note


def test_alpha_and_the_profile_are_written():
    original = frame(4)
    data = write_picture(Picture((original,), Metadata(ICC)), "bmp")
    picture = read_picture(data)
    assert (picture.metadata.icc, picture.notes) == (ICC, ())
    assert np.array_equal(picture.frames[0].samples, original.samples)
    assert exiftool(data)["ICC-header:ColorSpaceData"] == "RGB "
    assert run("convert", "bmp:-", "-depth", "8", "rgba:-", data=data) == original.samples.tobytes()

import io
import struct
import zlib
from fractions import Fraction

import numpy as np
import png
import pytest
from PIL import PngImagePlugin

from nrq.errors import LimitError, PictureError
from nrq.imaging.picture import Metadata, Picture
from nrq.imaging.reading import read_picture
from nrq.imaging.writing import write_picture
from tests.imaging.samples import exif, frame, noise, opened, saved

LAYOUTS = [(1, 1), (1, 2), (1, 4), *((channels, depth) for channels in (1, 2, 3, 4) for depth in (8, 16))]


def by_pypng(samples, **keywords):
    file = io.BytesIO()
    height, width = samples.shape[:2]
    png.Writer(width, height, **keywords).write(file, samples.reshape(height, -1).tolist())
    return file.getvalue()


def from_chunks(*chunks):
    file = io.BytesIO()
    png.write_chunks(file, [*chunks, (b"IEND", b"")])
    return file.getvalue()


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize(("channels", "depth"), LAYOUTS)
def test_reads_what_pypng_writes(channels, depth, interlace):
    samples = noise(channels, depth)
    data = by_pypng(samples, greyscale=channels < 3, alpha=channels % 2 == 0, bitdepth=depth, interlace=interlace)
    (read,) = read_picture(data).frames
    assert read.depth == depth
    assert np.array_equal(read.samples, samples)


@pytest.mark.parametrize(("channels", "depth"), [*LAYOUTS, (1, 3), (2, 1), (3, 5), (3, 12)])
def test_pypng_reads_what_is_written(channels, depth, monkeypatch):
    monkeypatch.setattr("nrq.imaging.arrays.STRIP_SAMPLES", 100)
    original = frame(channels, depth)
    _, _, rows, info = png.Reader(bytes=write_picture(Picture((original,)), "png")).asDirect()
    assert info["bitdepth"] == depth
    assert np.array_equal(np.array(list(rows)).reshape(original.samples.shape), original.samples)


@pytest.mark.parametrize(("channels", "depth"), [(1, 4), (1, 16), (3, 8), (3, 16)])
def test_a_colour_key_becomes_alpha(channels, depth):
    samples = noise(channels, depth)
    key = samples[3, 4]
    data = by_pypng(samples, greyscale=channels == 1, bitdepth=depth, transparent=tuple(key.tolist()))
    (read,) = read_picture(data).frames
    assert np.array_equal(read.samples[..., -1] == 0, (samples == key).all(axis=2))
    assert np.array_equal(read.samples[..., :-1], samples * (17 if depth == 4 else 1))


def test_a_palette_is_expanded_with_its_background():
    palette, indices = noise(4)[0, :4], noise(1, 2)
    chunks = list(png.Reader(bytes=by_pypng(indices, palette=list(map(tuple, palette.tolist())), bitdepth=2)).chunks())
    picture = read_picture(from_chunks(*chunks[:3], (b"bKGD", b"\2"), *chunks[3:-1]))
    assert np.array_equal(picture.frames[0].samples, palette[indices[..., 0]])
    assert picture.metadata.png_colour == (("bKGD", struct.pack(">3H", *palette[2, :3])),)


def test_text_and_colour_chunks_survive():
    info = PngImagePlugin.PngInfo()
    info.add_text("Title", "Café", zip=True)
    info.add_itxt("Author", "山田", zip=True)
    info.add(b"gAMA", (50000).to_bytes(4))
    info.add(b"prVt", b"?")
    picture = read_picture(saved(noise(), "png", pnginfo=info))
    image = opened(write_picture(picture, "png"))
    assert (image.text, image.info["gamma"]) == ({"Title": "Café", "Author": "山田"}, 0.5)
    assert "prVt" in picture.notes[0]


def test_imagemagicks_exif_is_honoured():
    info = PngImagePlugin.PngInfo()
    info.add_text("Raw profile type exif", f"\nexif\n{len(exif(6)):8}\n{exif(6).hex()}\n")
    picture = read_picture(saved(noise(), "png", pnginfo=info))
    assert np.array_equal(picture.frames[0].samples, np.rot90(noise(), -1))
    assert not picture.metadata.text


def test_metadata_cannot_add_other_chunks():
    picture = Picture((frame(),), Metadata(png_colour=(("IDAT", b"junk"),)))
    assert b"junk" not in write_picture(picture, "png")


def test_damage_is_refused_in_samples_and_noted_in_metadata():
    data = write_picture(Picture((frame(),), Metadata(text=(("Title", "hello"),))), "png")
    assert "tEXt" in read_picture(data.replace(b"hello", b"jello")).notes[0]
    with pytest.raises(PictureError, match="checksum"):
        read_picture(data[:200] + bytes([data[200] ^ 1]) + data[201:])


def test_a_huge_header_is_refused_before_decoding():
    with pytest.raises(LimitError):
        read_picture(from_chunks((b"IHDR", struct.pack(">IIBBBBB", 10**6, 10**6, 8, 2, 0, 0, 0)), (b"IDAT", b"")))


def test_partial_frames_are_blended_and_disposed_of_at_16_bits():
    def control(sequence, width, left, dispose, blend):
        return b"fcTL", struct.pack(">IIIIIHHBB", sequence, width, 1, left, 0, 1, 30, dispose, blend)

    def row(*values):
        return zlib.compress(b"\0" + struct.pack(f">{len(values)}H", *values))

    picture = read_picture(
        from_chunks(
            (b"IHDR", struct.pack(">IIBBBBB", 2, 1, 16, 4, 0, 0, 0)),
            (b"acTL", struct.pack(">II", 4, 2)),
            control(0, 2, 0, 0, 0),
            (b"IDAT", row(1000, 65535, 2000, 65535)),
            control(1, 1, 1, 2, 1),
            (b"fdAT", (2).to_bytes(4) + row(5000, 21845)),
            control(3, 1, 0, 1, 0),
            (b"fdAT", (4).to_bytes(4) + row(7, 9)),
            control(5, 1, 1, 0, 1),
            (b"fdAT", (6).to_bytes(4) + row(1, 0)),
        )
    )
    assert [shown.samples.ravel().tolist() for shown in picture.frames] == [
        [1000, 65535, 2000, 65535],
        [1000, 65535, 3000, 65535],
        [7, 9, 2000, 65535],
        [0, 0, 2000, 65535],
    ]
    assert (picture.plays, picture.frames[0].duration) == (2, Fraction(1, 30))

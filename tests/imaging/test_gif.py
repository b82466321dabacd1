"""GIF's frames against ImageMagick's, and its extensions against ExifTool."""

import struct
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

import nrq
from nrq.codec.decoding import decode_picture
from nrq.errors import LimitError
from nrq.imaging import pixel_shape
from nrq.imaging.arrays import colours_of
from nrq.imaging.picture import Metadata, Picture
from nrq.imaging.reading import read_picture
from nrq.imaging.writing import write_picture
from tests.imaging.judges import exiftool, run
from tests.imaging.samples import ICC, XMP, frame, noise, opened, saved

SIDE = 16
PALETTE = bytes([255, 0, 0, 0, 255, 0, 0, 0, 255, 9, 9, 9])


def patch(left=0, top=0, width=SIDE, height=SIDE, disposal=1, transparent=None, palette=b"", seed=0):
    image = Image.fromarray(noise(1, 2, height, width, seed)[..., 0])
    image.putpalette(PALETTE)
    coded = saved(image, "gif", optimize=False, interlace=seed % 2)
    descriptor = coded.index(b",", 13 + len(PALETTE))
    flags = coded[descriptor + 9] | (0x81 if palette else 0)
    control = struct.pack("<3sBHBx", b"!\xf9\x04", disposal << 2 | (transparent is not None), 5, transparent or 0)
    place = struct.pack("<c4HB", b",", left, top, width, height, flags)
    return control + place + palette + coded[descriptor + 10 : -1]


def gif(*blocks, aspect=0):
    return b"GIF89a" + struct.pack("<HHBBB", SIDE, SIDE, 0x81, 0, aspect) + PALETTE + b"".join(blocks) + b";"


def shown(picture):
    rgba = np.stack([colours_of(each, 8, alpha=True) for each in picture.frames])
    return rgba * (rgba[..., 3:] > 0)


def coalesced(data):
    output = run("convert", "gif:-", "-coalesce", "-depth", "8", "rgba:-", data=data)
    rgba = np.frombuffer(output, np.uint8).reshape(-1, SIDE, SIDE, 4)
    return rgba * (rgba[..., 3:] > 0)


ANIMATIONS = {
    "cleared": [patch(disposal=2), patch(4, 4, 6, 6, transparent=3, seed=1)],
    "restored": [patch(), patch(2, 2, 8, 8, 3, seed=1), patch(6, 6, 8, 8, 3, seed=2), patch(0, 0, 3, 3, seed=3)],
    "first restored": [patch(disposal=3, transparent=0), patch(4, 4, 6, 6, transparent=1, seed=1)],
    "local palettes": [patch(palette=PALETTE[::-1]), patch(1, 2, 9, 9, transparent=2, seed=1), patch(3, 3, 4, 4)],
    "later transparency": [patch(), patch(0, 0, 9, 9, 2, 1, seed=1), patch(5, 5, 9, 9, transparent=0, seed=2)],
    "small first frame": [patch(3, 3, 5, 5, transparent=1), patch(8, 8, 4, 4, seed=1)],
    "outside": [patch(), patch(10, 12, 9, 9, 2, 0, seed=1), patch(0, 0, 2, 2, transparent=0)],
}


@pytest.mark.parametrize("name", ANIMATIONS)
def test_frames_are_imagemagicks_when_read_and_when_written(name):
    data = gif(*ANIMATIONS[name])
    picture = read_picture(data)
    assert bool(picture.notes) == (name == "outside")
    assert np.array_equal(shown(picture), coalesced(data))
    assert np.array_equal(shown(picture), coalesced(write_picture(picture, "gif")))


def test_the_background_is_transparent_though_no_index_is():
    first, second = read_picture(gif(patch(disposal=2), patch(4, 4, 6, 6))).frames
    assert (first.samples[0, 0, 3], second.samples[0, 0, 3], second.samples[4, 4, 3]) == (255, 0, 255)


def test_a_still_that_is_larger_than_its_screen_is_whole():
    assert read_picture(gif(patch(width=20))).frames[0].samples.shape == (SIDE, 20, 3)


def test_every_frame_counts_against_the_limit():
    with pytest.raises(LimitError):
        read_picture(gif(*[patch(0, 0, 1, 1)] * 3), max_pixels=2 * SIDE * SIDE)


def test_one_play_stays_one(tmp_path):
    (tmp_path / "a.gif").write_bytes(gif(*ANIMATIONS["cleared"]))
    picture = decode_picture(nrq.encode(tmp_path / "a.gif", lossless=True))
    assert (picture.plays, picture.frames[0].duration) == (1, Fraction(1, 20))
    assert b"NETSCAPE" not in write_picture(picture, "gif")


def test_metadata_is_kept_where_exiftool_finds_it():
    xmp = b'<x:xmpmeta xmlns:x="adobe:ns:meta/" x:xmptk="Kit"></x:xmpmeta>'
    comments = (("Comment", "one"), ("Comment", "two" * 99))
    metadata = pixel_shape.with_densities(Metadata(ICC, xmp=xmp, text=comments), 1, 2)
    frames = tuple(frame(3, 1, duration=Fraction(1), seed=seed) for seed in range(2))
    notes = []
    data = write_picture(Picture(frames, metadata, plays=3), "gif", notes)
    picture = read_picture(data)
    assert (picture.metadata, picture.plays, picture.notes, notes) == (metadata, 3, (), [])
    assert opened(data).info["loop"] == 2
    tags = exiftool(data)
    assert (tags["XMP-x:XMPToolkit"], tags["GIF:PixelAspectRatio"]) == ("Kit", 2)
    assert tags["ICC-header:ColorSpaceData"] == "RGB "
    assert run("exiftool", "-a", "-s3", "-Comment", "-", data=data).split() == [b"one", b"two" * 99]


@pytest.mark.parametrize(
    ("metadata", "told"),
    [
        (Metadata(xmp=XMP.decode().encode("utf-16")), "UTF-8"),
        (pixel_shape.with_densities(Metadata(), 1, 9), "4:1"),
        (pixel_shape.with_densities(Metadata(), 3, 1), "21:64"),
    ],
)
def test_what_gif_holds_badly_is_told(metadata, told):
    notes = []
    write_picture(replace(read_picture(gif(patch())), metadata=metadata), "gif", notes)
    assert told in notes[0]


@pytest.mark.parametrize(
    ("piece", "told"),
    [
        (b"!\xff\x0bMADEUP001.0\x02hi\0", "MADEUP001.0"),
        (b"!\x01\x0c" + bytes(12) + b"\x02hi\0", "plain text"),
        (b"!\x77\x02hi\0", "0x77"),
        (b"!\xff\x0bICCRGBG1012\x02hi\0" * 2, "a second ICCRGBG1012"),
        (b"???", "3 stray bytes"),
        (b";more", "after the end"),
    ],
)
def test_an_extra_piece_is_told(piece, told):
    (note,) = read_picture(gif(patch(), piece)).notes
    assert told in note


def test_imagemagicks_own_files_earn_no_note():
    assert read_picture(run("convert", "rose:", "rose:", "-loop", "0", "gif:-")).notes == ()

"""The account of a WebP's chunks."""

import pytest
from PIL import Image

from nrq.imaging.reading import read_picture
from tests.imaging.samples import XMP, noise, saved


def chunk(name, content):
    return name + len(content).to_bytes(4, "little") + content + bytes(len(content) % 2)


def animation():
    others = [Image.fromarray(noise(seed=1))]
    return saved(noise(), "webp", save_all=True, append_images=others, xmp=XMP, background=(1, 2, 3, 4))


@pytest.mark.parametrize("make", [animation, lambda: saved(noise(4), "webp", xmp=XMP)])
def test_an_extra_piece_is_told(make):
    assert read_picture(make()).notes == ()
    picture = read_picture(chunk(b"RIFF", make()[8:] + chunk(b"MINE", b"odd") + chunk(b"XMP ", b"<b/>")) + b"more")
    assert picture.metadata.xmp == XMP
    assert picture.notes[0].endswith("MINE, a second XMP") and "4 bytes after" in picture.notes[1]


def test_a_chunk_inside_a_frame_is_told():
    data = animation()
    start = data.index(b"ANMF")
    end = start + 8 + int.from_bytes(data[start + 4 : start + 8], "little")
    frame = chunk(b"ANMF", data[start + 8 : end] + chunk(b"MINE", b"hi"))
    (note,) = read_picture(chunk(b"RIFF", data[8:start] + frame + data[end:])).notes
    assert "a frame's MINE" in note

import numpy as np
import pytest

from nrq.errors import PictureError
from nrq.imaging.picture import Picture
from nrq.imaging.reading import read_picture
from nrq.imaging.writing import write_picture
from tests.imaging.samples import frame, opened


@pytest.mark.parametrize(
    ("data", "depth", "values"),
    [
        (b"P1\n3 1\n101", 1, [0, 1, 0]),
        (b"P4 3 1 \xa0", 1, [0, 1, 0]),
        (b"P2\n# by hand\n2 1\n15\n3 # three\n15\n", 4, [3, 15]),
        (b"\xef\xbb\xbfP2\r\n2 1\r\n255\r\n3\t4\r\n", 8, [3, 4]),
        ("P2\r\n2 1\r\n255\r\n3 4".encode("utf-16"), 8, [3, 4]),
        (b"P2 2 1 100 20 100", 8, [51, 255]),
        (b"P5\n2 1\n255\n\n ", 8, [10, 32]),
        (b"P5\r\n2 1\r\n255\r\nab", 8, [97, 98]),
        (b"P5\r\n2 1\r\n255\r\nb", 8, [10, 98]),
        (b"P6\n1 1\n65535\n\1\2\3\4\5\6", 16, [0x102, 0x304, 0x506]),
        (b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 2\nMAXVAL 4095\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\n\1\2\3\4", 12, [258, 772]),
    ],
)
def test_reads(data, depth, values):
    (read,) = read_picture(data).frames
    assert (read.depth, read.samples.ravel().tolist()) == (depth, values)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"P2 2 1 255 1", "2 samples and it has 1"),
        (b"P2 2 1 255 1 2 3", "2 samples and it has 3"),
        (b"P2 2 1 255 1,2", "stray ','"),
        (b"P2 2 1 255 1 2.5", "'.'"),
        (b"P2 2 1 255 1 256", "largest value"),
        (b"P2 2 x 255 1 2", "header"),
        (b"P5 2 1 255 a", "cut short"),
        (b"Pf\n1 1\n-1.0\n\0\0\0\0", "floating-point"),
    ],
)
def test_refuses(data, cause):
    with pytest.raises(PictureError, match=cause):
        read_picture(data)


@pytest.mark.parametrize(("channels", "depth"), [(1, 1), (1, 8), (1, 16), (3, 8)])
def test_pillow_reads_what_is_written(channels, depth):
    original = frame(channels, depth)
    assert np.array_equal(opened(write_picture(Picture((original,)), "pnm")), original.samples.squeeze())


def test_pictures_in_a_row_are_pages():
    picture = read_picture(b"P2 1 1 255 7\nP5 # note\n2 1 255 ab")
    assert [page.samples.ravel().tolist() for page in picture.frames] == [[7], [97, 98]]
    assert picture.metadata.comment == "note"


def test_comments_among_plain_samples_are_kept():
    picture = read_picture(b"P2 # one\n2 1 3\n1 # two\n2\n# three\nP2 # four\n1 1 3 0\n")
    assert (picture.metadata.comment, picture.notes) == ("one\ntwo\nthree\nfour", ())


@pytest.mark.parametrize(
    ("line", "rest", "told"),
    [(b"MINE 1", b"", "MINE"), (b"TUPLTYPE HEIGHTS", b"", "HEIGHTS"), (b"", b"more", "4 bytes")],
)
def test_an_extra_piece_is_told(line, rest, told):
    (note,) = read_picture(b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 1\nMAXVAL 255\n" + line + b"\nENDHDR\n\7" + rest).notes
    assert told in note

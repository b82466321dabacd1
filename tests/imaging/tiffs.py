"""TIFF files for the tests to start from, and the way through a .nrq file."""

import io
import struct

import tifffile

from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.imaging.reading import read_picture
from nrq.imaging.writing import write_picture


def tiff(samples, **keywords):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **keywords)
    return file.getvalue()


def tiff_of(*pages, **keywords):
    """Each page is its samples and tifffile's keywords."""
    file = io.BytesIO()
    with tifffile.TiffWriter(file, **keywords) as writer:
        for samples, own in pages:
            writer.write(samples, metadata=None, **own)
    return file.getvalue()


def table(order, start, tags):
    """A directory that lies at `start`, and then its values. A tag is bytes, text, or a list of numbers."""
    rows, values = b"", b""
    for tag, value in sorted(tags.items()):
        if isinstance(value, list):
            kind, data = 4, struct.pack(f"{order}{len(value)}I", *value)
        else:
            kind, data = (2, value.encode() + b"\0") if isinstance(value, str) else (7, value)
        offset = struct.pack(order + "I", start + 6 + 12 * len(tags) + len(values))
        rows += struct.pack(order + "HHI", tag, kind, len(value) + (kind == 2))
        rows += offset if len(data) > 4 else data.ljust(4, b"\0")
        values += data + bytes(len(data) % 2) if len(data) > 4 else b""
    return struct.pack(order + "H", len(tags)) + rows + bytes(4) + values


def header(order, first):
    return (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", first)


def handmade(strip, width, height, tags):
    """One strip, at offset 8."""
    strip += bytes(len(strip) % 2)
    layout = {256: [width], 257: [height], 258: [8], 262: [1], 273: [8], 278: [height], 279: [len(strip)]}
    return header("<", 8 + len(strip)) + strip + table("<", 8 + len(strip), layout | tags)


def coded(data, **options):
    return encode_picture(read_picture(data), EncodeOptions(**options or {"lossless": True, "effort": 1}))


def through(data, format="tiff", notes=None, **keywords):
    picture = decode_picture(coded(data), **keywords)
    notes = [] if notes is None else notes
    notes += picture.notes
    return write_picture(picture, format, notes)


def parsed(data):
    return tifffile.TiffFile(io.BytesIO(data))

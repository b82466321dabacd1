"""A JPEG file -> one with the same scans, and only the metadata that decides how they are shown."""

import io
import math
import struct
from itertools import accumulate

from PIL.Image import Exif
from PIL.JpegImagePlugin import jpeg_factory
from PIL.MpoImagePlugin import MpoImageFile

from nrq.codec.stripping import stripped
from nrq.errors import PictureError
from nrq.imaging.files.jpeg import MP_ENTRIES
from nrq.imaging.orientation import ORIENTATION_TAG, take_orientation
from nrq.imaging.picture import EXIF_PREFIX, Metadata
from nrq.imaging.reading import read_outline
from nrq.methods.jpeg import markers

APP0, APP1, APP2, APP14, APP15, COM = 0xE0, 0xE1, 0xE2, 0xEE, 0xEF, 0xFE
JFIF, ICC, ADOBE, XMP, MPF = b"JFIF\0", b"ICC_PROFILE\0", b"Adobe", b"http://ns.adobe.com/xap/1.0/\0", b"MPF\0"
JFIF_BYTES, ADOBE_BYTES = 14, 12
# CIPA DC-007: the index of a file with several views.
MP_VERSION, MP_COUNT = 0xB000, 0xB001
MP_TYPES = {"Panorama": 0x020001, "Disparity": 0x020002, "Multi-Angle": 0x020003}
MP_REPRESENTATIVE = 1 << 29
MP_HEAD_BYTES, MP_ENTRY_BYTES = 50, 16
LONG, UNDEFINED = 4, 7


def stripped_jpeg(data: bytes, max_pixels: int | None = None) -> tuple[bytes, tuple[str, ...]]:
    """The file, and notes on what it lost besides plain metadata."""
    try:
        outline = read_outline(data, max_pixels)
    except PictureError:
        return b"".join(_picture_at(data, 0)), ("left out all that follows the first picture",)
    head, rest = _picture_at(data, 0)
    if len(outline.frames) == 1:
        return head + rest, outline.notes
    views = [(b"".join(_picture_at(data, start)), kind) for start, kind in _further_views(data)]
    return b"".join([head, _index(len(head), len(rest), views), rest, *(view for view, _ in views)]), outline.notes


def _picture_at(data: bytes, start: int) -> tuple[bytes, bytes]:
    """The segments that must come first, and the rest."""
    segments = list(markers.segments(data, start))

    def content(marker: int, label: bytes) -> bytes | None:
        bodies = (each.body for each in segments if each.marker == marker and each.body.startswith(label))
        return next((body.removeprefix(label) for body in bodies), None)

    kept, position, in_scans = [], start + 2, False
    for marker, begin, end, body in segments:
        if in_scans:
            kept.append(data[position:begin])
        if marker == APP14 and body.startswith(ADOBE):
            kept.append(_segment(marker, body[:ADOBE_BYTES]))
        elif not (APP0 <= marker <= APP15 or marker == COM) or (marker == APP2 and body.startswith(ICC)):
            kept.append(data[begin:end])
        position, in_scans = end, in_scans or marker == markers.SOS
    if not segments or segments[-1].marker != markers.EOI:
        kept.append(data[position:])  # a scan that is cut short
    metadata = Metadata(content(APP2, ICC), content(APP1, EXIF_PREFIX), content(APP1, XMP))
    return data[start : start + 2] + _jfif(content(APP0, JFIF)) + _exif(metadata), b"".join(kept)


def _jfif(content: bytes | None) -> bytes:
    """It says that the colours are YCbCr, and gives the shape of a pixel."""
    if content is None:
        return b""
    version, across, down = struct.unpack_from(">2sxHH", content.ljust(JFIF_BYTES, b"\0"))
    across, down = (across, down) if across and down else (1, 1)
    common = math.gcd(across, down)
    return _segment(APP0, JFIF + struct.pack(">2sxHHxx", version, across // common, down // common))


def _exif(metadata: Metadata) -> bytes:
    exif = Exif()
    exif.load(stripped(metadata).exif or b"")
    if (orientation := take_orientation(metadata)[1]) != 1:
        exif[ORIENTATION_TAG] = orientation
    return _segment(APP1, exif.tobytes()) if exif else b""


def _further_views(data: bytes) -> list[tuple[int, int]]:
    """The start and the type of each one that is read as a frame."""
    image = jpeg_factory(io.BytesIO(data))
    assert isinstance(image, MpoImageFile) and image.mpinfo
    views = []
    for number, entry in enumerate(image.mpinfo[MP_ENTRIES][1:], 1):
        for name, kind in MP_TYPES.items():
            if name in entry["Attribute"]["MPType"]:
                image.seek(number)
                views.append((image.offset, kind))
    return views


def _index(before: int, after: int, views: list[tuple[bytes, int]]) -> bytes:
    """The segment that lists the views, between `before` and `after` bytes of the first."""
    count = 1 + len(views)
    length = MP_HEAD_BYTES + count * MP_ENTRY_BYTES  # from the TIFF header on, where offsets count from
    starts = accumulate((len(view) for view, _ in views[:-1]), initial=length + after)
    entries = [(MP_REPRESENTATIVE | views[0][1], before + len(_segment(APP2, MPF)) + length + after, 0)]
    entries += [(kind, len(view), start) for (view, kind), start in zip(views, starts, strict=True)]
    fields = [
        struct.pack(">4sIH", b"MM\0*", 8, 3),
        struct.pack(">HHI4s", MP_VERSION, UNDEFINED, 4, b"0100"),
        struct.pack(">HHII", MP_COUNT, LONG, 1, count),
        struct.pack(">HHII4x", MP_ENTRIES, UNDEFINED, count * MP_ENTRY_BYTES, MP_HEAD_BYTES),
        *(struct.pack(">III4x", *entry) for entry in entries),
    ]
    return _segment(APP2, MPF + b"".join(fields))


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body

"""A JPEG file -> one with the same scans, and only the metadata that decides how they are shown."""

import math
import struct

from PIL.Image import Exif

from nrq.codec.stripping import stripped
from nrq.errors import PictureError
from nrq.imaging.files import jpeg_streams
from nrq.imaging.files.jpeg import contents_of
from nrq.imaging.files.jpeg_metadata import ADOBE, ICC, JFIF, XMP
from nrq.imaging.files.jpeg_segments import APP0, APP1, APP2, APP14, EOI, SOS, is_metadata, segment, segments
from nrq.imaging.orientation import ORIENTATION_TAG, take_orientation
from nrq.imaging.picture import EXIF_PREFIX, Metadata
from nrq.imaging.reading import read_outline
from nrq.imaging.sides import without_sides

JFIF_BYTES, ADOBE_BYTES = 14, 12


def stripped_jpeg(data: bytes, max_pixels: int | None = None) -> tuple[bytes, tuple[str, ...]]:
    """The file, and notes on what it lost besides plain metadata."""
    try:
        outline = without_sides(read_outline(data, max_pixels))
    except PictureError:
        return b"".join(_picture_at(data, 0)), ("left out all that follows the first picture",)
    head, rest = _picture_at(data, 0)
    if len(outline.frames) == 1:
        return head + rest, outline.notes
    views = [(b"".join(_picture_at(data, view.start)), view.type or 0) for view in contents_of(data).views[1:]]
    main_type = jpeg_streams.REPRESENTATIVE | (views[0][1] or jpeg_streams.PRIMARY)
    return jpeg_streams.joined(head, rest, main_type, views), outline.notes


def _picture_at(data: bytes, start: int) -> tuple[bytes, bytes]:
    """The segments that must come first, and the rest."""
    found = list(segments(data, start))

    def content(marker: int, label: bytes) -> bytes | None:
        bodies = (each.body for each in found if each.marker == marker and each.body.startswith(label))
        return next((body.removeprefix(label) for body in bodies), None)

    kept, position, in_scans = [], start + 2, False
    for marker, begin, end, body in found:
        if in_scans:
            kept.append(data[position:begin])
        if marker == APP14 and body.startswith(ADOBE):
            kept.append(segment(marker, body[:ADOBE_BYTES]))
        elif not is_metadata(marker) or (marker == APP2 and body.startswith(ICC)):
            kept.append(data[begin:end])
        position, in_scans = end, in_scans or marker == SOS
    if not found or found[-1].marker != EOI:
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
    return segment(APP0, JFIF + struct.pack(">2sxHHxx", version, across // common, down // common))


def _exif(metadata: Metadata) -> bytes:
    exif = Exif()
    exif.load(stripped(metadata).exif or b"")
    if (orientation := take_orientation(metadata)[1]) != 1:
        exif[ORIENTATION_TAG] = orientation
    return segment(APP1, exif.tobytes()) if exif else b""

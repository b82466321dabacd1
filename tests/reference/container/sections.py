"""container.md: Header, Checksum and Sections."""

import struct
import zlib
from dataclasses import dataclass, field

from tests.reference.fields import Fields, require

FIRST_MIXTURE, FIRST_LOSSLESS, JPEG, MIXTURE, LOSSLESS = 1, 2, 12, 13, 14
PADDING, FRAME, PLAYS, CODEBOOK, ICC, EXIF, XMP, PNG_COLOUR, TEXT, DPI = 0, 1, 2, 3, 4, 6, 8, 10, 12, 14
ORIGIN, PHOTOSHOP, EXTENDED_XMP, SEGMENTS, PAGES, SIDE_PICTURES, PREVIEW = range(16, 30, 2)


@dataclass
class File:
    method_id: int
    codebook_id: bytes
    size: int
    types: list = field(default_factory=list)  # of all its sections, in order
    frame_bodies: list = field(default_factory=list)
    sections: dict = field(default_factory=dict)  # the first body of each other type


def read_header(fields):
    """The method's ID, and the codebook's or None."""
    require(fields.bytes(4) == b"\x89NRQ" and fields.u8() == 1, "magic or format_version")
    method_id, has_codebook = divmod(fields.varint(), 2)
    return method_id, fields.bytes(8) if has_codebook else None


def read_file(data, method_ids):
    require(len(data) >= 4 and struct.unpack("<I", data[-4:])[0] == zlib.crc32(data[:-4]), "checksum")
    fields = Fields(data[:-4])
    file = File(*read_header(fields), len(data))
    require(file.method_id in method_ids, "method_id")
    while not fields.ended():
        kind, body = fields.varint(), Fields(fields.string())
        require(kind in (FRAME, CODEBOOK) or kind % 2 == 0, "an unknown required section")
        require(kind not in file.sections or kind > DPI, "a section twice")
        file.types.append(kind)
        if kind == FRAME:
            file.frame_bodies.append(body)
        else:
            file.sections.setdefault(kind, body)
    require(file.frame_bodies and len(file.types) <= 65792, "no frame, or too many sections")
    require(file.codebook_id or CODEBOOK not in file.sections, "a codebook that the header does not name")
    return file

"""BMP's headers, of Windows and of OS/2, and the colour space that the later ones state."""

import struct
from dataclasses import dataclass
from enum import Enum

import numpy as np

from nrq.errors import PictureError
from nrq.imaging import ledger
from nrq.imaging.picture import Metadata

FILE_HEADER_BYTES = 14
CORE, INFO, V3, V4, V5 = 12, 40, 56, 108, 124  # headers, by their sizes
WINDOWS_HEADERS = (INFO, 52, V3, V4, V5)
ALPHA_FIELDS = 6  # a compression of Windows CE
PLAIN_MASKS = {16: (0x7C00, 0x3E0, 0x1F), 24: (0xFF0000, 0xFF00, 0xFF), 32: (0xFF0000, 0xFF00, 0xFF)}
CALIBRATED, EMBEDDED, LINKED, SRGB, SYSTEM = bytes(4), b"DEBM", b"KNIL", b"BGRs", b" niW"
PERCEPTUAL = 4
INCHES_PER_METRE = 39.3701
PNG_FIXED_POINT = 100_000
D65 = (0.3127, 0.3290)


class Coding(Enum):
    """The values are Windows' numbers."""

    PLAIN = 0
    RLE8 = 1
    RLE4 = 2
    FIELDS = 3
    JPEG = 4
    PNG = 5
    RLE24 = -1  # OS/2's, which has JPEG's number


DEPTHS = {
    Coding.PLAIN: (1, 2, 4, 8, 16, 24, 32),
    Coding.RLE8: (8,),
    Coding.RLE4: (4,),
    Coding.FIELDS: (16, 24, 32),
    Coding.RLE24: (24,),
}


@dataclass(frozen=True)
class Header:
    fields: bytes  # padded with zeros to the longest header
    width: int
    height: int
    top_down: bool
    bits: int
    coding: Coding
    masks: tuple[int, ...]  # red, green, blue, and alpha if there is any
    palette: bytes  # blue, green and red of each colour
    end: int  # of the palette
    start: int  # of the pixels
    coded_bytes: int


def parse(data: bytes) -> Header:
    start, size = struct.unpack_from("<II", data, 10)
    end = FILE_HEADER_BYTES + size
    if len(data) < end:
        raise ValueError("it is cut short")
    is_windows = size in WINDOWS_HEADERS
    fields = data[FILE_HEADER_BYTES:end][: V5 if is_windows else INFO]
    if size == CORE:
        fields = struct.pack("<IiiHH", *struct.unpack("<I4H", fields))
    fields = fields.ljust(V5, b"\0")
    width, height, _, bits, compression, coded_bytes, colours = struct.unpack_from("<iiHHII8xI", fields, 4)
    coding = _coding(compression, bits)
    masks = struct.unpack_from("<4I", fields, INFO)
    if coding is Coding.FIELDS and size == INFO:
        count = 4 if compression == ALPHA_FIELDS else 3
        masks = (*struct.unpack_from(f"<{count}I", data, end), 0)[:4]
        end += 4 * count
    if coding is not Coding.FIELDS or not any(masks[:3]):
        masks = (*PLAIN_MASKS.get(bits, ()), masks[3] & 0xFF000000 if bits == 32 else 0)
    entry = 3 if size == CORE else 4
    palette_end = end + entry * (colours or (1 << bits if 0 < bits <= 8 else 0))
    if start <= end:  # some writers leave it out, or forget the palette
        start = palette_end if bits <= 8 else end
    entries = data[end : min(palette_end, start)]
    palette = np.frombuffer(entries, np.uint8, len(entries) // entry * entry).reshape(-1, entry)[:256, :3].tobytes()
    masks = masks if masks[-1] else masks[:-1]
    return Header(
        fields, width, abs(height), height < 0, bits, coding, masks, palette, end + len(entries), start, coded_bytes
    )


def _coding(compression: int, bits: int) -> Coding:
    if (compression, bits) == (Coding.JPEG.value, 24):
        return Coding.RLE24
    if (compression, bits) == (Coding.FIELDS.value, 1):
        kind = "OS/2's Huffman coding"
    elif compression > ALPHA_FIELDS:
        kind = f"compression {compression}"
    else:
        coding = Coding.FIELDS if compression == ALPHA_FIELDS else Coding(compression)
        if coding not in DEPTHS or bits in DEPTHS[coding]:
            return coding
        kind = f"{bits} bits a pixel"
    raise PictureError(f"is an unsupported kind of BMP, with {kind}: convert it to PNG first")


def profile_span(header: Header) -> slice:
    """Where the profile, or its file's name, lies."""
    offset, length = struct.unpack_from("<II", header.fields, 112)
    length *= header.fields[56:60] in (EMBEDDED, LINKED)
    return slice(FILE_HEADER_BYTES + offset, FILE_HEADER_BYTES + offset + length) if length else slice(0, 0)


def metadata_of(header: Header, data: bytes, notes: list[str]) -> Metadata:
    across, down = struct.unpack_from("<ii", header.fields, 24)
    dpi = (across / INCHES_PER_METRE, down / INCHES_PER_METRE) if min(across, down) > 0 else None
    space, span = header.fields[56:60], profile_span(header)
    if space == CALIBRATED:
        return Metadata(png_colour=_calibration(header.fields, notes), dpi=dpi)
    if space == EMBEDDED and span.stop <= len(data):
        return Metadata(icc=data[span] or None, dpi=dpi)
    if space == EMBEDDED:
        notes.append("left out the ICC profile, which is cut short")
    elif space == LINKED:
        name = ledger.name_of(data[span].partition(b"\0")[0].rpartition(b"\\")[2])
        notes.append(f"left out the link to an ICC profile in another file: {name}")
    elif space not in (SRGB, SYSTEM):
        notes.append(f"left out the unknown colour space {ledger.name_of(space[::-1])}")
    return Metadata(dpi=dpi)


def _calibration(fields: bytes, notes: list[str]) -> tuple[tuple[str, bytes], ...]:
    """As PNG's chunks. The primaries are XYZ, but most writers give chromaticities, which state no white."""
    primaries = np.frombuffer(fields, "<u4", 9, 60).reshape(3, 3) / 2**30
    gammas = set(struct.unpack_from("<3I", fields, 96))
    chunks = []
    if len(gammas) == 1 and min(gammas) >= 1 << 8:
        chunks.append(("gAMA", round(PNG_FIXED_POINT * 2**16 / min(gammas)).to_bytes(4)))
    elif any(gammas):
        notes.append("left out the gammas of red, green and blue, which differ or are out of range")
    if (sums := primaries.sum(axis=1, keepdims=True)).all():
        white = D65 if np.allclose(sums, 1, atol=0.01) else primaries.sum(axis=0)[:2] / sums.sum()
        points = np.vstack([white, primaries[:, :2] / sums])
        chunks.append(("cHRM", np.rint(points * PNG_FIXED_POINT).astype(">u4").tobytes()))
    return tuple(chunks)


def as_version_5(data: bytes, has_alpha: bool, icc: bytes) -> bytes:
    """A file with the plain header, given the one that has room for alpha and a profile."""
    fields, body = bytearray(data[FILE_HEADER_BYTES:][:INFO].ljust(V5, b"\0")), data[FILE_HEADER_BYTES + INFO :]
    struct.pack_into("<I", fields, 0, V5)
    if has_alpha:
        struct.pack_into("<I", fields, 16, Coding.FIELDS.value)
        struct.pack_into("<4I", fields, INFO, *PLAIN_MASKS[32], 0xFF000000)
    fields[56:60] = EMBEDDED if icc else SRGB
    struct.pack_into("<3I", fields, 108, PERCEPTUAL, V5 + len(body) if icc else 0, len(icc))
    start = int.from_bytes(data[10:14], "little") + V5 - INFO
    return b"".join([struct.pack("<2sI4xI", b"BM", len(data) + V5 - INFO + len(icc), start), fields, body, icc])

"""Metadata <-> a JPEG's APP and COM segments."""

import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator

from nrq.imaging import extended_xmp, ledger, pil, pixel_shape, xmp_claims
from nrq.imaging.files.jpeg_segments import APP0, APP1, APP2, APP13, COM, MAX_BODY_BYTES, Segment, is_metadata, segment
from nrq.imaging.picture import COMMENT, EXIF_PREFIX, Metadata

JFIF, ICC, MPF, ADOBE, PHOTOSHOP = b"JFIF\0", b"ICC_PROFILE\0", b"MPF\0", b"Adobe", b"Photoshop 3.0\0"
EXIF, XMP, EXTENDED_XMP = b"Exif\0", b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
JFIF_FIELDS = struct.Struct(">2sBHHBB")  # version, unit, densities, the thumbnail's size
EXTENSION_FIELDS = struct.Struct(">32sII")  # GUID, whole length, offset
NO_UNIT, INCH, CENTIMETRE = range(3)
UNITS_IN_AN_INCH = {INCH: 1, CENTIMETRE: 2.54}
MAX_ICC_SEGMENTS = 255
# By the number of their APP marker. What is in neither table is a vendor's.
STANDARD = {0: (JFIF,), 1: (EXIF, XMP, EXTENDED_XMP), 2: (ICC, MPF), 13: (PHOTOSHOP,), 14: (ADOBE,)}
# These describe the file's own bytes, or its samples as they were coded.
UNKEPT = {
    (0, b"JFXX\0"): "JFIF's thumbnail",
    (1, b"G3FAX"): "the fax header",
    (4, b"SCALADO"): "Scalado's index of the scan",
    (6, b"NITF"): "the NITF header",
    (8, b"SPIFF\0"): "the SPIFF header",
    (8, b"SEAL\0"): "the SEAL signature",
    (9, b"SEAL\0"): "the SEAL signature",
    (11, b"HDR_RI "): "JPEG-HDR's ratio picture",
    (11, b"JP"): f"{xmp_claims.CREDENTIALS} or other boxes in APP11",
}


def parse(segments: Iterable[Segment], notes: list[str]) -> Metadata:
    contents: defaultdict[bytes, list[bytes]] = defaultdict(list)
    comments, vendors = [], []
    for marker, _, _, body in segments:
        if not is_metadata(marker) or not body.strip(b"\0"):
            continue
        if marker == COM:
            comments.append((COMMENT, pil.text_of(body, notes)))
        elif label := _standard_label(marker - APP0, body):
            contents[label].append(body[len(label) :])
        elif what := _unkept(marker - APP0, body):
            notes.append(f"left out {what}")
        else:
            vendors.append((marker - APP0, body))
    xmp = _first(contents[XMP], "XMP", notes)
    jfif = (_first(contents[JFIF], "JFIF", notes) or b"").ljust(JFIF_FIELDS.size, b"\0")
    _, unit, across, down, *thumbnail = JFIF_FIELDS.unpack_from(jfif)
    if all(thumbnail):
        notes.append("left out JFIF's thumbnail")
    scale = UNITS_IN_AN_INCH.get(unit, 0)
    metadata = Metadata(
        icc=_profile(contents[ICC], notes),
        exif=_exif(contents[EXIF], notes),
        xmp=xmp,
        text=tuple(comments),
        dpi=(float(across * scale), float(down * scale)) if across * down * scale else None,
        photoshop=b"".join(contents[PHOTOSHOP]) or None,
        extended_xmp=_extension(contents[EXTENDED_XMP], xmp or b"", notes),
        segments=tuple(vendors),
    )
    return pixel_shape.with_densities(metadata, across, down) if unit == NO_UNIT else metadata


def _standard_label(number: int, body: bytes) -> bytes | None:
    return next((label for label in STANDARD.get(number, ()) if body.startswith(label)), None)


def _unkept(number: int, body: bytes) -> str | None:
    return next((what for (its, label), what in UNKEPT.items() if its == number and body.startswith(label)), None)


def _first(copies: list[bytes], what: str, notes: list[str]) -> bytes | None:
    if len(set(copies)) > 1:
        notes.append(f"left out a second copy of {what}")
    return copies[0] or None if copies else None


def _exif(contents: list[bytes], notes: list[str]) -> bytes | None:
    """A segment with no TIFF header goes on from the one before."""
    copies: list[list[bytes]] = []
    for content in contents:
        if not copies or content.startswith((b"II*\0", b"MM\0*"), 1):
            copies.append([])
        copies[-1].append(content[1:])
    return _first([b"".join(pieces) for pieces in copies], "EXIF", notes)


def _profile(contents: list[bytes], notes: list[str]) -> bytes | None:
    """Each segment starts with its number and their count."""
    numbered: defaultdict[bytes, list[bytes]] = defaultdict(list)
    for content in contents:
        numbered[content[:1]].append(content[2:])
    if contents and len(numbered) < int.from_bytes(contents[0][1:2]):
        notes.append("left out the ICC profile, which is incomplete")
        return None
    return b"".join(_first(numbered[number], "the ICC profile", notes) or b"" for number in sorted(numbered)) or None


def _extension(contents: list[bytes], xmp: bytes, notes: list[str]) -> bytes | None:
    if not contents:
        return None
    guid, pieces, length = extended_xmp.guid_in(xmp), {}, 0
    for content in contents:
        if guid and content.startswith(guid) and len(content) >= EXTENSION_FIELDS.size:
            _, length, offset = EXTENSION_FIELDS.unpack_from(content)
            pieces[offset] = content[EXTENSION_FIELDS.size :]
        else:
            notes.append("left out extended XMP that the file's XMP does not name")
    extension = b"".join(pieces[offset] for offset in sorted(pieces))
    if len(extension) != length:
        notes.append("left out extended XMP, which is incomplete")
        return None
    return extension or None


def written(metadata: Metadata, notes: list[str], *, needs_jfif: bool) -> bytes:
    jfif = _jfif(metadata, notes)
    chunks = [segment(APP0, JFIF + jfif)] if needs_jfif or metadata.dpi or pixel_shape.densities(metadata) else []
    exif = _pieces(metadata.exif, len(EXIF_PREFIX))
    if len(exif) > 1:
        notes.append("EXIF takes several JPEG segments, of which some programs read only the first")
    chunks += (segment(APP1, EXIF_PREFIX + piece) for piece in exif)
    chunks += _xmp_segments(extended_xmp.fitted(metadata, MAX_BODY_BYTES - len(XMP), notes))
    profile = _pieces(metadata.icc, len(ICC) + 2)
    if len(profile) > MAX_ICC_SEGMENTS:
        notes.append("left out the ICC profile, which is too large for JPEG")
    else:
        chunks += (segment(APP2, ICC + bytes([n, len(profile)]) + piece) for n, piece in enumerate(profile, 1))
    chunks += (segment(APP13, PHOTOSHOP + piece) for piece in _pieces(metadata.photoshop, len(PHOTOSHOP)))
    for number, body in metadata.segments:  # a crafted .nrq file may hold any
        if len(body) > MAX_BODY_BYTES or _standard_label(number, body) or _unkept(number, body):
            notes.append(f"left out segment APP{number} ({ledger.name_of(body[:8])}), which JPEG has no place for")
        else:
            chunks.append(segment(APP0 + number, body))
    for keyword, text in metadata.text:
        if keyword == COMMENT:
            chunks += (segment(COM, piece) for piece in _comment_pieces(text.encode(errors="replace")))
    return b"".join(chunks)


def _jfif(metadata: Metadata, notes: list[str]) -> bytes:
    unit, densities = NO_UNIT, pixel_shape.densities(metadata) or (1, 1)
    if dpi := metadata.dpi:
        errors = {
            each: sum(abs(round(value / scale) * scale - value) for value in dpi)
            for each, scale in UNITS_IN_AN_INCH.items()
            if all(0 < round(value / scale) <= 0xFFFF for value in dpi)
        }
        if errors:
            unit = INCH if errors.get(INCH, 1) < 0.05 else min(errors, key=errors.__getitem__)  # PNG's are a little off
            densities = round(dpi[0] / UNITS_IN_AN_INCH[unit]), round(dpi[1] / UNITS_IN_AN_INCH[unit])
        else:
            notes.append("left out the resolution, which is out of JPEG's range")
    return JFIF_FIELDS.pack(b"\1\1", unit, *densities, 0, 0)


def _xmp_segments(metadata: Metadata) -> Iterator[bytes]:
    if not metadata.xmp:
        return
    yield segment(APP1, XMP + metadata.xmp)
    extension, offset = metadata.extended_xmp or b"", 0
    for piece in _pieces(extension, len(EXTENDED_XMP) + EXTENSION_FIELDS.size):
        fields = EXTENSION_FIELDS.pack(extended_xmp.guid_in(metadata.xmp), len(extension), offset)
        yield segment(APP1, EXTENDED_XMP + fields + piece)
        offset += len(piece)


def _pieces(content: bytes | None, header_bytes: int) -> list[bytes]:
    room = MAX_BODY_BYTES - header_bytes
    return [content[start : start + room] for start in range(0, len(content), room)] if content else []


def _comment_pieces(text: bytes) -> Iterator[bytes]:
    """Cut between characters."""
    start = 0
    while piece := text[start : start + MAX_BODY_BYTES].decode(errors="ignore").encode():
        yield piece
        start += len(piece)

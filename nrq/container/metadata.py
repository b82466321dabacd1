"""Metadata <-> the bodies of its sections."""

import math
import struct
from collections.abc import Iterable, Mapping
from contextlib import suppress

from nrq.container import limits
from nrq.container.fields import Reader, packed, string
from nrq.container.sections import Extra, Section
from nrq.errors import FormatError, LimitError, PictureError
from nrq.imaging.picture import Metadata

SECTIONS = (Section.ICC, Section.EXIF, Section.XMP, Section.PNG_COLOUR, Section.TEXT, Section.DPI)
_APP_NUMBERS = {f"APP{number}": number for number in range(16)}
_DPI = struct.Struct("<dd")
_SURROGATES = "surrogatepass"  # text read from a damaged source may hold lone ones, and is kept as it is


def write_metadata(metadata: Metadata) -> dict[int, bytes]:
    if metadata.dpi and not _is_resolution(metadata.dpi):
        raise PictureError(f"a resolution of {metadata.dpi} dots per inch cannot be kept")
    present = contents_of(metadata)
    limits.check(sum(map(len, present.values())), limits.MAX_METADATA_BYTES, "bytes of metadata")
    return {section: packed(content) for section, content in present.items()}


def contents_of(metadata: Metadata) -> dict[int, bytes]:
    contents: dict[int, bytes | None] = {
        Section.ICC: metadata.icc,
        Section.EXIF: metadata.exif,
        Section.XMP: metadata.xmp,
        Section.PNG_COLOUR: _write_entries(metadata.png_colour),
        Section.TEXT: _write_entries((key, text.encode(errors=_SURROGATES)) for key, text in metadata.text),
        Section.DPI: _DPI.pack(*metadata.dpi) if metadata.dpi else None,
        Extra.PHOTOSHOP: metadata.photoshop,
        Extra.EXTENDED_XMP: metadata.extended_xmp,
        Extra.SEGMENTS: _write_entries((f"APP{number}", content) for number, content in metadata.segments),
    }
    return {section: content for section, content in contents.items() if content}


def read_metadata(bodies: Mapping[int, memoryview]) -> Metadata:
    contents: dict[int, bytes] = {}
    allowance = limits.MAX_METADATA_BYTES
    for section in SECTIONS:
        if section in bodies:
            contents[section] = Reader(bodies[section]).packed(allowance, "the metadata")
            allowance -= len(contents[section])
    for extra in Extra:
        if extra in bodies:
            with suppress(FormatError, LimitError):
                contents[extra] = Reader(bodies[extra]).packed(allowance, "the metadata")
                allowance -= len(contents[extra])
    return Metadata(
        icc=contents.get(Section.ICC),
        exif=contents.get(Section.EXIF),
        xmp=contents.get(Section.XMP),
        png_colour=_read_entries(contents.get(Section.PNG_COLOUR, b"")),
        text=tuple((key, _text(value)) for key, value in _read_entries(contents.get(Section.TEXT, b""))),
        dpi=_read_dpi(contents[Section.DPI]) if Section.DPI in contents else None,
        photoshop=contents.get(Extra.PHOTOSHOP) or None,
        extended_xmp=contents.get(Extra.EXTENDED_XMP) or None,
        segments=_read_segments(contents.get(Extra.SEGMENTS, b"")),
    )


def _write_entries(entries: Iterable[tuple[str, bytes]]) -> bytes:
    written = [string(key.encode(errors=_SURROGATES)) + string(value) for key, value in entries]
    limits.check(len(written), limits.MAX_METADATA_ENTRIES, "entries of metadata")
    return b"".join(written)


def _read_entries(content: bytes) -> tuple[tuple[str, bytes], ...]:
    reader, entries = Reader(content), []
    while reader.remaining:
        entries.append((_text(bytes(reader.string())), bytes(reader.string())))
        limits.check(len(entries), limits.MAX_METADATA_ENTRIES, "entries of metadata")
    return tuple(entries)


def _read_segments(content: bytes) -> tuple[tuple[int, bytes], ...]:
    try:
        return tuple((_APP_NUMBERS[key], value) for key, value in _read_entries(content))
    except (FormatError, LimitError, KeyError):
        return ()


def _text(encoded: bytes) -> str:
    try:
        return encoded.decode(errors=_SURROGATES)
    except UnicodeDecodeError:
        raise FormatError("damaged: a text in the metadata is not UTF-8") from None


def _read_dpi(content: bytes) -> tuple[float, float]:
    if len(content) != _DPI.size or not _is_resolution(_DPI.unpack(content)):
        raise FormatError("damaged: the resolution is invalid")
    across, down = _DPI.unpack(content)
    return across, down


def _is_resolution(dpi: tuple[float, ...]) -> bool:
    return all(0 <= value < math.inf for value in dpi)

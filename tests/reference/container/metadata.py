"""container.md: the sections that the samples do not depend on, Origin and Pages among them."""

import math
import struct
from contextlib import suppress
from dataclasses import dataclass

from tests.reference.container.sections import (
    DPI,
    EXTENDED_XMP,
    ICC,
    ORIGIN,
    PAGES,
    PHOTOSHOP,
    PLAYS,
    PNG_COLOUR,
    SEGMENTS,
    TEXT,
)
from tests.reference.fields import Fields, Rejected, require

MOST_METADATA = 2**26
APP_NAMES = [f"APP{number}" for number in range(16)]


@dataclass
class Page:
    band: bool = False
    icc: bytes = None  # empty if the frame has no profile, and None if it has the file's
    exif: bytes = None


def read_plays(sections):
    if PLAYS not in sections:
        return 0
    plays = sections[PLAYS].varint()
    require(sections[PLAYS].ended(), "bytes after the plays")
    return plays


def read_metadata(sections):
    """By section type, with the bytes that it counts for."""
    metadata = {kind: body.packed() for kind, body in sections.items() if ICC <= kind <= DPI}
    size = sum(map(len, metadata.values()))
    require(size <= MOST_METADATA, "the size of the metadata")
    if PNG_COLOUR in metadata:
        metadata[PNG_COLOUR] = read_entries(metadata[PNG_COLOUR])
    if TEXT in metadata:
        metadata[TEXT] = [(key, utf8(value)) for key, value in read_entries(metadata[TEXT])]
    if DPI in metadata:
        require(len(metadata[DPI]) == 16, "the size of the resolution")
        metadata[DPI] = struct.unpack("<dd", metadata[DPI])
        require(all(math.isfinite(value) and value >= 0 for value in metadata[DPI]), "the resolution")
    for kind in sorted({PHOTOSHOP, EXTENDED_XMP, SEGMENTS} & set(sections)):
        with suppress(Rejected):
            content = sections[kind].packed()
            require(size + len(content) <= MOST_METADATA, "the size of the metadata")
            metadata[kind] = read_segments(content) if kind == SEGMENTS else content
            size += len(content)
    return metadata, size


def read_segments(content):
    entries = read_entries(content)
    require(all(name in APP_NAMES for name, _ in entries), "a segment's name")
    return entries


def read_entries(content):
    fields, entries = Fields(content), []
    while not fields.ended():
        entries.append((utf8(fields.string()), fields.string()))
    require(len(entries) <= 65536, "too many entries")
    return entries


def utf8(encoded):
    try:
        return encoded.decode("utf-8", "surrogatepass")
    except UnicodeDecodeError as error:
        raise Rejected("UTF-8") from error


def read_origin(file):
    """The format and the suffix, or None."""
    body = file.sections[ORIGIN].data if file.types[0] == ORIGIN else b""
    return (body[0], body[1:]) if 1 <= len(body) <= 256 and body[0] <= 6 else None


def read_pages(sections, frames):
    """One for each frame, or none."""
    with suppress(Rejected):
        require(PAGES in sections, "no pages")
        fields = Fields(sections[PAGES].packed())
        count, pages = fields.varint(), []
        require(count <= 2 * len(frames), "too many values")
        values = [None, *(fields.string() for _ in range(count))]
        for frame in frames:
            flags, icc, exif = fields.varint(), fields.varint(), fields.varint()
            require(max(icc, exif) <= count, "no such value")
            pages.append(Page(bool(flags % 2 and frame.alpha), values[icc], values[exif]))
        return pages
    return []

"""A slow second reader of .nrq and .nrqc. It follows container.md, codebook.md and references.md, without nrq.

`decode(data, methods, codebooks)` is given a `Method` for each method ID that it may meet, and the bytes of the .nrqc
files that it may need. Whatever the specification says to reject raises `Rejected`.
"""

import struct
import zlib
from contextlib import suppress
from dataclasses import dataclass, field

from tests.reference.container.codebook import Codebook, codebook_of
from tests.reference.container.frames import Frame as Frame
from tests.reference.container.frames import check_cost, check_limits, check_runs, read_frame_header
from tests.reference.container.frames import read_size_and_format as read_size_and_format
from tests.reference.container.frames import work_of as work_of
from tests.reference.container.metadata import MOST_METADATA, read_metadata, read_origin, read_pages, read_plays
from tests.reference.container.sections import (
    CODEBOOK,
    ICC,
    JPEG,
    PNG_COLOUR,
    PREVIEW,
    SIDE_PICTURES,
    read_file,
    read_header,
)
from tests.reference.container.sections import DPI as DPI
from tests.reference.container.sections import EXIF as EXIF
from tests.reference.container.sections import EXTENDED_XMP as EXTENDED_XMP
from tests.reference.container.sections import FIRST_LOSSLESS as FIRST_LOSSLESS
from tests.reference.container.sections import FIRST_MIXTURE as FIRST_MIXTURE
from tests.reference.container.sections import FRAME as FRAME
from tests.reference.container.sections import LOSSLESS as LOSSLESS
from tests.reference.container.sections import MIXTURE as MIXTURE
from tests.reference.container.sections import ORIGIN as ORIGIN
from tests.reference.container.sections import PAGES as PAGES
from tests.reference.container.sections import PHOTOSHOP as PHOTOSHOP
from tests.reference.container.sections import PLAYS as PLAYS
from tests.reference.container.sections import SEGMENTS as SEGMENTS
from tests.reference.container.sections import TEXT as TEXT
from tests.reference.container.sections import XMP as XMP
from tests.reference.container.tiles import Method, decode_frames, read_payloads
from tests.reference.fields import Fields, Rejected, require
from tests.reference.fields import ceil as ceil

GAIN_MAP, DEPTH_MAP = 0, 1


@dataclass
class Picture:
    frames: list
    payloads: list  # by frame
    book: Codebook
    counted: list  # towards the limits on pixels and work
    plays: int
    metadata: dict  # by section type
    metadata_size: int
    origin: tuple
    pages: list
    sides: list = field(default_factory=list)  # pairs of a kind and a Picture


def read(file, methods, codebooks):
    """All but the frames' samples and the side pictures."""
    frames = [read_frame_header(body, file.method_id) for body in file.frame_bodies]
    check_runs(frames)
    check_limits(frames)
    book = codebook_of(file, methods, codebooks)
    counted = frames + (book.sheets if CODEBOOK in file.sections else [])
    check_cost(counted, file.size)
    payloads = [read_payloads(*each, methods[file.method_id]) for each in zip(frames, file.frame_bodies, strict=True)]
    described = read_plays(file.sections), *read_metadata(file.sections), read_origin(file)
    return Picture(frames, payloads, book, counted, *described, read_pages(file.sections, frames))


def decode(data, methods, codebooks=()):
    file = read_file(data, methods)
    picture = read(file, methods, codebooks)
    decode_frames(picture.frames, picture.payloads, methods, file.method_id, picture.book)
    if SIDE_PICTURES in file.sections:
        with suppress(Rejected):
            picture.sides = decode_sides(file, picture, without_jpeg(methods), codebooks)
    return picture


def first_payload(data, method_id, codebooks=()):
    """With the codebook's arrays. It is for `jpeg`, and for `mixture` of one part, with no base or sheets."""
    methods = {method_id: Method("channels", 65536, None)}
    picture = read(read_file(data, methods), methods, codebooks)
    return picture.payloads[0][0], picture.book.arrays


def without_jpeg(methods):
    return {number: method for number, method in methods.items() if number != JPEG}


# Side pictures


def decode_sides(file, outer, methods, codebooks):
    fields, entries = file.sections[SIDE_PICTURES], []
    while not fields.ended():
        entries.append((fields.varint(), fields.string()))
    require(len(entries) <= 16, "too many side pictures")
    sides = []
    for kind, data in entries:
        if kind in (GAIN_MAP, DEPTH_MAP):
            inner = read_file(data, methods)
            side = read(inner, methods, codebooks)
            require(len(side.frames) == 1 and CODEBOOK not in inner.sections and not side.pages, "a side's sections")
            sides.append((kind, side))
            together = [outer, *(each for _, each in sides)]
            check_cost([frame for each in together for frame in each.counted], file.size)
            require(sum(each.metadata_size for each in together) <= MOST_METADATA, "the size of the metadata")
            decode_frames(side.frames, side.payloads, methods, inner.method_id, side.book)
    return sides


# Preview


def decode_preview(start, methods, codebooks=()):
    """The preview, with the colour sections that it inherits, and the full size. Rejected means that it is absent."""
    fields, sections = Fields(start), {}
    read_header(fields)
    while PREVIEW not in sections:
        kind = fields.varint()
        require(kind in (ICC, PNG_COLOUR, PREVIEW) and kind not in sections, "another section first")
        sections[kind] = Fields(fields.string())
        require(len(sections[kind].data) <= 2**26, "the size of a section")
    body = sections.pop(PREVIEW).data
    require(body[-4:] == struct.pack("<I", zlib.crc32(start[: fields.at - 4])), "the preview's checksum")
    body = Fields(body[:-4])
    width, height = body.varint(), body.varint()
    picture = decode(body.rest(), without_jpeg(methods), codebooks)
    frame, *others = picture.frames
    require(not others and max(width, height) <= 2**24, "frames or full size")
    require(frame.width <= min(width, 1024) and frame.height <= min(height, 1024), "the preview's size")
    picture.metadata |= read_metadata(sections)[0]
    return picture, (width, height)

"""The JPEG streams that follow each other in one file, and their index (MPF: CIPA DC-007)."""

import re
import struct
from contextlib import suppress
from itertools import accumulate, islice
from typing import NamedTuple

from nrq.errors import PictureError
from nrq.imaging import ledger
from nrq.imaging.files.jpeg_metadata import MPF
from nrq.imaging.files.jpeg_segments import APP2, EOI, START, Segment, segment, segments

UNDEFINED, PRIMARY, GAIN_MAP = 0, 0x030000, 0x050000  # types of picture
PREVIEWS, VIEWS = range(0x010000, 0x020000), range(0x020001, 0x020004)
REPRESENTATIVE, TYPE_MASK = 1 << 29, 0xFFFFFF
VERSION_TAG, COUNT_TAG, ENTRIES_TAG = 0xB000, 0xB001, 0xB002
HEAD_BYTES, ENTRY_BYTES, TAG_BYTES = 50, 16, 12
LONG, BYTES = 4, 7
MAX_SEGMENTS, MAX_UNLISTED = 1 << 17, 16
_PADDING = re.compile(rb"\0*+")


class Stream(NamedTuple):
    start: int
    end: int
    segments: list[Segment]
    type: int | None  # None if the index does not list it

    @property
    def is_whole(self) -> bool:
        return bool(self.segments) and self.segments[-1].marker == EOI


def find(data: bytes, notes: list[str]) -> list[Stream]:
    """The first is the main picture. Where the index is missing or wrong, a stream is sought after the one before."""
    streams: list[Stream] = []
    between: list[bytes] = []
    allowance = MAX_SEGMENTS

    def add(start: int, type: int | None) -> None:
        nonlocal allowance
        found = list(islice(segments(data, start), allowance))
        if not (allowance := allowance - len(found)):
            raise PictureError(f"is an unsupported JPEG file: it has {MAX_SEGMENTS:,} segments or more")
        between.append(data[streams[-1].end : start] if streams else b"")
        streams.append(Stream(start, found[-1].end if found else start + 2, found, type))

    def next_start() -> int | None:
        padding = _PADDING.match(data, streams[-1].end)
        return padding.end() if padding and data.startswith(START, padding.end()) else None

    add(0, PRIMARY)
    for listed, type in sorted(_listed(streams[0].segments)):
        if start := listed if listed >= streams[-1].end and data.startswith(START, listed) else next_start():
            add(start, type)
        elif type in VIEWS and (streams[-1].end < len(data) or not streams[-1].is_whole):
            raise ValueError("a view is not where the index puts it")
        elif type in VIEWS:
            notes.append("its index lists views that are not in the file")
    for _ in range(MAX_UNLISTED):
        if start := next_start():
            add(start, None)
    if streams[-1].is_whole:
        between.append(data[streams[-1].end :].removeprefix(bytes([0xFF, EOI])))  # some writers end twice
    notes += ledger.trailing(b"".join(between))
    return streams


def _listed(main: list[Segment]) -> list[tuple[int, int]]:
    """The start and the type of each further stream."""
    index = next((each for each in main if each.marker == APP2 and each.body.startswith(MPF)), None)
    if index is None:
        return []
    tiff, base = index.body[len(MPF) :], index.start + 4 + len(MPF)
    order = "<" if tiff.startswith(b"II") else ">"
    with suppress(struct.error):
        (directory,) = struct.unpack_from(order + "I", tiff, 4)
        for number in range(struct.unpack_from(order + "H", tiff, directory)[0]):
            tag, _, length, start = struct.unpack_from(order + "HHII", tiff, directory + 2 + number * TAG_BYTES)
            if tag == ENTRIES_TAG:
                entries = struct.iter_unpack(order + "III4x", tiff[start + ENTRY_BYTES : start + length])
                return [(base + offset, attributes & TYPE_MASK) for attributes, _, offset in entries]
    return []


def joined(head: bytes, rest: bytes, type: int, others: list[tuple[bytes, int]]) -> bytes:
    """A main picture with the index between its two parts, and then the other streams. Each has a type."""
    count = 1 + len(others)
    length = HEAD_BYTES + count * ENTRY_BYTES  # from the TIFF header on, where offsets count from
    starts = accumulate((len(stream) for stream, _ in others[:-1]), initial=length + len(rest))
    entries = [(type, len(head) + len(segment(APP2, MPF)) + length + len(rest), 0)]
    entries += [(its_type, len(stream), start) for (stream, its_type), start in zip(others, starts, strict=True)]
    fields = [
        struct.pack(">4sIH", b"MM\0*", 8, 3),
        struct.pack(">HHI4s", VERSION_TAG, BYTES, 4, b"0100"),
        struct.pack(">HHII", COUNT_TAG, LONG, 1, count),
        struct.pack(">HHII4x", ENTRIES_TAG, BYTES, count * ENTRY_BYTES, HEAD_BYTES),
        *(struct.pack(">III4x", *entry) for entry in entries),
    ]
    return b"".join([head, segment(APP2, MPF + b"".join(fields)), rest, *(stream for stream, _ in others)])

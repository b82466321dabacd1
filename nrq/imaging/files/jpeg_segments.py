"""The segments of a JPEG (ITU-T T.81, annex B)."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

START = b"\xff\xd8\xff"
DHT, DAC, SOI, EOI, SOS, DQT, DNL, DRI = 0xC4, 0xCC, 0xD8, 0xD9, 0xDA, 0xDB, 0xDC, 0xDD
APP0, APP1, APP2, APP13, APP14, APP15, COM = 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xEF, 0xFE
FRAME_MARKERS = frozenset(range(0xC0, 0xD0)) - {DHT, 0xC8, DAC}
PACKAGING = FRAME_MARKERS | {DHT, DAC, DQT, DRI, DNL, SOS, EOI}
MAX_BODY_BYTES = 65533
MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")  # of those that end a scan


class Segment(NamedTuple):
    marker: int
    start: int  # of the marker
    end: int
    body: bytes


def segments(data: bytes, start: int = 0) -> Iterator[Segment]:
    """From a picture's SOI to its EOI, which is the last. Scans, fill bytes and junk lie between them."""
    position = start + 2
    while (found := MARKER.search(data, position)) and (marker := data[found.end() - 1]) != SOI:
        length = 0 if marker == EOI else max(int.from_bytes(data[found.end() : found.end() + 2]), 2)
        position = min(found.end() + length, len(data))
        yield Segment(marker, found.start(), position, data[found.end() + 2 : position])
        if marker == EOI:
            return


def segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def is_metadata(marker: int) -> bool:
    return APP0 <= marker <= APP15 or marker == COM


def is_unknown(marker: int) -> bool:
    return not is_metadata(marker) and marker not in PACKAGING

"""EXIF's orientation, sizes and thumbnail, and GeoTIFF's tags. Nothing moves, because makers' notes hold offsets."""

import struct
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from nrq.imaging.geometry.change import Change, Size
from nrq.imaging.orientation import ENTRY_BYTES, ORIENTATION_TAG

SHORT, LONG, DOUBLE = 3, 4, 12
NUMBERS = {SHORT: "H", LONG: "I", 13: "I"}  # the last is a directory's offset
EXIF_DIRECTORY, THUMBNAIL_START, THUMBNAIL_LENGTH = 0x8769, 0x0201, 0x0202
STRIP_START, STRIP_LENGTH = 0x0111, 0x0117  # of an uncompressed thumbnail
SIZES = ((0x0100, 0x0101), (0xA002, 0xA003))  # ImageWidth, PixelXDimension
RESOLUTIONS = ((0x011A, 0x011B), (0xA20E, 0xA20F))  # XResolution, FocalPlaneXResolution
SUBJECTS = (0x9214, 0xA214)  # SubjectArea, SubjectLocation
TIE_POINTS, TRANSFORMATION, CAMERA_MODEL = 33922, 34264, 50844  # the last is rational polynomial coefficients


class _Directory:
    """The entries that lie within the data. Viewers pass over broken EXIF, and so does this."""

    def __init__(self, data: bytearray, start: int | None = None) -> None:
        self.data, self.order = data, "<" if data.startswith(b"II") else ">"
        start = self.offset_at(4) if start is None else start
        count = self._unpack("H", start)[0] if start and start + 2 <= len(data) else 0
        self.link = start + 2 + count * ENTRY_BYTES if count else len(data)
        places = range(start + 2, min(self.link, len(data) - 9), ENTRY_BYTES) if count else range(0)
        self.entries = {self._unpack("H", place)[0]: place for place in reversed(places)}

    def offset_at(self, place: int) -> int:
        return self._unpack("I", place)[0] if place + 4 <= len(self.data) else 0

    def number(self, tag: int) -> int | None:
        """The one in the entry itself, whatever count it claims."""
        with suppress(KeyError, struct.error):
            return self._unpack(NUMBERS[self._unpack("H", self.entries[tag] + 2)[0]], self.entries[tag] + 8)[0]
        return None

    def set_number(self, tag: int, value: int) -> None:
        if self.number(tag) not in (None, value):
            place = self.entries[tag]
            kind = SHORT if self._unpack("H", place + 2)[0] == SHORT and value <= 0xFFFF else LONG
            struct.pack_into(f"{self.order}HI{NUMBERS[kind]}", self.data, place + 2, kind, 1, value)

    def size(self, tags: tuple[int, int]) -> Size | None:
        width, height = map(self.number, tags)
        return (width, height) if width and height else None

    def swap(self, tags: tuple[int, int]) -> None:
        if all(self.entries.get(tag, len(self.data)) + ENTRY_BYTES <= len(self.data) for tag in tags):
            one, other = (slice(self.entries[tag] + 2, self.entries[tag] + ENTRY_BYTES) for tag in tags)
            self.data[one], self.data[other] = self.data[other], self.data[one]

    def move_subject(self, tag: int, change: Change) -> None:
        place = self.entries[tag]
        kind, count = self._unpack("HI", place + 2)
        layout = f"{min(count, 5)}{NUMBERS.get(kind, 'H')}"
        start = place + 8 if struct.calcsize(layout) <= 4 else self.offset_at(place + 8)
        area = self._unpack(layout, start) if kind in NUMBERS else ()
        if moved := change.subject(area, self.size(SIZES[1])):
            struct.pack_into(self.order + layout, self.data, start, *moved)

    def doubles(self, tag: int) -> NDArray[np.float64]:
        """A view that writes through. Raises ValueError if there are none."""
        place = self.entries[tag]
        kind, count, start = self._unpack("HII", place + 2)
        if kind != DOUBLE:
            raise ValueError("they are of another type")
        return np.frombuffer(self.data, self.order + "f8", count, start)

    def _unpack(self, layout: str, place: int) -> tuple[int, ...]:
        return struct.unpack_from(self.order + layout, self.data, place)


def orientation_of(exif: bytes) -> int | None:
    orientation = _Directory(bytearray(exif)).number(ORIENTATION_TAG)
    return orientation if orientation is None or 1 <= orientation <= 8 else 1


def changed(exif: bytes, change: Change) -> bytes:
    data = bytearray(exif)
    first = _Directory(data)
    with suppress(struct.error):
        if orientation_of(exif) != 1:
            first.set_number(ORIENTATION_TAG, 1)
        if change.moves:
            _change_georeference(first, change)
            _change_thumbnail(first, change)
            _change_sizes(first, change)
            _change_sizes(_Directory(data, first.number(EXIF_DIRECTORY) or 0), change)
    return bytes(data)


def _change_sizes(directory: _Directory, change: Change) -> None:
    for tag in directory.entries.keys() & SUBJECTS:
        with suppress(struct.error):
            directory.move_subject(tag, change)
    for tags in SIZES:
        if size := directory.size(tags):
            for tag, value in zip(tags, change.size(*size), strict=True):
                directory.set_number(tag, value)
    for tags in RESOLUTIONS if change.swaps else ():
        directory.swap(tags)


def _change_georeference(directory: _Directory, change: Change) -> None:
    for tag in directory.entries.keys() & (TIE_POINTS, TRANSFORMATION, CAMERA_MODEL):
        if not (change.cropped and _shift(directory, tag, change.corner)):
            change.leave("GeoTIFF's place on the map")


def _shift(directory: _Directory, tag: int, corner: tuple[int, int]) -> bool:
    """Whether the tag now counts pixels from the corner."""
    with suppress(ValueError, struct.error), np.errstate(all="ignore"):
        if tag == TIE_POINTS:  # each is a column, row and height, then its place on the map
            directory.doubles(tag).reshape(-1, 6)[:, :2] -= corner
        elif tag == TRANSFORMATION:
            matrix = directory.doubles(tag).reshape(4, 4)
            matrix[:, 3] += matrix[:, :2] @ corner
        return tag != CAMERA_MODEL
    return False


def _change_thumbnail(first: _Directory, change: Change) -> None:
    data = first.data
    second = _Directory(data, first.offset_at(first.link))
    if not second.entries or second.entries == first.entries:
        return
    start = second.number(THUMBNAIL_START) or second.number(STRIP_START) or 0
    old = bytes(data[start : start + (second.number(THUMBNAIL_LENGTH) or second.number(STRIP_LENGTH) or 0)])
    new = change.thumbnail(old, len(old)) if old else b""
    if old.startswith(b"\xff\xd8"):
        is_last = start + len(old) == len(data)
        data[start : start + len(old)] = (new or b"").ljust(0 if is_last else len(old), b"\0")
    if new is None:
        data[first.link : first.link + 4] = bytes(4)
    else:
        second.set_number(THUMBNAIL_LENGTH, len(new))
        second.set_number(ORIENTATION_TAG, 1)
        _change_sizes(second, Change(change.orientation))

"""Directories of tags (IFDs) <-> bytes, with no value interpreted."""

import io
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import BinaryIO

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_LONG, IFD = 1, 2, 3, 4, 5, 7, 9, 13
LONG8, SIGNED_LONG8, IFD8, UTF8 = 16, 17, 18, 129
# For struct, by type.
LAYOUTS = dict(enumerate(("B", "B", "H", "I", "II", "b", "B", "h", "i", "ii", "f", "d", "I"), 1))
LAYOUTS |= {LONG8: "Q", SIGNED_LONG8: "q", IFD8: "Q", UTF8: "B"}
SIZES = {kind: struct.calcsize("<" + layout) for kind, layout in LAYOUTS.items()}
HEADER_BYTES, ENTRY_BYTES, INLINE_BYTES = 8, 12, 4
SUB_IFDS, EXIF, GPS, INTEROPERABILITY, MAKER_NOTE, PHOTOSHOP_LAYERS = 330, 34665, 34853, 40965, 37500, 37724
MOST_NESTED = 3


@dataclass(frozen=True)
class Entry:
    kind: int
    data: bytes
    offset: int = field(default=0, compare=False)  # where the value lay in its file, if not in the entry itself

    @property
    def count(self) -> int:
        return len(self.data) // SIZES[self.kind]


@dataclass
class Directory:
    order: str  # "<" or ">"
    entries: dict[int, Entry] = field(default_factory=dict)
    children: dict[int, "Directory"] = field(default_factory=dict)
    unread: list[int] = field(default_factory=list)  # tags that are broken, of unknown types, or Photoshop's layers
    repeated: list[tuple[int, Entry]] = field(default_factory=list)
    following: int = 0  # the offset of the next directory

    def __bool__(self) -> bool:
        return bool(self.entries or self.children)

    def data(self, tag: int) -> bytes:
        return self.entries[tag].data if tag in self.entries else b""

    def numbers(self, tag: int) -> tuple[int, ...]:
        """A rational gives two."""
        entry = self.entries.get(tag)
        if entry is None:
            return ()
        layout = LAYOUTS[entry.kind]
        return struct.unpack(f"{self.order}{entry.count * len(layout)}{layout[0]}", entry.data)

    def number(self, tag: int, default: int = 0) -> int:
        return next(iter(self.numbers(tag)), default)

    def set_numbers(self, tag: int, kind: int, numbers: Iterable[int]) -> None:
        values = tuple(numbers)
        self.entries[tag] = Entry(kind, struct.pack(f"{self.order}{len(values)}{LAYOUTS[kind][0]}", *values))

    def without(self, tags: Iterable[int]) -> "Directory":
        gone = set(tags)
        entries = {tag: entry for tag, entry in self.entries.items() if tag not in gone}
        return Directory(self.order, entries, {tag: child for tag, child in self.children.items() if tag not in gone})


class Source:
    """A TIFF file, or EXIF. However its pieces overlap, reading takes time and memory in proportion to its size."""

    def __init__(self, file: BinaryIO | bytes) -> None:
        self._file = io.BytesIO(file) if isinstance(file, bytes) else file
        self.size = self._file.seek(0, io.SEEK_END)
        self.end = 0  # of the last piece that was met
        self._allowance = 4 * self.size + (1 << 20)
        self._values: dict[tuple[int, int], bytes] = {}
        head = self.read(0, 4)
        if head[:2] not in (b"II", b"MM"):
            raise ValueError("it has no TIFF header")
        self.order, big = "<" if head[:2] == b"II" else ">", b"+" in head
        self._count = struct.Struct(self.order + ("Q" if big else "H"))
        self._entry = struct.Struct(self.order + ("HHQ8s" if big else "HHI4s"))
        self.link = struct.Struct(self.order + ("Q" if big else "I"))
        self.first: int = self.link.unpack(self.read(self.link.size, self.link.size))[0]

    def read(self, offset: int, size: int) -> bytes:
        if offset + size > self.size:
            raise ValueError("it is cut short, or the link to a page is broken")
        if size > self._allowance:
            raise ValueError("its directories overlap")
        self._allowance -= size
        self.reach(offset + size)
        self._file.seek(offset)
        return self._file.read(size)

    def reach(self, end: int) -> None:
        self.end = max(self.end, end)

    def directory(self, offset: int, depth: int = 0) -> Directory:
        (count,) = self._count.unpack(self.read(offset, self._count.size))
        table = self.read(offset + self._count.size, count * self._entry.size)
        directory, link = Directory(self.order), offset + self._count.size + len(table)
        if link + self.link.size <= self.size:
            (directory.following,) = self.link.unpack(self.read(link, self.link.size))
        for fields in self._entry.iter_unpack(table):
            try:
                self._add(directory, depth, *fields)
            except (ValueError, KeyError):
                directory.unread.append(fields[0])
        return directory

    def _add(self, directory: Directory, depth: int, tag: int, kind: int, count: int, inline: bytes) -> None:
        size, (offset,) = count * SIZES[kind], self.link.unpack(inline)
        if tag == PHOTOSHOP_LAYERS and offset + size <= self.size:
            self.reach(offset + size)
            raise ValueError("layers can be larger than the picture")
        entry = Entry(kind, inline[:size]) if size <= len(inline) else Entry(kind, self._value(offset, size), offset)
        links = kind in (IFD, IFD8) or (tag in (EXIF, GPS, INTEROPERABILITY) and kind in (LONG, SIGNED_LONG, LONG8))
        if tag in directory.entries or tag in directory.children:
            directory.repeated.append((tag, entry))
        elif tag == SUB_IFDS or not links:
            directory.entries[tag] = entry
        elif count != 1 or depth == MOST_NESTED:
            raise ValueError("it is not one directory")
        elif target := int.from_bytes(entry.data, "little" if self.order == "<" else "big"):
            directory.children[tag] = self.directory(target, depth + 1)

    def _value(self, offset: int, size: int) -> bytes:
        """Pages may share one, such as a profile."""
        if (offset, size) not in self._values:
            self._values[offset, size] = self.read(offset, size)
        return self._values[offset, size]


def header(order: str, first: int = 0) -> bytes:
    return (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", first)


def append(file: BinaryIO, directory: Directory, note_offset: int = 0) -> dict[int, bytes]:
    """Writes a directory's values and children, and returns its entries. A maker's note may be in the file already."""
    entries = {}
    for tag, entry in sorted(directory.entries.items()):
        value = entry.data.ljust(INLINE_BYTES, b"\0")
        if len(value) > INLINE_BYTES:
            offset = note_offset if tag == MAKER_NOTE and note_offset else _appended(file, value)
            value = struct.pack(directory.order + "I", offset)
        entries[tag] = struct.pack(directory.order + "HHI", tag, entry.kind, entry.count) + value
    for tag, child in sorted(directory.children.items()):
        offset = append_table(file, child.order, append(file, child, note_offset if tag == EXIF else 0))
        kind = LONG if tag in (EXIF, GPS, INTEROPERABILITY) else IFD
        entries[tag] = struct.pack(directory.order + "HHII", tag, kind, 1, offset)
    return entries


def append_table(file: BinaryIO, order: str, entries: dict[int, bytes], following: int = 0) -> int:
    rows = b"".join(entries[tag] for tag in sorted(entries))
    return _appended(file, struct.pack(order + "H", len(entries)) + rows + struct.pack(order + "I", following))


def _appended(file: BinaryIO, data: bytes) -> int:
    file.write(bytes(file.seek(0, io.SEEK_END) % 2))
    offset = file.tell()
    file.write(data)
    return offset

"""The items of a HEIF file, which is what AVIF and HEIC both are: taken apart, and put together into a new file."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from nrq.imaging.files import boxes
from nrq.imaging.files.boxes import Fields, box

VERSION_0 = bytes(4)  # and no flags
IN_FILE, IN_IDAT = 0, 1  # where an item's bytes lie
MOST_SHARING = 16  # how many times over the items may use a file's bytes
ESSENTIAL = 0x8000


class Property(NamedTuple):
    name: bytes
    content: bytes
    essential: bool = False


@dataclass(eq=False)
class Item:
    kind: bytes
    extents: list[memoryview] = field(default_factory=list)
    properties: list[Property] = field(default_factory=list)
    references: dict[bytes, list["Item"]] = field(default_factory=dict)
    content_type: bytes = b""  # of a "mime" or "uri " item
    content_encoding: bytes = b""
    hidden: bool = False
    offset: int | None = None  # of its first byte in the file
    referrers: list[tuple[bytes, "Item"]] = field(default_factory=list)  # as read

    @property
    def content(self) -> bytes:
        return b"".join(self.extents)

    @property
    def inputs(self) -> list["Item"]:
        """The tiles of a grid, and the like."""
        return self.references.get(b"dimg", [])

    @property
    def size(self) -> tuple[int, int]:
        extent = Fields(memoryview(self.get(b"ispe")[4:]))
        return extent.number(4), extent.number(4)

    def get(self, name: bytes) -> bytes:
        """A property's content, or nothing."""
        return next((each.content for each in self.properties if each.name == name), b"")

    def referred_by(self, name: bytes) -> list["Item"]:
        return list(dict.fromkeys(item for reference, item in self.referrers if reference == name))


def parse(meta: memoryview, data: memoryview) -> list[Item]:
    """The items of a "meta" box in the file `data`, the primary one first."""
    items = dict(_entries(boxes.first(meta, b"iinf")))
    if not items:
        return []
    _locate(items, meta, data)
    _link(items, boxes.first(meta, b"iref"))
    properties = [(name, bytes(content)) for name, content, _ in boxes.walk(boxes.first(meta, b"iprp/ipco"))]
    for associations in boxes.find(meta, b"iprp/ipma"):
        _describe(items, Fields(associations), properties)
    primary = items.get(int.from_bytes(boxes.first(meta, b"pitm")[4:]))
    return sorted(items.values(), key=lambda item: item is not primary)


def _entries(table: memoryview) -> Iterator[tuple[int, Item]]:
    for entry in boxes.find(table[8 if any(table[:1]) else 6 :], b"infe"):
        fields = Fields(entry)
        version, flags = fields.number(1), fields.number(3)
        number, _protection = fields.number(4 if version > 2 else 2), fields.number(2)
        kind = fields.number(4).to_bytes(4) if version >= 2 else b"mime"
        _name, content_type, encoding, *_ = (*bytes(fields.rest).split(b"\0", 3), b"", b"")
        yield number, Item(kind, content_type=content_type, content_encoding=encoding, hidden=bool(flags & 1))


def _locate(items: dict[int, Item], meta: memoryview, data: memoryview) -> None:
    fields, sources = Fields(boxes.first(meta, b"iloc")), {IN_FILE: data, IN_IDAT: boxes.first(meta, b"idat")}
    version, _flags = fields.number(1), fields.number(3)
    offset_size, length_size = divmod(fields.number(1), 16)
    base_size, index_size = divmod(fields.number(1), 16)
    number_size, room = 4 if version > 1 else 2, MOST_SHARING * len(data) + (1 << 24)
    for _ in range(fields.number(number_size)):
        item = items.get(fields.number(number_size), Item(b""))
        method = fields.number(2 if version else 0) & 15
        source = memoryview(b"") if fields.number(2) else sources.get(method, memoryview(b""))  # or in another file
        base, count = fields.number(base_size), fields.number(2)
        for _ in range(count if offset_size + length_size else min(count, 1)):
            fields.number(index_size if version else 0)
            start, length = base + fields.number(offset_size), fields.number(length_size)
            if method == IN_FILE and not item.extents:
                item.offset = start
            item.extents.append(source[start : start + length if length else None])
            room -= len(item.extents[-1])
    if room < 0:
        raise ValueError("its items overlap")


def _link(items: dict[int, Item], table: memoryview) -> None:
    size = 4 if any(table[:1]) else 2
    for name, content, _ in boxes.walk(table[4:]):
        fields = Fields(content)
        source = items.get(fields.number(size))
        for target in [items.get(fields.number(size)) for _ in range(fields.number(2))]:
            if source and target:
                source.references.setdefault(name, []).append(target)
                target.referrers.append((name, source))


def _describe(items: dict[int, Item], fields: Fields, properties: list[tuple[bytes, bytes]]) -> None:
    version, index_size = fields.number(1), 1 + (fields.number(3) & 1)
    for _ in range(fields.number(4)):
        item = items.get(fields.number(4 if version else 2), Item(b""))
        for _ in range(fields.number(1)):
            essential, index = divmod(fields.number(index_size), 1 << (8 * index_size - 1))
            if 0 < index <= len(properties):
                item.properties.append(Property(*properties[index - 1], bool(essential)))


def items_of(file: bytes) -> list[Item]:
    return parse(boxes.first(memoryview(file), b"meta"), memoryview(file))


def assemble(brands: bytes, items: Sequence[Item], alternatives: Sequence[Item] = ()) -> bytes:
    """A file whose primary item is the first. `brands` is its "ftyp"; a viewer shows the first alternative it can."""
    numbers = {item: number for number, item in enumerate(items, 1)}
    tables = [
        box(b"iinf", VERSION_0, _shorts([len(items)]), *(_entry(item, numbers[item]) for item in items)),
        *_references(numbers),
        _properties(numbers),
    ]
    if alternatives:
        group = (len(items) + 1, len(alternatives), *(numbers[item] for item in alternatives))
        tables.append(box(b"grpl", box(b"altr", VERSION_0, *(number.to_bytes(4) for number in group))))

    def head(start: int) -> bytes:
        places = []
        for item, number in numbers.items():
            length = sum(map(len, item.extents))
            places.append(struct.pack(">HHHII", number, 0, 1, start, length) if length else _shorts([number, 0, 0]))
            start += length
        handler, primary = box(b"hdlr", bytes(8), b"pict", bytes(13)), box(b"pitm", VERSION_0, _shorts([1]))
        locations = box(b"iloc", VERSION_0, b"\x44\0", _shorts([len(items)]), *places)  # with fields of 4 bytes
        return box(b"ftyp", brands) + box(b"meta", VERSION_0, handler, primary, locations, *tables)

    return head(len(head(0)) + 8) + box(b"mdat", *(extent for item in items for extent in item.extents))


def _shorts(numbers: Iterable[int]) -> bytes:
    return b"".join(number.to_bytes(2) for number in numbers)


def _entry(item: Item, number: int) -> bytes:
    content_type = item.content_type + b"\0" if item.content_type else b""
    return box(b"infe", bytes([2, 0, 0, item.hidden]), _shorts([number, 0]), item.kind, b"\0", content_type)


def _references(numbers: dict[Item, int]) -> list[bytes]:
    """Less those to items that are not in the file."""
    references = [
        box(name, _shorts([number, len(present), *present]))
        for item, number in numbers.items()
        for name, targets in item.references.items()
        if (present := [numbers[target] for target in targets if target in numbers])
    ]
    return [box(b"iref", VERSION_0, *references)] if references else []


def _properties(numbers: dict[Item, int]) -> bytes:
    indices: dict[tuple[bytes, bytes], int] = {}
    rows = []
    for item, number in numbers.items():
        row = [indices.setdefault(each[:2], len(indices) + 1) | ESSENTIAL * each.essential for each in item.properties]
        rows += [_shorts([number]) + bytes([len(row)]) + _shorts(row)] if row else []
    associations = box(b"ipma", b"\0\0\0\1", len(rows).to_bytes(4), *rows)  # the flag asks for indices of 2 bytes
    return box(b"iprp", box(b"ipco", *(box(*each) for each in indices)), associations)

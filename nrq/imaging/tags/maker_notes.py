"""Cameras' private notes. Most are a directory behind a label, and in many its offsets count from the TIFF header."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from nrq.imaging.tags.directories import ENTRY_BYTES, IFD, INLINE_BYTES, LONG, SIZES, UNDEFINED, Entry, Source

LONGEST_LABEL = 32
MOST_ENTRIES = 512
FURTHEST_VALUE = 1 << 16  # past the note's declared end, which some makers get wrong
# These count from the note, or from a header inside it.
SELF_CONTAINED = (b"Nikon\0\2", b"FUJIFILM", b"GENERALE", b"OLYMPUS\0", b"OM SYSTEM", b"Apple iOS", b"PENTAX \0")
OLYMPUS_LABELS, OLYMPUS_DIRECTORIES = (b"OLYMP\0", b"EPSON\0"), range(0x2010, 0x5001)
CANON_FOOTERS = {b"II*\0": "<I", b"MM\0*": ">I"}  # followed by the offset at which the note was written


class Pointer(NamedTuple):
    position: int  # in the note
    layout: str
    target: int
    size: int


def with_overhang(note: Entry, source: Source) -> bytes:
    """The note, and those of its values that lie just past it."""
    end = note.offset + len(note.data)
    ends = [pointer.target + pointer.size for pointer in _absolute_pointers(note)]
    reach = max((each for each in ends if end < each <= min(end + FURTHEST_VALUE, source.size)), default=end)
    return note.data + source.read(end, reach - end)


def left_behind(note: Entry, span: bytes, source: Source) -> list[str]:
    """A note if the file holds values of the maker's note outside the span that is carried."""
    end = note.offset + len(span)
    values = ((each.target, each.target + each.size) for each in _absolute_pointers(note))
    if any(stop <= source.size and (start < note.offset or stop > end) for start, stop in values):
        return ["left out values of the maker's note that lie outside it"]
    return []


def moved(note: Entry, offset: int) -> bytes:
    """The note as it must read at another offset."""
    data, pointers = bytearray(note.data), _absolute_pointers(note)
    layout = CANON_FOOTERS.get(note.data[-8:-4])
    if pointers and layout:
        pointers.append(Pointer(len(data) - 4, layout, struct.unpack(layout, note.data[-4:])[0], 0))
    for pointer in pointers:
        struct.pack_into(pointer.layout, data, pointer.position, (pointer.target + offset - note.offset) % 2**32)
    return bytes(data)


def _absolute_pointers(note: Entry) -> list[Pointer]:
    """Told from relative ones by where they point, which holds for makers that no list names."""
    if note.data.startswith(SELF_CONTAINED):
        return []
    tables = ((start, order) for start in range(0, LONGEST_LABEL + 1, 2) for order in "<>")
    table = next((table for table in tables if _entries(note.data, *table)), None)
    if table is None:
        return []
    pointers = list(_pointers(note, *table, nested=note.data.startswith(OLYMPUS_LABELS)))
    absolute = sum(0 < pointer.target - note.offset < len(note.data) for pointer in pointers)
    relative = sum(0 < pointer.target < len(note.data) for pointer in pointers)
    return [pointer for pointer in pointers if pointer.target] if absolute >= relative else []


def _pointers(note: Entry, start: int, order: str, nested: bool) -> Iterator[Pointer]:
    for index, (tag, kind, count, target) in enumerate(_entries(note.data, start, order)):
        size = count * SIZES.get(kind, 0)
        is_link = kind == IFD or (nested and tag in OLYMPUS_DIRECTORIES and kind in (LONG, UNDEFINED))
        if size > INLINE_BYTES or is_link:
            yield Pointer(start + 2 + index * ENTRY_BYTES + 8, order + "I", target, size)
        if is_link and nested:
            yield from _pointers(note, target - note.offset, order, nested=False)


def _entries(data: bytes, start: int, order: str) -> list[tuple[int, ...]]:
    """None unless a directory plausibly starts there. Real ones hold a few entries of no type."""
    count = struct.unpack_from(order + "H", data, start)[0] if 0 <= start <= len(data) - 2 else 0
    table = data[start + 2 : start + 2 + count * ENTRY_BYTES] if count <= MOST_ENTRIES else b""
    entries = list(struct.iter_unpack(order + "HHII", table)) if len(table) == count * ENTRY_BYTES else []
    sound = sum(kind in SIZES and values < 1 << 24 for _, kind, values, _ in entries)
    return entries if 4 * sound >= 3 * len(entries) else []

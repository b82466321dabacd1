"""ImageJ's account of a stack, in the first page's description and two private tags."""

import struct
from contextlib import suppress

from nrq.imaging.tags.directories import ASCII, LONG, Directory, Entry

DESCRIPTION, BYTE_COUNTS, RECORDS = 270, 50838, 50839
SIGNATURES = (b"ImageJ=", b"SCIFIO=")
STACK_KEYS = (b"channels", b"slices", b"frames", b"hyperstack", b"mode")
ORDERS = {b"IJIJ": ">", b"JIJI": "<"}
LABELS, RANGES, LUTS, SELECTION, OVERLAY = map(int.from_bytes, (b"labl", b"rang", b"luts", b"roi ", b"over"))
RANGE_BYTES = 16


def fit(tags: Directory, pages: int, chosen: int, cropped: bool, notes: list[str]) -> None:
    """For a file of `pages` pages. If that is one page of a stack, it is the one numbered `chosen`."""
    lines = tags.data(DESCRIPTION).rstrip(b"\0").splitlines()
    values = {key: value for key, _, value in (line.partition(b"=") for line in lines)}
    alone = pages == 1 and _count(values, b"images") > 1
    if not (alone or cropped):
        return
    order, records = _records(tags)
    if [records.pop(kind) for kind in (SELECTION, OVERLAY) if kind in records]:
        notes.append("left out ImageJ's selection and overlay, which were drawn on the whole stack")
    if alone:
        channel = chosen % _count(values, b"channels")
        shown = b"".join(records.get(RANGES, []))[channel * RANGE_BYTES :][:RANGE_BYTES]
        records[LABELS] = records.get(LABELS, [])[chosen : chosen + 1]
        records[LUTS] = records.get(LUTS, [])[channel : channel + 1]
        records[RANGES] = [shown] if len(shown) == RANGE_BYTES else []
        if records[RANGES]:
            values[b"min"], values[b"max"] = (repr(limit).encode() for limit in struct.unpack(order + "dd", shown))
        values[b"images"] = b"1"
        text = b"".join(key + b"=" + value + b"\n" for key, value in values.items() if key not in STACK_KEYS)
        tags.entries[DESCRIPTION] = Entry(ASCII, text + b"\0")
    _set_records(tags, order, {kind: items for kind, items in records.items() if items})


def _count(values: dict[bytes, bytes], key: bytes) -> int:
    with suppress(ValueError):
        return max(int(values.get(key, 1)), 1)
    return 1


def _records(tags: Directory) -> tuple[str, dict[int, list[bytes]]]:
    """A header lists kinds of record, and how many of each follow."""
    data, sizes = tags.data(RECORDS), tags.numbers(BYTE_COUNTS)
    order = ORDERS.get(data[:4])
    if order is None or not sizes or sizes[0] % 8 != 4 or sum(sizes) > len(data):
        return tags.order, {}
    records, start, index = {}, sizes[0], 1
    for kind, count in struct.iter_unpack(order + "II", data[4:start]):
        items = []
        for size in sizes[index : index + count]:
            items.append(data[start : start + size])
            start += size
        records[kind], index = items, index + count
    return order, records


def _set_records(tags: Directory, order: str, records: dict[int, list[bytes]]) -> None:
    old = tags.entries.pop(RECORDS, None)
    tags.entries.pop(BYTE_COUNTS, None)
    if old and records:
        kinds = b"".join(struct.pack(order + "II", kind, len(items)) for kind, items in records.items())
        parts = [old.data[:4] + kinds, *(item for items in records.values() for item in items)]
        tags.entries[RECORDS] = Entry(old.kind, b"".join(parts))
        tags.set_numbers(BYTE_COUNTS, LONG, map(len, parts))

"""Photoshop's resolution, thumbnail and paths, its copies of EXIF and XMP, and IPTC's sizes and orientation."""

import struct
from contextlib import suppress

import numpy as np

from nrq.imaging import resource_blocks
from nrq.imaging.geometry import exif, xmp
from nrq.imaging.geometry.change import Change
from nrq.imaging.resource_blocks import IPTC

RESOLUTION, EXIF, XMP, IPTC_DIGEST, PIXEL_ASPECT, GUIDES, SLICES = 1005, 1058, 1060, 1061, 1064, 1032, 1050
THUMBNAILS, PATHS = (1033, 1036), (1025, *range(2000, 2998))
THUMBNAIL_HEADER = struct.Struct(">6I2H")  # format, width, height, row bytes, all bytes, coded bytes, bits, planes
PATH_RECORD = np.dtype([("kind", ">u2"), ("points", ">i4", (3, 2))])  # each down, then across
KNOTS, PATH_UNIT = (1, 2, 4, 5), 1 << 24
GUIDES_HEADER_BYTES = 16
LAYOUT, WIDTH, HEIGHT, ROTATION = b"\2\x83", b"\3\x14", b"\3\x1e", b"\3\x66"  # IPTC's records and datasets


def changed(blocks: bytes, change: Change) -> bytes:
    if not change.moves:
        return blocks
    resources, rest = resource_blocks.split(blocks)
    digests, kept = {}, []
    for resource in resources:
        content: bytes | None = resource.content
        with suppress(struct.error, ValueError, ZeroDivisionError):
            content = _changed(resource.number, resource.content, change)
        if content is not None:
            kept.append(resource._replace(content=content))
            if resource.number == IPTC:
                digests[_digest(resource.content)] = _digest(content)
    # With a stale digest, readers take it that IPTC's records are newer than XMP.
    kept = [
        each._replace(content=digests.get(each.content, each.content)) if each.number == IPTC_DIGEST else each
        for each in kept
    ]
    return blocks if kept == resources else resource_blocks.join(kept) + rest


def _digest(content: bytes) -> bytes:
    import hashlib

    return hashlib.md5(content, usedforsecurity=False).digest()


def _changed(number: int, content: bytes, change: Change) -> bytes | None:
    if number in (IPTC, EXIF, XMP):
        return {IPTC: _iptc, EXIF: exif.changed, XMP: xmp.changed}[number](content, change)
    if number in THUMBNAILS:
        return _thumbnail(content, change)
    if number in PATHS:
        return _path(content, change)
    if number == GUIDES and len(content) > GUIDES_HEADER_BYTES:
        change.leave("Photoshop's guides")
    if number == SLICES:
        change.leave("Photoshop's slices")
    if number == RESOLUTION and change.swaps:
        return content[8:16] + content[:8] + content[16:]
    if number == PIXEL_ASPECT and change.swaps:
        return content[:4] + struct.pack(">d", 1 / struct.unpack(">d", content[4:])[0])
    return content


def _thumbnail(content: bytes, change: Change) -> bytes | None:
    kind, width, height, _, _, _, bits, planes = THUMBNAIL_HEADER.unpack_from(content)
    if not (jpeg := change.thumbnail(content[THUMBNAIL_HEADER.size :])):
        return None
    width, height = change.extent(width, height)
    row = (width * bits + 31) // 32 * 4
    return THUMBNAIL_HEADER.pack(kind, width, height, row, row * height * planes, len(jpeg), bits, planes) + jpeg


def _path(content: bytes, change: Change) -> bytes:
    if change.cropped:
        change.leave("Photoshop's paths")
        return content
    records = np.frombuffer(content, PATH_RECORD, len(content) // PATH_RECORD.itemsize).copy()
    knots = np.isin(records["kind"], KNOTS)
    down, across = records["points"][knots].T
    records["points"][knots] = np.array(change.point(across, down, PATH_UNIT, PATH_UNIT)[::-1]).T
    return records.tobytes() + content[records.nbytes :]


def _iptc(records: bytes, change: Change) -> bytes:
    data, places, position = bytearray(records), {}, 0
    while records[position : position + 1] == b"\x1c" and position + 5 <= len(records):
        start, length = position + 5, int.from_bytes(records[position + 3 : position + 5])
        if length & 0x8000:  # the length of a longer length
            start += length & 0x7FFF
            length = int.from_bytes(records[position + 5 : start])
        if length and start + length <= len(records):
            places[records[position + 1 : position + 3]] = slice(start, start + length)
        position = start + length
    if ROTATION in places and not change.cropped:
        data[places[ROTATION].stop - 1] = 0
    if LAYOUT in places and (change.cropped or (change.swaps and change.stored)):
        width, height = change.cropped or change.size(*change.stored or (0, 0))
        data[places[LAYOUT].start] = ord("L" if width > height else "P" if width < height else "S")
    if all(len(records[places.get(dataset, slice(0))]) == 2 for dataset in (WIDTH, HEIGHT)):
        size = change.size(int.from_bytes(records[places[WIDTH]]), int.from_bytes(records[places[HEIGHT]]))
        data[places[WIDTH]], data[places[HEIGHT]] = (struct.pack(">H", side) for side in size)
    return bytes(data)

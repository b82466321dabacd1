"""WebP, still or animated. It is written losslessly."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from imagecodecs import webp_decode
from PIL.WebPImagePlugin import WebPImageFile

from nrq.imaging import arrays, ledger, pil
from nrq.imaging.budget import Budget
from nrq.imaging.picture import Picture

INFO_KEYS = {b"ICCP": "icc_profile", b"EXIF": "exif", b"XMP ": "xmp"}
SAMPLES = ("VP8", "VP8L", "ALPH")
KNOWN = (*SAMPLES, "VP8X", "ANIM", "ICCP", "EXIF", "XMP")  # ANIM's background colour is a hint that browsers ignore
FRAME_HEADER_BYTES = 16
SIDE_MASK = 0x3FFF


def read(file: BinaryIO, budget: Budget) -> Picture:
    data = file.read()
    end = 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise ValueError("it is cut short")
    chunks, names = _first_chunks(memoryview(data)[12:end])
    notes = (*ledger.unaccounted(names, KNOWN, "WebP chunks"), *ledger.trailing(memoryview(data)[end:]))
    metadata = pil.metadata_of({key: bytes(chunks[name]) for name, key in INFO_KEYS.items() if name in chunks})
    budget.spend(*_size(chunks))  # of an animation, the canvas, which libwebp allocates on opening
    if b"ANIM" in chunks:
        file.seek(0)
        animation = pil.picture_of(WebPImageFile(file), Budget(budget.max_pixels))
        return replace(animation, metadata=metadata, notes=notes)
    # Pillow would hold four copies of a still picture.
    return Picture((arrays.frame_of(webp_decode(data)),), metadata, notes=notes)


def _first_chunks(data: memoryview) -> tuple[dict[bytes, memoryview], list[str]]:
    """The first chunk of each kind, and the names of all, with those inside frames."""
    chunks: dict[bytes, memoryview] = {}
    names = []
    for name, content in _chunks(data):
        if name == b"ANMF":
            inner = (ledger.name_of(code) for code, _ in _chunks(content[FRAME_HEADER_BYTES:]))
            names += [f"a frame's {code}" for code in inner if code not in SAMPLES]
        elif any(name):
            names.append(("a second " if name in chunks else "") + ledger.name_of(name))
            chunks.setdefault(name, content)
    return chunks, names


def _chunks(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    position = 0
    while position + 8 <= len(data):
        name, length = struct.unpack_from("<4sI", data, position)
        yield name, data[position + 8 : position + 8 + length]
        position += 8 + length + length % 2


def _size(chunks: dict[bytes, memoryview]) -> tuple[int, int]:
    if canvas := chunks.get(b"VP8X"):
        return 1 + int.from_bytes(canvas[4:7], "little"), 1 + int.from_bytes(canvas[7:10], "little")
    if lossless := chunks.get(b"VP8L"):
        bits = int.from_bytes(lossless[1:5], "little")
        return 1 + (bits & SIDE_MASK), 1 + (bits >> 14 & SIDE_MASK)
    width, height = struct.unpack_from("<HH", chunks[b"VP8 "], 6)
    return width & SIDE_MASK, height & SIDE_MASK


def write(picture: Picture, notes: list[str]) -> bytes:
    keywords = pil.info_of(picture.metadata)
    if picture.is_animation:
        keywords |= {"duration": pil.durations(picture, 1, notes), "loop": picture.plays}
    return pil.save(pil.images_of(picture), "webp", lossless=True, exact=True, method=2, quality=25, **keywords)

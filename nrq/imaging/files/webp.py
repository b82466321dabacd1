"""WebP, still or animated. It is written losslessly."""

import struct
from typing import BinaryIO

from imagecodecs import webp_decode
from PIL.WebPImagePlugin import WebPImageFile

from nrq.imaging import arrays, pil
from nrq.imaging.budget import Budget
from nrq.imaging.picture import Picture

INFO_KEYS = {b"ICCP": "icc_profile", b"EXIF": "exif", b"XMP ": "xmp"}
SIDE_MASK = 0x3FFF


def read(file: BinaryIO, budget: Budget) -> Picture:
    data = file.read()
    chunks = _chunks(memoryview(data))
    if b"ANIM" in chunks:
        file.seek(0)
        budget.spend(*_size(chunks))  # the canvas, which libwebp allocates on opening
        return pil.picture_of(WebPImageFile(file), Budget(budget.max_pixels))
    budget.spend(*_size(chunks))
    info = {key: bytes(chunks[name]) for name, key in INFO_KEYS.items() if name in chunks}
    # Pillow would hold four copies of a still picture.
    return Picture((arrays.frame_of(webp_decode(data)),), pil.metadata_of(info))


def _chunks(data: memoryview) -> dict[bytes, memoryview]:
    end = 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise ValueError("it is cut short")
    chunks = {}
    position = 12
    while position + 8 <= end:
        name, length = struct.unpack_from("<4sI", data, position)
        chunks[name] = data[position + 8 : position + 8 + length]
        position += 8 + length + length % 2
    return chunks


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

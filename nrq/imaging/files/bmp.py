"""BMP."""

import struct
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from nrq.imaging import arrays, pil
from nrq.imaging.budget import Budget
from nrq.imaging.picture import Frame, Picture

FILE_HEADER_BYTES = 14
V5_HEADER_BYTES = 124
EMBEDDED_PROFILE = b"DEBM"


def read(file: BinaryIO, budget: Budget) -> Picture:
    image = BmpImageFile(file)
    budget.spend(*image.size)
    metadata = replace(pil.metadata_of(image.info), icc=_profile(file))
    return Picture((_frame(image, file),), metadata)


def _frame(image: BmpImageFile, file: BinaryIO) -> Frame:
    """Plain true colour, the kind that gets huge, is read without Pillow's copy."""
    codec, _, offset, layout = image.tile[0]
    if codec != "raw" or not isinstance(layout, tuple) or layout[0] not in ("BGR", "BGRX"):
        return pil.frame_of(image)
    order, stride, direction = layout
    file.seek(offset)
    rows = np.frombuffer(file.read(stride * image.height), np.uint8)
    if rows.size < stride * image.height:
        return pil.frame_of(image)
    pixels = rows.reshape(image.height, stride)[::direction, : image.width * len(order)]
    return arrays.frame_of(pixels.reshape(image.height, image.width, -1)[..., 2::-1])


def _profile(file: BinaryIO) -> bytes | None:
    file.seek(FILE_HEADER_BYTES)
    header = file.read(V5_HEADER_BYTES)
    if header[0] != V5_HEADER_BYTES or header[56:60] != EMBEDDED_PROFILE:
        return None
    offset, length = struct.unpack_from("<II", header, 112)
    file.seek(FILE_HEADER_BYTES + offset)
    return file.read()[:length] or None


def write(picture: Picture, notes: list[str]) -> bytes:
    return pil.save([arrays.to_pil(picture.frames[0])], "bmp", dpi=picture.metadata.dpi or (0, 0))

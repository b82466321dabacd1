"""Calls decoder.c."""

from ctypes import POINTER, Structure, c_char_p, c_int, c_int32, c_int64, c_size_t, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.native.library import kernel
from nrq.native.mixture.structs import CELL, Header, Model, Pixels

PARTS = ("steps", "quadtree", "selectors", "means", "indices", "palettes", "vectors")
_NO_MEMORY, _DAMAGED = 1, 2


class _Trace(Structure):
    _fields_ = (("spent", c_int64 * len(PARTS)), ("blocks", c_void_p), ("block_count", c_int32))


_decode = kernel(
    "nrq_mixture_decode", c_int, POINTER(Model), POINTER(Header), c_char_p, c_size_t, POINTER(Pixels), POINTER(_Trace)
)


def decode(model: Model, header: Header, stream: bytes, pixels: NDArray[Any], trace: _Trace | None = None) -> None:
    """Fills `pixels`, a contiguous (height, width, planes) array."""
    status = _decode(model, header, stream, len(stream), Pixels.of(pixels), trace)
    if status == _NO_MEMORY:
        raise MemoryError
    if status == _DAMAGED:
        raise FormatError("damaged: a tile is cut short, or copies pixels that are not decoded yet")


def trace(
    model: Model, header: Header, stream: bytes, pixels: NDArray[Any]
) -> tuple[dict[str, int], NDArray[np.int32]]:
    """Decodes, and returns the bits of each part, rounded down, and the luma's blocks."""
    blocks = np.empty((-(-header.height // CELL) * -(-header.width // CELL), 5), np.int32)
    record = _Trace(blocks=blocks.ctypes.data)
    decode(model, header, stream, pixels, record)
    bits = {part: max(spent // 256, 0) for part, spent in zip(PARTS, record.spent, strict=True)}
    return bits, blocks[: record.block_count].copy()

"""One payload as libnrq's encoders and decoders take it: libnrq/common/payload.h and libnrq/decode/methods.h."""

from ctypes import POINTER, Structure, c_bool, c_char_p, c_int32, c_int64, c_size_t, c_void_p, pointer
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.library import address, fields, kernel, simd_allowed

MAX_TILE_SIDE = 1024


class Layout(Structure):
    _fields_ = tuple(
        fields(c_int32, "width", "height", "channels", "depth", "low", "high", "x", "y", "first_channel", "colours")
    )
    memory: "Memory | None" = None  # not C's, but it goes wherever the layout does

    def empty_tile(self) -> NDArray[Any]:
        return np.empty((self.height, self.width, self.channels), np.uint16 if self.depth > 8 else np.uint8)


class Pixels(Structure):
    _fields_ = (
        ("data", c_void_p),
        *fields(c_int64, "row_stride", "pixel_stride", "channel_stride"),
        ("sample_bytes", c_int32),
    )

    @classmethod
    def of(cls, samples: NDArray[Any]) -> "Pixels":
        """`samples` is (height, width, channels), and must outlive the result."""
        return cls(address(samples), *samples.strides, samples.itemsize)


class Memory(Structure):
    """What a payload leaves for the same part of the same tile in the next frame."""

    _fields_ = tuple(fields(c_void_p, "state", "release"))

    def clear(self) -> None:
        _clear(self)

    def __del__(self) -> None:
        if self.state and self._b_needsfree_:
            self.clear()


_clear = kernel("nrq_memory_clear", None, POINTER(Memory))


class Payload(Structure):
    _fields_ = (
        ("data", c_char_p),
        ("size", c_size_t),
        ("layout", Layout),
        ("pixels", Pixels),
        ("simd", c_bool),
        ("generation", c_int32),
        ("memory", POINTER(Memory)),
    )

    @classmethod
    def of(cls, data: bytes, layout: Layout, samples: NDArray[Any], generation: int = 1) -> "Payload":
        memory = pointer(layout.memory) if layout.memory else None
        return cls(bytes(data), len(data), layout, Pixels.of(samples), simd_allowed(), generation, memory)

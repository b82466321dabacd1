"""The binding of libnrq's `jpeg`: encode/jpeg/encoder.c, and the nrq_jpeg of nrq.h."""

from collections.abc import Sequence
from ctypes import POINTER, Structure, byref, c_bool, c_char_p, c_int, c_size_t, c_uint32, c_void_p, string_at
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.libnrq import Decoder, Handle, check
from nrq.native.library import address, array, kernel, simd_allowed

PLACES, HIDDEN, INPUTS, OUTPUTS = 64, 32, 8, 8
SCALE_BUCKETS, MEAN_SIZE_BUCKETS, TABLED_EXPONENTS, SQUASH_ENTRIES, DICTIONARY_BYTES = 48, 52, 8, 1024, 2048
MAX_BAND_BLOCKS = 1 << 18

Blocks = NDArray[np.int16]


class _Bytes(Structure):
    _fields_ = (("data", c_void_p), ("size", c_size_t))

    def __bytes__(self) -> bytes:
        return string_at(self.data, self.size) if self.size else b""


_open_reader = kernel("nrq_jpeg_open_reader", c_int, POINTER(c_void_p), c_char_p, c_size_t, c_char_p, array(np.uintp))
_close_reader = kernel("nrq_jpeg_close_reader", None, c_void_p)
_band_blocks = kernel("nrq_jpeg_band_blocks", c_size_t, c_void_p, c_int)
_read_band = kernel("nrq_jpeg_read_band", c_int, c_void_p, c_int, array(np.int16))
_slice = kernel("nrq_jpeg_slice", c_size_t, c_void_p, c_int, POINTER(_Bytes))
_encode_band = kernel(
    "nrq_jpeg_encode_band",
    c_int,
    *(c_void_p, c_int, array(np.int16), c_void_p, c_int, c_bool, array(np.uint8), POINTER(c_size_t), c_void_p),
)
_open = kernel("nrq_jpeg_open", c_int, POINTER(c_void_p), c_void_p)
_close = kernel("nrq_jpeg_close", None, c_void_p)
_bands = kernel("nrq_jpeg_bands", c_uint32, c_void_p)
_decode_band = kernel("nrq_jpeg_decode_band", c_int, c_void_p, c_uint32)
_finish = kernel("nrq_jpeg_finish", c_int, c_void_p, POINTER(_Bytes))
_so_far = kernel("nrq_jpeg_so_far", None, c_void_p, POINTER(_Bytes))
_band_start = kernel("nrq_jpeg_band_start", c_size_t, c_void_p, c_uint32)


class ImageReader(Handle):
    """Reads one picture's scans. `spans` has the start and end of each within `data`."""

    def __init__(self, description: bytes, data: bytes, spans: Sequence[tuple[int, int]]) -> None:
        pointer, self._scans = c_void_p(), len(spans)
        check(_open_reader(byref(pointer), description, len(description), data, np.array(spans, np.uintp)))
        super().__init__(pointer, _close_reader, description, data)

    def read_band(self, index: int) -> tuple[Blocks, list[tuple[int, bytes]]]:
        """The coefficients, and the size and notes of each scan's slice. Bands must be read in order."""
        blocks, notes = np.zeros((_band_blocks(self, index), PLACES), np.int16), _Bytes()
        check(_read_band(self, index, blocks))
        return blocks, [(_slice(self, scan, notes), bytes(notes)) for scan in range(self._scans)]

    def encode_band(
        self, index: int, blocks: Blocks, codebook: Handle, period: int, room: int, examples: NDArray[Any] | None = None
    ) -> bytes | None:
        """None if it takes more than `room` bytes. The model learns from one block in `period`.

        `examples` takes what training needs of each block."""
        stream, size = np.empty(room, np.uint8), c_size_t(room)
        noted = None if examples is None else address(examples)
        check(_encode_band(self, index, blocks, codebook, period, simd_allowed(), stream, size, noted))
        return stream[: size.value].tobytes() if size.value <= room else None


class Restorer(Handle):
    """An nrq_jpeg."""

    def __init__(self, decoder: Decoder) -> None:
        pointer = c_void_p()
        check(_open(byref(pointer), decoder))
        super().__init__(pointer, _close, decoder)
        self.bands = range(_bands(self))

    def decode_band(self, band: int) -> None:
        check(_decode_band(self, band))

    def band_start(self, band: int) -> int:
        """Where its first bytes lie in the JPEG."""
        return int(_band_start(self, band))

    def so_far(self) -> bytes:
        """The JPEG, with zeros for the bands that are not decoded."""
        _so_far(self, content := _Bytes())
        return bytes(content)

    def finish(self) -> bytes:
        check(_finish(self, content := _Bytes()))
        return bytes(content)

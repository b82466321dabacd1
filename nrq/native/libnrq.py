"""The binding of libnrq/include/nrq.h, and of the few entry points that libnrq keeps for this package."""

import weakref
from collections import ChainMap
from collections.abc import Mapping
from ctypes import (
    POINTER,
    Structure,
    byref,
    c_bool,
    c_char,
    c_char_p,
    c_int,
    c_int32,
    c_size_t,
    c_uint8,
    c_uint32,
    c_uint64,
    c_void_p,
)
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import CodebookError, FormatError, LimitError
from nrq.native.library import address, fields, kernel, simd_allowed

MAX_DIMENSIONS, MAX_ARRAY_NAME = 8, 32
_ELEMENT_TYPES = ("|u1", "|i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8", "<f4", "<f8")


class Error(IntEnum):
    """nrq_error."""

    OK = 0
    MEMORY = 1
    ARGUMENT = 2
    NOT_NRQ = 3
    CHECKSUM = 4
    DAMAGED = 5
    TILE = 6
    TOO_NEW = 7
    METHOD = 8
    TOO_MANY_PIXELS = 9
    LIMIT = 10
    NEEDS_CODEBOOK = 11
    CODEBOOK = 12
    IS_JPEG = 13
    NOT_RESTORED = 14
    NEEDS_MORE = 15
    NO_PREVIEW = 16


_EXCEPTIONS: dict[int, type[Exception]] = {
    Error.MEMORY: MemoryError,
    Error.ARGUMENT: ValueError,
    Error.TOO_MANY_PIXELS: LimitError,
    Error.LIMIT: LimitError,
    Error.NEEDS_CODEBOOK: CodebookError,
    Error.CODEBOOK: CodebookError,
}
_ANY_PIXELS = 2**64 - 1


class _Settings(Structure):
    _fields_ = (("max_pixels", c_uint64), *fields(c_bool, "portable", "leave_packed"), ("reserved", c_uint8 * 54))


class _Request(Structure):
    _fields_ = (
        *fields(c_uint32, "frame", "x", "y", "width", "height"),
        ("format", c_int),
        ("pixels", c_void_p),
        *fields(c_size_t, "size", "stride"),
    )


class _Array(Structure):
    _fields_ = (
        ("name", c_char_p),
        ("name_length", c_size_t),
        *fields(c_int32, "type", "dimensions"),
        ("shape", c_int32 * MAX_DIMENSIONS),
        ("elements", c_void_p),
    )


class _Arrays(Structure):
    _fields_ = (("list", POINTER(_Array)), ("count", c_int), ("fault", c_char * MAX_ARRAY_NAME), ("base", c_void_p))


_message = kernel("nrq_error_message", c_char_p, c_int)
_open_arrays = kernel("nrq_codebook_open_arrays", c_int, POINTER(c_void_p), c_uint64, POINTER(_Arrays), c_void_p)
_close_codebook = kernel("nrq_codebook_close", None, c_void_p)
_open_decoder = kernel("nrq_decoder_open", c_int, POINTER(c_void_p), c_char_p, c_size_t, POINTER(_Settings))
_use_codebook = kernel("nrq_decoder_use_codebook", c_int, c_void_p, c_void_p)
_decode_tile = kernel("nrq_decode_tile", c_int, c_void_p, POINTER(_Request), c_uint32)
_close_decoder = kernel("nrq_decoder_close", None, c_void_p)
_open_history = kernel("nrq_history_open", c_int, POINTER(c_void_p), c_void_p)
_decode_next_tile = kernel("nrq_history_decode_tile", c_int, c_void_p, POINTER(_Request), c_uint32)
_close_history = kernel("nrq_history_close", None, c_void_p)


def check(error: int) -> None:
    if error:
        raise _EXCEPTIONS.get(error, FormatError)(_message(error).decode())


class Handle:
    """An opaque pointer, which passes as an argument. It is closed when the last thread that uses it lets go."""

    def __init__(self, pointer: c_void_p, close: Any, *borrowed: Any) -> None:
        if not pointer:
            raise MemoryError
        self._as_parameter_, self._borrowed = pointer, borrowed
        weakref.finalize(self, close, pointer).atexit = False  # after Ctrl-C, a thread may still be using it


class OverBase(ChainMap[str, NDArray[Any]]):
    """A codebook's own arrays, and then those of its base, which libnrq has open as `base`."""

    base: Handle


def open_codebook(method_id: int, method_name: str, arrays: Mapping[str, NDArray[Any]]) -> Handle:
    """An nrq_codebook, for which libnrq has checked the arrays."""
    own, base = (arrays.maps[0], arrays.base) if isinstance(arrays, OverBase) else (arrays, None)
    aligned = {name.encode(): np.require(own[name], requirements=("C", "A")) for name in sorted(own)}
    listed = [
        _Array(name, len(name), _ELEMENT_TYPES.index(array.dtype.str), array.ndim, array.shape, address(array))
        for name, array in aligned.items()
    ]
    described, pointer = _Arrays((_Array * len(listed))(*listed), len(listed)), c_void_p()
    error = _open_arrays(byref(pointer), method_id, described, base)
    if error == Error.CODEBOOK:
        fault = f"array {described.fault.decode()} is missing, misshapen or out of range"
        raise CodebookError(f"not a valid codebook for {method_name}: {fault}")
    check(error)
    return Handle(pointer, _close_codebook, aligned, base)


class Decoder(Handle):
    """An nrq_decoder for the pixels alone: nrq.container reads the rest, and holds the file to the user's limit."""

    def __init__(self, data: bytes, codebook: Handle | None, max_pixels: int = _ANY_PIXELS) -> None:
        settings = _Settings(max_pixels=min(max_pixels, _ANY_PIXELS), portable=not simd_allowed(), leave_packed=True)
        pointer = c_void_p()
        check(_open_decoder(byref(pointer), data, len(data), settings))
        super().__init__(pointer, _close_decoder, data, codebook)
        if codebook:
            check(_use_codebook(self, codebook))

    def decode_tile(self, frame: int, tile: int, crop: tuple[int, int, int, int], samples: NDArray[Any]) -> None:
        """Fills the tile's share of `samples`, a contiguous array that holds the crop."""
        check(_decode_tile(self, _request(frame, crop, samples), tile))


class History(Handle):
    """An nrq_history, with which a tile's frames go on from each other. Threads may share it, but not a tile."""

    def __init__(self, decoder: Decoder) -> None:
        pointer = c_void_p()
        check(_open_history(byref(pointer), decoder))
        super().__init__(pointer, _close_history, decoder)

    def decode_tile(self, frame: int, tile: int, crop: tuple[int, int, int, int], samples: NDArray[Any]) -> None:
        check(_decode_next_tile(self, _request(frame, crop, samples), tile))


def _request(frame: int, crop: tuple[int, int, int, int], samples: NDArray[Any]) -> _Request:
    return _Request(frame, *crop, pixels=address(samples), size=samples.nbytes)

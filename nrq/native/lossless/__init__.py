"""The binding of the `lossless` kernels, which read and write whole payloads."""

import ctypes
from ctypes import c_char_p, c_int32, c_int64, c_size_t, c_void_p
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import FormatError
from nrq.native.library import array, kernel

BLOCK = 8
PARTS = ("header", "filters", "classes", "samples")

_NO_MEMORY = -2


class Mode(IntEnum):
    STORED = 0
    FILTERED = 1
    MATCHED = 2
    SHADED = 3


class Tally(ctypes.Structure):
    """The bits of each of PARTS, and the mode."""

    _fields_ = (("bits", c_int64 * len(PARTS)), ("mode", c_int32))


_SHAPE = (c_int32,) * 4
_encode = kernel(
    "nrq_lossless_encode",
    c_int64,
    *(array(np.uint16), *_SHAPE, array(np.bool_), array(np.int32), c_int32, c_int32, array(np.uint8), c_size_t),
)
_decode = kernel("nrq_lossless_decode", c_int32, c_char_p, c_size_t, *_SHAPE, array(np.uint16), c_void_p, c_void_p)


def encode(
    samples: NDArray[np.uint16],
    levels: NDArray[np.bool_],
    tolerances: NDArray[np.int32],
    mode: Mode,
    effort: int,
    limit: int,
) -> bytes | None:
    """The payload, unless it would pass `limit` bytes or the mode cannot hold these samples.

    `levels` is (channels, 2**depth), and must be true at every sample's value.
    """
    depth = levels.shape[1].bit_length() - 1
    payload = np.empty(limit, np.uint8)
    size = _encode(samples, *samples.shape, depth, levels, tolerances, mode, effort, payload, limit)
    if size == _NO_MEMORY:
        raise MemoryError
    return payload[:size].tobytes() if 0 < size <= limit else None


def decode(
    payload: bytes,
    shape: tuple[int, int, int],
    depth: int,
    tally: Tally | None = None,
    classes: NDArray[np.uint8] | None = None,
) -> NDArray[Any]:
    """The samples. `classes` has an entry per block, and receives those of the first channel coded."""
    samples = np.empty(shape, np.uint16)
    outcome = _decode(
        bytes(payload),
        len(payload),
        *shape,
        depth,
        samples,
        None if tally is None else ctypes.byref(tally),
        None if classes is None else classes.ctypes.data,
    )
    if outcome == _NO_MEMORY:
        raise MemoryError
    if outcome:
        raise FormatError("a lossless tile is damaged")
    return samples.astype(np.uint8) if depth <= 8 else samples

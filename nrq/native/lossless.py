"""The binding of libnrq's `lossless`, which reads and writes whole payloads."""

from ctypes import POINTER, Structure, c_bool, c_int, c_int32, c_int64, c_size_t, c_void_p
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.libnrq import Error, check
from nrq.native.library import array, kernel, simd_allowed
from nrq.native.payload import Layout, Payload

BLOCK = 8
PARTS = ("header", "filters", "classes", "samples")


class Mode(IntEnum):
    STORED = 0
    FILTERED = 1
    MATCHED = 2
    SHADED = 3


class Trace(Structure):
    """The bits of each of PARTS, the classes of the first channel's blocks, and the mode."""

    _fields_ = (("bits", c_int64 * len(PARTS)), ("classes", c_void_p), ("mode", c_int32))


_encode = kernel(
    "nrq_lossless_encode",
    c_int,
    *(array(np.uint16), POINTER(Layout), array(np.bool_), array(np.int32), c_int, c_int, c_bool),
    *(array(np.uint8), POINTER(c_size_t)),
)
_decode = kernel("nrq_lossless_decode", c_int, c_void_p, POINTER(Payload), POINTER(Trace))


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
    height, width, channels = samples.shape
    layout = Layout(width, height, channels, depth=levels.shape[1].bit_length() - 1)
    payload, size = np.empty(limit, np.uint8), c_size_t(limit)
    error = _encode(samples, layout, levels, tolerances, mode, effort, simd_allowed(), payload, size)
    if error == Error.TILE or size.value > limit:
        return None
    check(error)
    return payload[: size.value].tobytes()


def decode(payload: bytes, layout: Layout, trace: Trace | None = None) -> NDArray[Any]:
    samples = layout.empty_tile()
    check(_decode(None, Payload.of(payload, layout, samples), trace))
    return samples

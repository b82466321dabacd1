"""The binding of libnrq/decode/alpha.c and libnrq/encode/snaps.c."""

from ctypes import POINTER, c_double, c_int, c_int64, c_size_t, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.libnrq import Handle, check
from nrq.native.library import array, kernel
from nrq.native.payload import Layout, Payload, Pixels

_decode = kernel("nrq_alpha_decode", c_int, c_void_p, POINTER(Payload))
_encode_snaps = kernel(
    "nrq_snaps_encode",
    c_int64,
    *(POINTER(Layout), POINTER(Pixels), POINTER(Pixels), array(np.uint64), c_double, array(np.uint8), c_size_t),
)


def decode(codebook: Handle, payload: bytes, layout: Layout) -> NDArray[Any]:
    samples = layout.empty_tile()
    check(_decode(codebook, Payload.of(payload, layout, samples)))
    return samples


def encode_snaps(
    original: NDArray[Any], decoded: NDArray[Any], layout: Layout, reaches: list[int], error_bits: float, limit: int
) -> bytes | None:
    """The stream of flags, unless it would pass `limit` bytes."""
    snapped, stream = decoded.copy(), np.empty(limit, np.uint8)
    pixels = Pixels.of(original), Pixels.of(snapped)
    size = _encode_snaps(layout, *pixels, np.array(reaches, np.uint64), error_bits, stream, limit)
    return None if size < 0 else stream[:size].tobytes()

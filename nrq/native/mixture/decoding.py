"""Calls libnrq/decode/mixture.c."""

from ctypes import POINTER, Structure, c_int, c_int32, c_int64, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.libnrq import Handle, check
from nrq.native.library import address, fields, kernel
from nrq.native.mixture.constants import CELL
from nrq.native.payload import Layout, Payload

PARTS = ("steps", "quadtree", "selectors", "means", "indices", "palettes", "vectors")


class Trace(Structure):
    _fields_ = (
        ("spent", c_int64 * len(PARTS)),
        ("blocks", c_void_p),
        *fields(c_int32, "block_count", "header_size", "step", "screen_tools"),
    )

    @property
    def bits(self) -> dict[str, int]:
        """As measured while decoding, and rounded down."""
        return {part: max(spent // 256, 0) for part, spent in zip(PARTS, self.spent, strict=True)}


_decode = kernel("nrq_mixture_decode", c_int, c_void_p, POINTER(Payload), POINTER(Trace))


def decode(
    codebook: Handle, payload: bytes, layout: Layout, generation: int, trace: Trace | None = None
) -> NDArray[Any]:
    samples = layout.empty_tile()
    check(_decode(codebook, Payload.of(payload, layout, samples, generation), trace))
    return samples


def traced(codebook: Handle, payload: bytes, layout: Layout, generation: int) -> tuple[Trace, NDArray[np.int32]]:
    """What decoding found, and the luma's blocks."""
    blocks = np.empty((-(-layout.height // CELL) * -(-layout.width // CELL), 5), np.int32)
    trace = Trace(blocks=address(blocks))
    decode(codebook, payload, layout, generation, trace)
    return trace, blocks[: trace.block_count].copy()

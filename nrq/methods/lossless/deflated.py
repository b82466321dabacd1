"""PNG's own coding, for the few synthetic pictures that suit it better than any model does."""

import zlib

import numpy as np
from numpy.typing import NDArray

from nrq.native.lossless import DEFLATED_MARK, Packed

PROBED_ROWS = (3, 24)  # each a closer look, taken if the one before leaves hope
HOPE = 1.1
LEAST_PROBED = 1 << 13  # samples; a smaller tile is tried whole
RAW_DEFLATE = -15


def deflate(samples: Packed, depth: int, rival: int) -> bytes | None:
    """The payload, if it is smaller than `rival` bytes."""
    height = len(samples)
    for count in PROBED_ROWS if samples.size > LEAST_PROBED else ():
        rows = (2 * np.arange(min(count, height)) + 1) * height // (2 * min(count, height))
        probe = _choose(_filter(samples, rows, depth))
        if len(_compress(probe, 1)) * height > HOPE * rival * len(rows):
            return None
    filtered = _filter(samples, np.arange(height), depth)
    choices = (_choose(filtered), *filtered) if samples.size <= LEAST_PROBED else (_choose(filtered),)
    payload = bytes([DEFLATED_MARK]) + min((_compress(choice, 9) for choice in choices), key=len)
    return payload if len(payload) < rival else None


def _filter(samples: Packed, rows: NDArray[np.intp], depth: int) -> NDArray[np.uint8]:
    """The rows under each of PNG's five filters, each led by the filter's number."""
    pairs = np.ascontiguousarray(samples[[rows, rows - 1]], ">u2" if depth > 8 else np.uint8).view(np.uint8)
    padded = np.zeros((2, len(rows), pairs.shape[2] + 1, pairs.shape[3]), np.int16)
    padded[:, :, 1:] = pairs
    padded[1, rows == 0] = 0
    (here, north), (west, corner) = padded[:, :, 1:], padded[:, :, :-1]
    to_west, to_north, to_corner = np.abs([north - corner, west - corner, west + north - 2 * corner])
    paeth = np.where(to_west <= np.minimum(to_north, to_corner), west, np.where(to_north <= to_corner, north, corner))
    filtered = np.empty((5, len(rows), 1 + here[0].size), np.uint8)
    for number, prediction in enumerate((0, west, north, (west + north) >> 1, paeth)):
        filtered[number, :, 0] = number
        filtered[number, :, 1:] = (here - prediction).reshape(len(rows), -1)
    return filtered


def _choose(filtered: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """For each row, the filter that leaves the least."""
    sizes = np.minimum(filtered, -filtered)[..., 1:].sum(2, dtype=np.int32)
    return np.asarray(filtered[sizes.argmin(0), np.arange(filtered.shape[1])])


def _compress(rows: NDArray[np.uint8], level: int) -> bytes:
    deflater = zlib.compressobj(level, wbits=RAW_DEFLATE, memLevel=9 if level > 1 else 6, strategy=zlib.Z_FILTERED)
    return deflater.compress(rows.tobytes()) + deflater.flush()

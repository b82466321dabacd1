"""Reads what nrqdec writes. Pillow has no PAM, and a stream may hold several pictures."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scripts.golden import digest


def pictures(content: bytes) -> Iterator[tuple[dict[str, str], NDArray[Any]]]:
    """Each picture's header, and its samples as (height, width, channels)."""
    stream = io.BytesIO(content)
    while magic := stream.readline():
        if magic != b"P7\n":
            raise ValueError("not a PAM picture")
        header = dict(line.decode().split() for line in iter(stream.readline, b"ENDHDR\n"))
        shape = [int(header[key]) for key in ("HEIGHT", "WIDTH", "DEPTH")]
        dtype = np.dtype(">u2" if int(header["MAXVAL"]) > 255 else "u1")
        yield header, np.frombuffer(stream.read(int(np.prod(shape)) * dtype.itemsize), dtype).reshape(shape)


def hashes(content: bytes) -> list[str]:
    """Of each picture's samples, as the golden files' manifest has them."""
    return [digest(samples.astype("<u2").tobytes()) for _, samples in pictures(content)]

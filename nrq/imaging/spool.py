"""Room for many frames. Past the first few they lie in nameless temporary files, as arrays like any other.

A frame takes memory from when it is touched until `release`, so a loop that calls that needs room for one at a time.
Where no temporary file can be had, frames simply stay in memory.
"""

import math
import mmap
import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from nrq.imaging.picture import Frame

BYTES_IN_MEMORY = 1 << 23  # the first frame stays there too, however large
LEAST_FILE_BYTES = 1 << 25
ALIGNMENT = 64


class _Pages(mmap.mmap):
    """Ours, and so safe to drop from memory, as a caller's private mapping would not be."""

    def drop(self) -> None:
        if sys.platform == "win32":
            import ctypes

            # Unlocking pages that were never locked takes them out of the working set.
            start = ctypes.c_char.from_buffer(self)
            ctypes.windll.kernel32.VirtualUnlock(ctypes.byref(start), ctypes.c_size_t(len(self)))
        else:
            self.madvise(mmap.MADV_DONTNEED)


class Spool:
    def __init__(self) -> None:
        self._total = 0
        self._room = memoryview(b"")

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        spooled = self._spooled(shape, np.dtype(dtype))
        return np.empty(shape, dtype) if spooled is None else spooled

    def kept(self, frame: Frame) -> Frame:
        spooled = self._spooled(frame.samples.shape, frame.samples.dtype)
        if spooled is None:
            return frame
        spooled[...] = frame.samples
        release(spooled)
        return replace(frame, samples=spooled)

    def _spooled(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any] | None:
        size = math.prod(shape) * dtype.itemsize
        is_first, self._total = not self._total, self._total + size
        if is_first or self._total <= BYTES_IN_MEMORY:
            return None
        if size > len(self._room):
            try:  # each mapping holds a descriptor, so the files grow to stay few
                self._room = memoryview(_temporary(max(size, LEAST_FILE_BYTES, self._total // 4)))
            except OSError:
                return None
        taken, self._room = self._room[:size], self._room[size + -size % ALIGNMENT :]
        return np.frombuffer(taken, dtype).reshape(shape)


def spooled(frames: Iterable[Frame]) -> tuple[Frame, ...]:
    return tuple(map(Spool().kept, frames))


def is_spooled(samples: NDArray[Any]) -> bool:
    return _pages_of(samples) is not None


def release(samples: NDArray[Any]) -> None:
    """Frees the memory of spooled samples, or of those that these are a view of. They can still be used."""
    if (pages := _pages_of(samples)) is not None:
        pages.drop()


def in_turn(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Releases each frame when the loop moves on."""
    for frame in frames:
        yield frame
        release(frame.samples)


def _pages_of(samples: NDArray[Any]) -> _Pages | None:
    owner: Any = samples
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return owner.obj if isinstance(owner, memoryview) and isinstance(owner.obj, _Pages) else None


def _temporary(size: int) -> _Pages:
    import tempfile

    with tempfile.TemporaryFile() as file:
        # A full disk must fail here. Later, on a page's first use, it would end the process.
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
        else:
            file.writelines(bytes(1 << 20) for _ in range(0, size, 1 << 20))
            file.flush()
        return _Pages(file.fileno(), size)

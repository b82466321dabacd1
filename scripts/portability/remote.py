"""Sends nrq's kernel calls to another build of the kernels, which may be for another processor.

The memory that a call can reach is copied into one image, caller.c makes the call on it, and what changed is copied
back. So the real Python decoders drive every build, and no method needs glue of its own.
"""

import ctypes
import dataclasses
import inspect
import subprocess
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click
import numpy as np
from numpy.lib.array_utils import byte_bounds

from nrq.native import library

WORD = 8
HEAD_WORDS = 16  # the result, then the arguments
ALIGNMENT = 64
_RECORDS = (ctypes.Structure, ctypes.Array)  # memory that may hold pointers


@dataclasses.dataclass
class Remote:
    """Where calls go."""

    command: Sequence[str]
    simd: bool
    calls: int = 0


_remotes: list[Remote] = []


def intercept_kernels() -> None:
    """Must come before any binding is imported."""
    local_kernel = library.kernel

    def kernel(name: str, result: Any, *types: Any) -> Callable[..., Any]:
        local = local_kernel(name, result, *types)
        return lambda *arguments: _call(_remotes[-1], name, result, arguments) if _remotes else local(*arguments)

    library.kernel = kernel


@contextmanager
def calls_sent_to(remote: Remote) -> Iterator[None]:
    _remotes.append(remote)
    try:
        yield
    finally:
        _remotes.pop()


class Image:
    """Stretches of this process's memory, laid end to end with their alignment kept."""

    def __init__(self, bounds: Iterable[tuple[int, int]]) -> None:
        self.stretches: list[list[int]] = []
        for start, end in sorted(bounds):
            if self.stretches and start <= self.stretches[-1][1]:
                self.stretches[-1][1] = max(end, self.stretches[-1][1])
            else:
                self.stretches.append([start, end])
        self.data, self.offsets = bytearray(HEAD_WORDS * WORD), []
        for start, end in self.stretches:
            self.data += bytes((start - len(self.data)) % ALIGNMENT)
            self.offsets.append(len(self.data))
            self.data += ctypes.string_at(start, end - start)
        self.data += bytes(-len(self.data) % WORD)

    def offset_of(self, address: int) -> int | None:
        number = bisect_right(self.stretches, address, key=lambda stretch: stretch[0]) - 1
        if number < 0 or address > self.stretches[number][1]:
            return None
        return self.offsets[number] + address - self.stretches[number][0]

    def copy_back(self, changed: bytes) -> None:
        for (start, end), offset in zip(self.stretches, self.offsets, strict=True):
            content = changed[offset : offset + end - start]
            if content != self.data[offset : offset + end - start]:
                ctypes.memmove(start, content, len(content))


def _call(remote: Remote, name: str, result: Any, arguments: Sequence[Any]) -> Any:
    # A record's pointers lead to arrays that some caller is keeping alive.
    buffers = _buffers([*arguments, *(frame.frame.f_locals for frame in inspect.stack(0) if _in_method(frame))])
    image = Image(map(_bounds, buffers))
    words = np.frombuffer(image.data, np.uint64)
    words[1 : 1 + len(arguments)] = [_word(argument) for argument in arguments]
    suspects = set(range(1, HEAD_WORDS))
    for start, end in (_bounds(buffer) for buffer in buffers if isinstance(buffer, _RECORDS)):
        offset = image.offset_of(start) or 0
        suspects.update(range(-(-offset // WORD), (offset + end - start) // WORD))
    targets = {index: target for index in suspects if (target := image.offset_of(int(words[index]))) is not None}
    pointers = list(targets)
    sent = words.copy()
    sent[pointers] = list(targets.values())
    request = np.array([sent.nbytes, len(pointers), *(WORD * index for index in pointers)], np.uint64)
    command = [*remote.command, name, "simd" if remote.simd else "portable"]
    reply = subprocess.run(command, input=request.tobytes() + sent.tobytes(), capture_output=True)
    if reply.returncode:
        raise click.ClickException(f"{' '.join(command)} ended with status {reply.returncode} {reply.stderr.decode()}")
    received = np.frombuffer(reply.stdout, np.uint64).copy()
    received[pointers] = words[pointers]
    image.copy_back(received.tobytes())
    remote.calls += 1
    return result and result.from_buffer_copy(received).value


def _in_method(frame: inspect.FrameInfo) -> bool:
    return str(frame.frame.f_globals.get("__name__")).startswith(("nrq.native", "nrq.stages", "nrq.methods"))


def _buffers(roots: list[Any]) -> list[Any]:
    """The arrays, bytes and records that `roots` hold, however deep."""
    seen: dict[int, Any] = {}
    while roots:
        item = roots.pop()
        if id(item) in seen or callable(item):
            continue
        seen[id(item)] = item
        if isinstance(item, Mapping):
            roots += item.values()
        elif isinstance(item, tuple | list):
            roots += item
        elif not inspect.ismodule(item):
            # `_obj` is what a ctypes.byref refers to, and `_objects` what a ctypes value keeps alive.
            roots += [getattr(item, name, None) for name in ("__dict__", "_obj", "_objects")]
    return [item for item in seen.values() if isinstance(item, (np.ndarray, bytes, *_RECORDS))]


def _bounds(buffer: Any) -> tuple[int, int]:
    if isinstance(buffer, _RECORDS):
        return ctypes.addressof(buffer), ctypes.addressof(buffer) + ctypes.sizeof(buffer)
    return byte_bounds(np.frombuffer(buffer, np.uint8) if isinstance(buffer, bytes) else buffer)


def _word(argument: Any) -> int:
    argument = getattr(argument, "_obj", argument)
    if isinstance(argument, (np.ndarray, bytes, *_RECORDS)):
        return _bounds(argument)[0]
    if argument is None or isinstance(argument, int | np.integer):
        return int(argument or 0) % (1 << 64)
    raise click.ClickException(f"a {type(argument).__name__} cannot be passed to another build's kernel")

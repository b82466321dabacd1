"""The boxes that AVIF and HEIC files are made of."""

import struct
from collections.abc import Iterator


class Fields:
    """Reads a box's big-endian numbers in turn."""

    def __init__(self, content: memoryview) -> None:
        self.rest = content

    def number(self, size: int) -> int:
        if size > len(self.rest):
            raise ValueError("a box is cut short")
        value, self.rest = int.from_bytes(self.rest[:size]), self.rest[size:]
        return value


def walk(data: memoryview) -> Iterator[tuple[bytes, memoryview, int]]:
    """Each box's type, content and end, as far as the bytes look like boxes. The last may be cut short."""
    position = 0
    while position + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, position)
        start = position + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        end = position + size if size else len(data)
        if end < start or min(name) < ord(" "):
            return
        yield name, data[start:end], end
        position = end


def find(data: memoryview, path: bytes) -> Iterator[memoryview]:
    """The content of every box at a path such as b"moov/trak/tkhd". That of b"meta" lacks its version."""
    wanted, _, rest = path.partition(b"/")
    for name, content, _ in walk(data):
        if name == wanted:
            inside = content[4:] if name == b"meta" else content
            yield from find(inside, rest) if rest else [inside]


def first(data: memoryview, path: bytes) -> memoryview:
    """Empty if there is no such box."""
    return next(find(data, path), memoryview(b""))


def box(name: bytes, *parts: bytes | memoryview) -> bytes:
    return b"".join([(8 + sum(map(len, parts))).to_bytes(4), name, *parts])

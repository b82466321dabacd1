"""PNG's framing: a signature, then chunks with a length and a CRC."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from nrq.imaging import ledger

SIGNATURE = b"\x89PNG\r\n\x1a\n"
PALETTE = 3  # a colour type
CHANNELS = {0: 1, 2: 3, PALETTE: 1, 4: 2, 6: 4}  # by colour type
Chunk = tuple[bytes, bytes]  # name, content


class Header(NamedTuple):
    width: int
    height: int
    depth: int
    colour_type: int
    compression: int = 0
    filtering: int = 0
    interlace: int = 0

    @classmethod
    def parse(cls, content: bytes) -> "Header":
        return cls(*struct.unpack(">IIBBBBB", content))

    def chunk(self) -> Chunk:
        return b"IHDR", struct.pack(">IIBBBBB", *self)


def read_chunks(file: BinaryIO, notes: list[str]) -> Iterator[Chunk]:
    """Up to IEND. Like libpng, it passes over a damaged ancillary chunk and refuses a damaged critical one."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if file.read(len(SIGNATURE)) != SIGNATURE:
        raise ValueError("its signature is mangled, as by a transfer in text mode")
    while len(head := file.read(8)) == 8:
        length, name = struct.unpack(">I4s", head)
        if name == b"IEND":
            notes += ledger.trailing(file.read()[4:])
            return
        if file.tell() + length + 4 > size:
            raise ValueError("it is cut short")
        if not name.isalpha():
            raise ValueError("a chunk has no valid name")
        content = file.read(length)
        if file.read(4) == _crc(name, content):
            yield name, content
        elif name[:1].isupper() or name in (b"tRNS", b"acTL", b"fcTL", b"fdAT"):
            raise ValueError(f"the checksum of its {name.decode()} chunk is wrong")
        else:
            notes.append(f"left out the damaged {name.decode()} chunk")


def write_chunk(file: BinaryIO, name: bytes, content: bytes) -> None:
    file.writelines((struct.pack(">I4s", len(content), name), content, _crc(name, content)))


def _crc(name: bytes, content: bytes) -> bytes:
    return zlib.crc32(content, zlib.crc32(name)).to_bytes(4)

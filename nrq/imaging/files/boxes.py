"""The few boxes of AVIF and HEIC files that their libraries do not show us."""

import struct
from collections.abc import Iterator

from nrq.imaging.picture import Metadata

PROPERTIES = b"meta/iprp/ipco/"
UNSPECIFIED = 2
SRGB_PRIMARIES = (1, UNSPECIFIED)
SRGB_TRANSFERS = (1, UNSPECIFIED, 6, 13)  # viewers show BT.709's and BT.601's curves as sRGB's


def find(data: memoryview, path: bytes) -> Iterator[memoryview]:
    """The content of every box at a path such as b"moov/trak/tkhd"."""
    wanted, _, rest = path.partition(b"/")
    position = 0
    while position + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, position)
        start = position + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        end = position + size if size else len(data)
        if end < start:
            return
        if name == wanted and rest:
            yield from find(data[start + (4 if name == b"meta" else 0) : end], rest)
        elif name == wanted:
            yield data[start:end]
        position = end


def cicp_chunk(primaries: int, transfer: int) -> tuple[tuple[str, bytes], ...]:
    """A colour space other than sRGB, as PNG states it: for full-range RGB samples."""
    if primaries in SRGB_PRIMARIES and transfer in SRGB_TRANSFERS:
        return ()
    return (("cICP", bytes([primaries, transfer, 0, 1])),)


def colour_space(metadata: Metadata) -> tuple[int, int]:
    """Primaries and transfer curve, by the numbers of ITU-T H.273."""
    primaries, transfer, *_ = dict(metadata.png_colour).get("cICP", (1, 13))
    return primaries, transfer

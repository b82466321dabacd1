"""Puts files together field by field, with none of the writers' checks."""

import hashlib
import math
import zlib
from collections.abc import Iterable, Sequence

from nrq.container import codebook, file
from nrq.container.fields import DEFLATED, packed, string, varint
from nrq.container.frames import LOSSLESS_ID
from nrq.container.sections import Section

GREY8, RGB8, ALPHA = 0x07, 0x17, 0x40  # in `sample_format`
TILED, TIMED, FOLLOWS = 1 << 3, 1 << 4, 1 << 5  # in `frame_flags`
TILE_SIDE = 1024


def varints(*values: int) -> bytes:
    return b"".join(map(varint, values))


def deflated(content: bytes, level: int = 9) -> bytes:
    """As a `packed` field."""
    return bytes([DEFLATED]) + zlib.compress(content, level, -zlib.MAX_WBITS)


def section(kind: int, body: bytes) -> bytes:
    return varint(kind) + string(body)


def frame(
    *payloads: bytes,
    size: tuple[int, int] = (1, 1),
    sample_format: int = GREY8,
    flags: int = 1,
    fields: Sequence[int] = (),
) -> bytes:
    """A whole section. `fields` are those of its header that come after the flags."""
    header = varints(*size) + bytes([sample_format, flags]) + varints(*fields)
    return section(Section.FRAME, header + b"".join(map(string, payloads[:-1])) + b"".join(payloads[-1:]))


def grey_frame(width: int = 1, height: int = 1, follows: bool = False, payload: bytes = b"") -> bytes:
    """With as few tiles as will do, each of which has this payload."""
    grid = math.ceil(width / TILE_SIDE), math.ceil(height / TILE_SIDE)
    return frame(*[payload] * math.prod(grid), size=(width, height), flags=1 | TILED | FOLLOWS * follows, fields=grid)


def with_checksum(content: bytes) -> bytes:
    return content + file.checksum([content])


def assembled(*sections: bytes, method_id: int = LOSSLESS_ID, codebook_id: bytes = b"") -> bytes:
    coding = varint(2 * method_id + bool(codebook_id))
    return with_checksum(file.MAGIC + bytes([file.VERSION]) + coding + codebook_id + b"".join(sections))


def padded(content: bytes, size: int) -> bytes:
    """The file with a PADDING section that brings it to exactly this size."""
    room = size - len(content) - 1
    grown = with_checksum(content[: -file.CHECKSUM_BYTES] + section(Section.PADDING, bytes(room - len(varint(room)))))
    if len(grown) != size:
        raise ValueError(f"no padding brings the file to {size} bytes")
    return grown


# Codebooks


def id_of(book: bytes | codebook.Codebook) -> bytes:
    return bytes(book)[codebook.HEAD_BYTES - codebook.ID_BYTES : codebook.HEAD_BYTES]


def with_id(book: bytes) -> bytes:
    body = book[codebook.HEAD_BYTES :]
    return book[: codebook.HEAD_BYTES - codebook.ID_BYTES] + hashlib.sha256(body).digest()[: codebook.ID_BYTES] + body


def codebook_of(method_id: int, arrays: Iterable[tuple[bytes, Sequence[int], bytes]], filler: int = 0) -> bytes:
    """Each array is of uint8: its name, its shape and its elements. `filler` is the byte of the padding."""
    arrays = list(arrays)
    content = bytearray(codebook.MAGIC + bytes([codebook.VERSION, *bytes(codebook.ID_BYTES)]))
    content += varints(method_id, len(arrays))
    for name, shape, elements in arrays:
        content += string(name) + bytes([0, len(shape)]) + varints(*shape)
        content += bytes([filler]) * (-len(content) % codebook.ALIGNMENT) + elements
    return with_id(bytes(content))


def embedding(book: bytes | codebook.Codebook, *sections: bytes, method_id: int = LOSSLESS_ID) -> bytes:
    embedded = section(Section.CODEBOOK, packed(bytes(book)))
    return assembled(embedded, *sections, method_id=method_id, codebook_id=id_of(book))


def packed_sheet(width: int, height: int) -> bytes:
    """Black."""
    return b"\0" + varints(width, height) + bytes([GREY8]) + deflated(bytes(width * height), 1)

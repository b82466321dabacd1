"""Photoshop's image resource blocks, as `Metadata.photoshop` holds them."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

IPTC = 1028
SIGNATURE = b"8BIM"
MAX_RESOURCES = 1 << 12


class Resource(NamedTuple):
    number: int
    content: bytes
    name: bytes = b""


def split(blocks: bytes) -> tuple[list[Resource], bytes]:
    """The resources, and whatever follows the last one that can be read."""
    resources: list[Resource] = []
    position = 0
    while blocks.startswith(SIGNATURE, position) and position + 12 <= len(blocks) and len(resources) < MAX_RESOURCES:
        number, name_length = struct.unpack_from(">HB", blocks, position + 4)
        start = position + 12 + name_length // 2 * 2
        end = start + int.from_bytes(blocks[start - 4 : start])
        if end > len(blocks):
            break
        resources.append(Resource(number, blocks[start:end], blocks[position + 7 : position + 7 + name_length]))
        position = end + (end - start) % 2
    return resources, blocks[position:]


def join(resources: Iterable[Resource]) -> bytes:
    def even(data: bytes) -> bytes:
        return data + bytes(len(data) % 2)

    return b"".join(
        SIGNATURE + number.to_bytes(2) + even(bytes([len(name)]) + name) + len(content).to_bytes(4) + even(content)
        for number, content, name in resources
    )

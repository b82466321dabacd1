"""What an archived picture remembers of the file that it came from (formats/container.md, Origin)."""

from typing import NamedTuple

from nrq.container import file
from nrq.errors import FormatError

SECTION = 16  # not among `Section`, whose members a reader of pixels must check
FORMATS = ("jpeg", "png", "tiff", "webp", "gif", "bmp", "pnm")  # by their numbers in the file
MAX_SUFFIX_BYTES = 255
HEAD_BYTES = 512  # of a file, which hold its header and this section


class Origin(NamedTuple):
    format: str
    suffix: bytes  # untrusted


def add(data: bytes, origin: Origin) -> bytes:
    body = bytes([FORMATS.index(origin.format)]) + origin.suffix[:MAX_SUFFIX_BYTES]
    return file.with_first_section(data, SECTION, body)


def read(head: bytes) -> Origin | None:
    """From the start of a file, unchecked. A section that cannot be used counts as absent."""
    try:
        section, body = file.first_section(head[:HEAD_BYTES])
    except FormatError:
        return None
    if section != SECTION or not 0 < len(body) <= 1 + MAX_SUFFIX_BYTES or body[0] >= len(FORMATS):
        return None
    return Origin(FORMATS[body[0]], bytes(body[1:]))

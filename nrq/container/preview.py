"""The PREVIEW section, which is found and checked from the start of a file alone (formats/container.md, Preview)."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from nrq.container import file, limits
from nrq.container.codebook import ID_BYTES
from nrq.container.fields import MAX_VARINT_BYTES, Reader, string, varint
from nrq.container.frames import JPEG_ID
from nrq.container.metadata import read_metadata
from nrq.container.sections import PREVIEW, Section
from nrq.errors import FormatError, LimitError

MAX_SIDE = 1024
_COLOUR_SECTIONS = (Section.ICC, Section.PNG_COLOUR)

Read = Callable[[int], bytes]  # a stream's next bytes: so many, or fewer at its end


class Preview(NamedTuple):
    data: bytes  # a whole .nrq file of one frame
    parsed: file.NrqFile  # the same, with the colour sections of the file that holds it
    full_size: tuple[int, int]

    @property
    def size(self) -> tuple[int, int]:
        header = self.parsed.frames[0].header
        return header.width, header.height


def added_bytes(inner: bytes, full_size: tuple[int, int]) -> int:
    """By how much `add` lengthens a file."""
    return len(varint(PREVIEW) + string(_unchecked_body(inner, full_size)))


def add(data: bytes, inner: bytes, full_size: tuple[int, int]) -> bytes:
    """The file with `inner` as its preview, behind its colour sections and before all others."""
    header, sections = file.split(data)
    start = bytearray(header)
    rest: list[bytes | memoryview] = []
    for section, body in sections:
        if section in _COLOUR_SECTIONS:
            start += varint(section) + string(bytes(body))
        else:
            rest += varint(section), varint(len(body)), body
    start += varint(PREVIEW) + string(_unchecked_body(inner, full_size))
    start[-file.CHECKSUM_BYTES :] = file.checksum([start[: -file.CHECKSUM_BYTES]])
    chunks = [bytes(start), *rest]
    return b"".join([*chunks, file.checksum(chunks)])


def _unchecked_body(inner: bytes, full_size: tuple[int, int]) -> bytes:
    return b"".join(map(varint, full_size)) + inner + bytes(file.CHECKSUM_BYTES)


def read(data: bytes | bytearray | memoryview) -> Preview | None:
    """From a whole file, or any start of one. A preview that is cut short or invalid counts as absent."""
    try:
        return _checked(_Start(io.BytesIO(data).read))
    except (FormatError, LimitError):
        return None


def of_file(data: bytes, parsed: file.NrqFile) -> Preview | None:
    """Only one that is of the first frame's size."""
    found, header = read(data), parsed.frames[0].header
    return found if found and found.full_size == (header.width, header.height) else None


def take_start(stream: Read) -> bytes:
    """Reads up to the end of the preview, or only until it is clear that there is none."""
    start = _Start(stream)
    with suppress(FormatError):
        start.sections()
    return bytes(start.taken)


class _Start:
    """Takes no byte from its stream before it is needed."""

    def __init__(self, stream: Read) -> None:
        self._stream, self.taken = stream, bytearray()

    def sections(self) -> dict[int, memoryview]:
        """The bodies of the colour sections and the preview."""
        if self._take(len(file.MAGIC) + 1) != file.MAGIC + bytes([file.VERSION]):
            raise FormatError("not a .nrq file of this version")
        self._take(ID_BYTES * (self._varint() % 2))
        bodies: dict[int, memoryview] = {}
        while PREVIEW not in bodies:
            section = self._varint()
            if section in bodies or section not in (*_COLOUR_SECTIONS, PREVIEW):
                raise FormatError("has no preview")
            bodies[section] = memoryview(self._take(self._varint()))
        return bodies

    def _take(self, count: int) -> bytes:
        content = self._stream(count) if count <= limits.MAX_METADATA_BYTES else b""
        self.taken += content
        if len(content) < count:
            raise FormatError("cut short or damaged: a field runs past the end")
        return content

    def _varint(self) -> int:
        groups = self._take(1)
        while groups[-1] >= 0x80 and len(groups) < MAX_VARINT_BYTES:
            groups += self._take(1)
        return Reader(groups).varint()


def _checked(start: _Start) -> Preview:
    bodies = start.sections()
    body, checksum = bodies[PREVIEW][: -file.CHECKSUM_BYTES], bodies[PREVIEW][-file.CHECKSUM_BYTES :]
    if file.checksum([start.taken[: -file.CHECKSUM_BYTES]]) != checksum:
        raise FormatError("damaged: the preview's checksum does not match")
    reader = Reader(body)
    full_size, data = (reader.varint(), reader.varint()), bytes(reader.rest())
    parsed, outer = file.read(data, MAX_SIDE**2), read_metadata(bodies)
    icc = (outer if Section.ICC in bodies else parsed.metadata).icc
    png_colour = (outer if Section.PNG_COLOUR in bodies else parsed.metadata).png_colour
    found = Preview(data, replace(parsed, metadata=replace(parsed.metadata, icc=icc, png_colour=png_colour)), full_size)
    fits = all(
        side <= min(full, MAX_SIDE) and full <= limits.MAX_SIDE
        for side, full in zip(found.size, full_size, strict=True)
    )
    if not fits or len(parsed.frames) > 1 or parsed.method_id == JPEG_ID:
        raise FormatError("damaged: the preview is not one small frame")
    return found

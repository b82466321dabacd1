""".nrq bytes <-> NrqFile, as formats/container.md specifies."""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from nrq.container import limits
from nrq.container.codebook import ID_BYTES, Codebook
from nrq.container.fields import Reader, check_signature, packed, varint
from nrq.container.frames import (
    METHODS_WITH_REFERENCES,
    CodedFrame,
    FrameHeader,
    check_limits,
    check_runs,
    read_header,
    read_tiles,
    runs,
    write_frame,
)
from nrq.container.metadata import read_metadata, write_metadata
from nrq.container.pages import read_pages, write_pages
from nrq.container.sections import PAGES, REQUIRED, SIDE_PICTURES, Extra, Section
from nrq.errors import FormatError, LimitError
from nrq.imaging.picture import Metadata, Page

MAGIC = b"\x89NRQ"
VERSION = 1
CHECKSUM_BYTES = 4
_KNOWN, _EXTRAS = frozenset(Section), frozenset({*Extra, PAGES, SIDE_PICTURES})


@dataclass(frozen=True)
class NrqFile:
    method_id: int
    frames: tuple[CodedFrame, ...]
    codebook_id: str | None = None
    embedded: Codebook | None = None
    metadata: Metadata = field(default_factory=Metadata)
    plays: int = 0
    side_pictures: bytes | memoryview = b""  # the body of their section, unchecked
    pages: tuple[Page, ...] = ()  # one for each frame, or none

    def page(self, number: int) -> Page:
        return self.pages[number] if self.pages else Page()

    @property
    def pixels(self) -> int:
        return sum(frame.header.pixels for frame in self.frames)

    @property
    def runs(self) -> list[range]:
        return runs([frame.header for frame in self.frames])

    @property
    def counted(self) -> list[FrameHeader]:
        """All that counts towards the limits on pixels and work: the frames, and an embedded codebook's sheets."""
        headers = [frame.header for frame in self.frames]
        if not self.embedded:
            return headers
        from nrq.container import sheets  # which are files themselves

        return headers + [sheet.header for sheet in sheets.read(self.embedded)]


def write(file: NrqFile) -> bytes:
    sheet_work = sum(header.work for header in file.counted[len(file.frames) :])
    return with_frames(write_preamble(file), file.frames, bytes(file.side_pictures), sheet_work)


def write_preamble(file: NrqFile) -> bytes:
    """All that comes before the frames, and so stays the same while an encoder tries for a size."""
    header = MAGIC + bytes([VERSION]) + varint(file.method_id << 1 | (file.codebook_id is not None))
    bodies = write_metadata(file.metadata)
    if pages := write_pages(file.pages):
        bodies[PAGES] = pages
    if file.plays:
        bodies[Section.PLAYS] = varint(file.plays)
    if file.embedded:
        bodies[Section.CODEBOOK] = packed(bytes(file.embedded))
    chunks = [header, bytes.fromhex(file.codebook_id or "")]
    for section, body in bodies.items():
        chunks += _section(section, [body])
    return b"".join(chunks)


def with_frames(
    preamble: bytes, frames: tuple[CodedFrame, ...], side_pictures: bytes = b"", other_work: int = 0
) -> bytes:
    """The whole file. `other_work` is what its side pictures and embedded sheets ask for."""
    check_limits([frame.header for frame in frames])
    chunks = [preamble]
    for frame in frames:
        chunks += _section(Section.FRAME, write_frame(frame))
    if side_pictures:
        chunks += _section(SIDE_PICTURES, [side_pictures])
    work = other_work + sum(frame.header.work for frame in frames)
    shortfall = limits.least_file_size(work) - sum(map(len, chunks))
    if shortfall > 0:
        chunks += _section(Section.PADDING, [bytes(shortfall)])
    return b"".join([*chunks, checksum(chunks)])


def read(data: bytes | memoryview, max_pixels: int | None = None) -> NrqFile:
    """Checks all that can be checked without a method. Takes time and memory in proportion to the file's size."""
    check_signature(data, MAGIC, VERSION, ".nrq")
    if checksum([memoryview(data)[:-CHECKSUM_BYTES]]) != data[-CHECKSUM_BYTES:]:
        raise FormatError("cut short or damaged: the checksum does not match")
    reader, method_id, codebook_id = _read_header(data)
    frame_bodies, bodies = _gather_sections(reader)
    frames = _read_frames(frame_bodies, method_id, len(data), max_pixels)
    parsed = NrqFile(
        method_id,
        frames,
        codebook_id,
        _read_embedded(bodies[Section.CODEBOOK], codebook_id) if Section.CODEBOOK in bodies else None,
        read_metadata(bodies),
        _read_plays(bodies[Section.PLAYS]) if Section.PLAYS in bodies else 0,
        side_pictures=bodies.get(SIDE_PICTURES, b""),
        pages=read_pages(bodies[PAGES], [frame.header for frame in frames]) if PAGES in bodies else (),
    )
    if parsed.embedded:
        check_cost(parsed.counted, len(data), max_pixels)
    return parsed


def check_cost(headers: list[FrameHeader], file_size: int, max_pixels: int | None) -> None:
    limits.check_pixels(sum(header.pixels for header in headers), max_pixels)
    if file_size < limits.least_file_size(sum(header.work for header in headers)):
        raise FormatError("damaged: the file is too short for a picture of the size that it claims")


def section_sizes(data: bytes | memoryview) -> Counter[int]:
    """The bytes in the bodies of a valid file's sections, by type."""
    sizes: Counter[int] = Counter()
    for section, body in _sections(_read_header(data)[0]):
        sizes[section] += len(body)
    return sizes


def split(data: bytes) -> tuple[bytes, list[tuple[int, memoryview]]]:
    """A valid file's header, and the type and body of each section."""
    reader = _read_header(data)[0]
    return data[: -reader.remaining - CHECKSUM_BYTES], list(_sections(reader))


def method_of(head: bytes) -> int:
    """From the start of a file, unchecked."""
    return _peek(head)[1]


def first_section(head: bytes) -> tuple[int, memoryview]:
    """From the start of a file, unchecked."""
    reader, _ = _peek(head)
    return reader.varint(), reader.string()


def with_first_section(data: bytes, section: int, body: bytes) -> bytes:
    rest = _read_header(data)[0].rest()
    chunks = [data[: -len(rest) - CHECKSUM_BYTES], *_section(section, [body]), bytes(rest)]
    return b"".join([*chunks, checksum(chunks)])


def _peek(head: bytes) -> tuple[Reader, int]:
    check_signature(head, MAGIC, VERSION, ".nrq")
    return _read_header(head)[:2]


def _section(section: int, body: list[bytes]) -> list[bytes]:
    return [varint(section), varint(sum(map(len, body))), *body]


def checksum(chunks: Iterable[bytes | bytearray | memoryview]) -> bytes:
    crc = 0
    for chunk in chunks:
        crc = zlib.crc32(chunk, crc)
    return crc.to_bytes(CHECKSUM_BYTES, "little")


def _read_header(data: bytes | memoryview) -> tuple[Reader, int, str | None]:
    reader = Reader(memoryview(data)[len(MAGIC) + 1 : -CHECKSUM_BYTES])
    method_id, has_codebook = divmod(reader.varint(), 2)
    return reader, method_id, reader.take(ID_BYTES).hex() if has_codebook else None


def _sections(reader: Reader) -> Iterator[tuple[int, memoryview]]:
    for _ in range(limits.MAX_SECTIONS):
        if not reader.remaining:
            break
        yield reader.varint(), reader.string()
    if reader.remaining:
        raise LimitError(f"too many sections: the format allows {limits.MAX_SECTIONS:,}")


def _gather_sections(reader: Reader) -> tuple[list[memoryview], dict[int, memoryview]]:
    """The bodies of the frames, and those of the sections that may occur only once."""
    frames: list[memoryview] = []
    others: dict[int, memoryview] = {}
    for section, body in _sections(reader):
        if section == Section.FRAME:
            frames.append(body)
        elif section in _EXTRAS:
            others.setdefault(section, body)
        elif section in others:
            raise FormatError(f"damaged: section {Section(section).name} occurs twice")
        elif section in _KNOWN:
            others[section] = body
        elif section & REQUIRED:
            raise FormatError(f"holds a section of type {section}, which needs a newer version of nrq")
    return frames, others


def _read_frames(
    bodies: list[memoryview], method_id: int, file_size: int, max_pixels: int | None
) -> tuple[CodedFrame, ...]:
    if not bodies:
        raise FormatError("damaged: the file holds no frame")
    limits.check(len(bodies), limits.MAX_FRAMES, "frames")
    readers = [Reader(body) for body in bodies]
    headers = [read_header(reader, method_id in METHODS_WITH_REFERENCES) for reader in readers]
    limits.check_pixels(sum(header.pixels for header in headers), max_pixels)
    check_limits(headers)
    check_runs(headers)
    check_cost(headers, file_size, max_pixels)
    return tuple(map(read_tiles, readers, headers))


def _read_embedded(body: memoryview, codebook_id: str | None) -> Codebook:
    codebook = Codebook(Reader(body).packed(limits.MAX_CODEBOOK_BYTES, "the embedded codebook"))
    if codebook.id != codebook_id:
        raise FormatError("damaged: the embedded codebook is not the one that the header names")
    return codebook


def _read_plays(body: memoryview) -> int:
    reader = Reader(body)
    plays = reader.varint()
    reader.finish("the number of plays")
    return plays

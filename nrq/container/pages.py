"""The PAGES section: what frames have of their own. Pages that share a profile or tags store them once."""

from collections.abc import Sequence

from nrq.container import limits
from nrq.container.fields import Reader, packed, string, varint
from nrq.container.frames import FrameHeader
from nrq.errors import FormatError, LimitError
from nrq.imaging.picture import Page

_BAND = 1


def write_pages(pages: Sequence[Page]) -> bytes:
    """The section's body, or nothing where it is not needed."""
    if all(page == Page() for page in pages):
        return b""
    values = dict.fromkeys(value for page in pages for value in (page.icc, page.exif) if value is not None)
    numbers: dict[bytes | None, int] = {None: 0} | {value: number for number, value in enumerate(values, 1)}
    records = (varint(_BAND * page.has_band) + varint(numbers[page.icc]) + varint(numbers[page.exif]) for page in pages)
    content = b"".join([varint(len(values)), *map(string, values), *records])
    limits.check(len(content), limits.MAX_METADATA_BYTES, "bytes of pages' own metadata")
    return packed(content)


def read_pages(body: memoryview, headers: Sequence[FrameHeader]) -> tuple[Page, ...]:
    """One for each frame, or none if the section is unusable."""
    try:
        reader = Reader(Reader(body).packed(limits.MAX_METADATA_BYTES, "the pages' metadata"))
        limits.check(count := reader.varint(), 2 * len(headers), "profiles and tags")
        values = [None, *(bytes(reader.string()) for _ in range(count))]
        pages = []
        for header in headers:
            flags, icc, exif = reader.varint(), values[reader.varint()], values[reader.varint()]
            pages.append(Page(icc, exif or None, bool(flags & _BAND) and header.alpha))
    except (FormatError, LimitError, IndexError):
        return ()
    return tuple(pages)

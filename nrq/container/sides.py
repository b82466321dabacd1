"""The SIDE_PICTURES section: each is a kind, and a whole .nrq file of one frame."""

from collections.abc import Iterable

from nrq.container import file, limits
from nrq.container.fields import Reader, string, varint
from nrq.container.frames import JPEG_ID
from nrq.container.metadata import contents_of
from nrq.errors import FormatError
from nrq.imaging.picture import SideKind

_KINDS = (SideKind.GAIN_MAP, SideKind.DEPTH_MAP)  # by their numbers in the file


def write(sides: Iterable[tuple[SideKind, bytes]]) -> bytes:
    entries = [varint(_KINDS.index(kind)) + string(data) for kind, data in sides]
    limits.check(len(entries), limits.MAX_SIDE_PICTURES, "side pictures")
    return b"".join(entries)


def read(parent: file.NrqFile, file_size: int, max_pixels: int | None) -> list[tuple[SideKind, bytes, file.NrqFile]]:
    """Those of known kinds. They share the limits of the file that holds them."""
    reader, sides, count = Reader(parent.side_pictures), [], 0
    files = [parent]
    while reader.remaining:
        number, data = reader.varint(), bytes(reader.string())
        limits.check(count := count + 1, limits.MAX_SIDE_PICTURES, "side pictures")
        if number >= len(_KINDS):
            continue
        side = file.read(data, max_pixels)
        if side.method_id == JPEG_ID:  # its work does not show in its frame's header
            raise FormatError("damaged: a side picture is a recompressed JPEG")
        if len(side.frames) > 1 or side.embedded or side.pages:
            raise FormatError("damaged: a side picture has several frames, pages or its own codebook")
        files.append(side)
        _check_together(files, file_size, max_pixels)
        sides.append((_KINDS[number], data, side))
    return sides


def _check_together(files: list[file.NrqFile], file_size: int, max_pixels: int | None) -> None:
    headers = [header for each in files for header in each.counted]
    limits.check_pixels(sum(header.pixels for header in headers), max_pixels)
    metadata_bytes = sum(len(content) for each in files for content in contents_of(each.metadata).values())
    limits.check(metadata_bytes, limits.MAX_METADATA_BYTES, "bytes of metadata")
    if file_size < limits.least_file_size(sum(header.work for header in headers)):
        raise FormatError("damaged: the file is too short for side pictures of the size that it claims")

""".nrq bytes -> the file that they were made from."""

from contextlib import suppress
from typing import NamedTuple

from nrq.codebooks import lookup
from nrq.codec.decoding import decode_picture, original_jpeg
from nrq.container import file, origin
from nrq.errors import FormatError
from nrq.imaging.writing import SUFFIXES, default_format, write_picture
from nrq.methods import table


class Restored(NamedTuple):
    data: bytes
    format: str
    notes: list[str]


def origin_of(head: bytes) -> origin.Origin | None:
    """What a file that starts so restores to, if it is a .nrq file that holds an original."""
    found = origin.read(head)
    with suppress(FormatError):
        if file.method_of(head) == table.JPEG.id:
            return origin.Origin("jpeg", found.suffix if found else SUFFIXES["jpeg"][0].encode())
    return found


def restore(
    data: bytes,
    *,
    codebook: lookup.CodebookSource | None = None,
    threads: int | None = None,
    max_pixels: int | None = None,
) -> Restored:
    """A file that remembers no original gives what a plain decoding does."""
    if jpeg := original_jpeg(data, codebook=codebook, threads=threads, max_pixels=max_pixels):
        return Restored(jpeg, "jpeg", [])
    picture = decode_picture(data, codebook=codebook, threads=threads, max_pixels=max_pixels)
    found = origin.read(data)
    format = found.format if found else default_format(picture)
    notes = [] if found else [f"was not made by --archive, so it is decoded to {format.upper()}"]
    return Restored(write_picture(picture, format, notes), format, notes)

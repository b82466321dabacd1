"""Ordinary picture files -> Picture."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from nrq.errors import LimitError, NrqError, PictureError
from nrq.imaging.budget import Budget
from nrq.imaging.formats import BY_NAME, FORMATS
from nrq.imaging.orientation import upright
from nrq.imaging.picture import Picture

SNIFF_BYTES = 64


def sniff(head: bytes) -> str | None:
    """The format of a file that starts with these bytes (SNIFF_BYTES are enough), or None if it is no picture."""
    return next((row.name for row in FORMATS if re.match(row.signature, head, re.DOTALL)), None)


def sniff_source(source: bytes | Path) -> str | None:
    if isinstance(source, bytes):
        return sniff(source[:SNIFF_BYTES])
    with source.open("rb") as file:
        return sniff(file.read(SNIFF_BYTES))


def read_picture(source: bytes | Path, max_pixels: int | None = None) -> Picture:
    """The upright picture in a file. `max_pixels` counts all its frames. The system's errors pass as OSError."""
    with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
        return upright(_read(file if file.seekable() else io.BytesIO(file.read()), Budget(max_pixels)))


def read_stored(content: bytes) -> Picture:
    """As `read_picture`, before the orientation that its metadata asks for is applied."""
    return _read(io.BytesIO(content), Budget())


def read_outline(jpeg: bytes, max_pixels: int | None = None) -> Picture:
    """As `read_picture`, from a JPEG's headers alone: its frames are blank."""
    return read_jpeg(jpeg, max_pixels, blank=True)


def read_jpeg(jpeg: bytes, max_pixels: int | None = None, *, blank: bool = False, with_sides: bool = True) -> Picture:
    with _blaming("jpeg"):
        from nrq.imaging.files.jpeg import read

        return upright(read(io.BytesIO(jpeg), Budget(max_pixels), blank, with_sides))


def _read(file: BinaryIO, budget: Budget) -> Picture:
    head = file.read(SNIFF_BYTES)
    name = sniff(head)
    if name is None:
        known = ", ".join(row.name.upper() for row in FORMATS)
        raise PictureError(f"is not a picture in a known format ({known})" if head else "is empty")
    file.seek(0)
    module = BY_NAME[name].module
    with _blaming(name):
        return module.read(file, budget)


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except (NrqError, ImportError):
        raise
    except MemoryError as error:
        raise LimitError("is too large for the memory at hand") from error
    except Exception as error:  # the libraries raise errors of every kind for damaged files
        cause = " ".join(str(error).split()) or type(error).__name__
        raise PictureError(f"is a damaged or unsupported {name.upper()} file: {cause}") from error

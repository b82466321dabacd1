"""A picture file -> a smaller .nrq file from which it can be restored, where that can be proved."""

import os
from pathlib import Path

import numpy as np

from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import Encoded, encode_file, encode_picture, read_noting
from nrq.codec.inventory import holds_all_of
from nrq.codec.options import EncodeOptions
from nrq.container import limits, origin
from nrq.errors import NrqError
from nrq.imaging.picture import Picture
from nrq.imaging.reading import sniff_source
from nrq.imaging.spool import in_turn
from nrq.imaging.writing import format_of, write_picture


class BetterCopiedError(Exception):
    """The file is archived as it is. The message says why."""


def pack(source: bytes | Path, name: str, options: EncodeOptions, max_pixels: int | None = None) -> Encoded:
    """Raises BetterCopiedError rather than grow or lose anything. The system's errors pass as OSError."""
    format, suffix = sniff_source(source), Path(name).suffix
    size = len(source) if isinstance(source, bytes) else source.stat().st_size
    if format is None:
        raise BetterCopiedError("is no picture")
    if format not in origin.FORMATS:
        raise BetterCopiedError(f"is {format.upper()}, which would not come back as it is")
    if format == "tiff" and suffix and not format_of(suffix):
        raise BetterCopiedError("may be a camera's raw file")
    try:
        if format == "jpeg":
            limits.check(size, limits.MAX_JPEG_BYTES, "bytes in a JPEG")
            encoded = encode_file(source, options, max_pixels)
        else:
            encoded = _proved(source, format, options, max_pixels)
    except MemoryError:
        raise BetterCopiedError("is too large for the memory at hand") from None
    except NrqError as error:
        raise BetterCopiedError(f"cannot be coded ({error})") from None
    data = origin.add(encoded.data, origin.Origin(format, os.fsencode(suffix)))
    if len(data) >= size:
        raise BetterCopiedError("would not shrink")
    return encoded._replace(data=data)


def _proved(source: bytes | Path, format: str, options: EncodeOptions, max_pixels: int | None) -> Encoded:
    picture = read_noting(source, max_pixels)
    _check_rewriting(picture, source, format, max_pixels)
    data = encode_picture(picture, options)
    if not _same(
        picture, decode_picture(data, codebook=options.codebook, threads=options.threads, max_pixels=max_pixels)
    ):
        raise BetterCopiedError("would not decode to the same picture")
    return Encoded.of(picture, data)


def _check_rewriting(picture: Picture, source: bytes | Path, format: str, max_pixels: int | None) -> None:
    notes = list(picture.notes)
    rewritten = b"" if notes else write_picture(picture, format, notes)
    if notes:
        raise BetterCopiedError(f"would not be whole ({'; '.join(notes)})")
    original = source if isinstance(source, bytes) else source.read_bytes()
    if not holds_all_of(rewritten, original, format) or not _same(picture, read_noting(rewritten, max_pixels)):
        raise BetterCopiedError(f"holds something that nrq would not write back into {format.upper()}")


def _same(a: Picture, b: Picture) -> bool:
    def description(picture: Picture) -> object:
        frames = [(frame.colour, frame.depth, frame.signed, frame.duration, frame.page) for frame in picture.frames]
        return frames, picture.metadata, picture.plays, picture.notes, len(picture.sides)

    return description(a) == description(b) and all(
        np.array_equal(one.samples, other.samples)
        for one, other in zip(in_turn(a.frames), in_turn(b.frames), strict=True)
    )

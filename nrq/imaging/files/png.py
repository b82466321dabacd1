"""PNG and APNG. libpng decodes the samples at their full depth; writing favours speed over size."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import count
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from nrq.container import limits
from nrq.imaging import arrays, spool
from nrq.imaging.budget import Budget
from nrq.imaging.files import png_metadata
from nrq.imaging.files.png_animation import Control, compose
from nrq.imaging.files.png_chunks import PALETTE, SIGNATURE, Chunk, Header, read_chunks, write_chunk
from nrq.imaging.picture import Frame, Picture

COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by number of channels
DEPTHS = {0: (1, 2, 4, 8, 16), 2: (8, 16), 3: (1, 2, 4, 8), 4: (8, 16), 6: (8, 16)}  # by colour type
HAS_ALPHA = 4  # a bit of the colour type
LIBPNG_MAX_SIDE = 1_000_000
FILTER_UP = 2
DEFLATE_LEVEL = 2  # of ISA-L's 0 to 3


@dataclass
class _Still:
    """One frame as a PNG file of its own, with only the chunks that libpng needs."""

    control: Control | None
    file: io.BytesIO = field(default_factory=io.BytesIO)


def read(file: BinaryIO, budget: Budget) -> Picture:
    notes: list[str] = []
    chunks = read_chunks(file, notes)
    name, content = next(chunks, (b"", b""))
    if name != b"IHDR":
        raise ValueError("it is Apple's CgBI variant" if name == b"CgBI" else "it has no header")
    header = Header.parse(content)
    if header.depth not in DEPTHS.get(header.colour_type, ()):
        raise ValueError(f"there is no colour type {header.colour_type} with {header.depth} bits")
    budget.spend(header.width, header.height)
    stills, tables, ancillary = _split(chunks, header, notes)

    plays = 0
    if b"acTL" in tables and any(still.control for still in stills):
        if stills[0].control is None:
            notes.append("left out the still that stands in for the animation in old viewers")
        timed = [(still.control, still) for still in stills if still.control]
        frame_count, plays = struct.unpack(">II", tables[b"acTL"])
        if len(timed) < frame_count:
            raise ValueError(f"it has {len(timed)} of its {frame_count} frames")
        budget.spend(header.width, header.height, len(timed) - 1)
        frames = compose(header.width, header.height, ((control, _decode(still)) for control, still in timed))
    else:
        if len(stills) > 1:
            notes.append("left out frames that no viewer shows, as no acTL chunk declares an animation")
        frames = (_narrowed(_decode(stills[0]), header),)

    gained_alpha = frames[0].has_alpha and not header.colour_type & HAS_ALPHA
    ancillary = [png_metadata.expanded(chunk, header, tables.get(b"PLTE", b""), gained_alpha) for chunk in ancillary]
    metadata = png_metadata.parse(ancillary, notes)
    return Picture(frames, metadata, plays, tuple(dict.fromkeys(notes)))


def _split(
    chunks: Iterator[Chunk], header: Header, notes: list[str]
) -> tuple[list[_Still], dict[bytes, bytes], list[Chunk]]:
    """Sorts chunks into frames, the tables that frames share, and metadata."""
    stills = [_Still(None)]
    tables: dict[bytes, bytes] = {}
    ancillary = []
    for name, content in chunks:
        if name in (b"PLTE", b"tRNS", b"acTL"):
            if tables.setdefault(name, content) != content:
                notes.append(f"left out a second {name.decode()} chunk")
            if name == b"PLTE" and header.colour_type != PALETTE:
                notes.append("left out the suggested palette")
        elif name == b"fcTL":
            control = Control.parse(content)
            if control.left + control.width > header.width or control.top + control.height > header.height:
                raise ValueError("a frame lies outside the picture")
            if not stills[-1].file.tell():
                stills.pop()
            stills.append(_Still(control))
        elif name in (b"IDAT", b"fdAT"):
            if not stills[-1].file.tell():
                _start(stills[-1], header, tables)
            write_chunk(stills[-1].file, b"IDAT", content if name == b"IDAT" else content[4:])
        elif name[:1].isupper():
            raise ValueError(f"it has the unknown critical chunk {name.decode()}")
        else:
            ancillary.append((name, content))
    if not stills[-1].file.tell():
        raise ValueError("it has no picture data")
    return stills, tables, ancillary


def _start(still: _Still, header: Header, tables: dict[bytes, bytes]) -> None:
    if still.control:
        header = header._replace(width=still.control.width, height=still.control.height)
    still.file.write(SIGNATURE)
    write_chunk(still.file, *header.chunk())
    for name in (b"PLTE", b"tRNS"):
        if name in tables:
            write_chunk(still.file, name, tables[name])


def _decode(still: _Still) -> Frame:
    """Palettes, colour keys and depths under 8 come back expanded."""
    write_chunk(still.file, b"IEND", b"")
    chunks = read_chunks(still.file, [])
    header = Header.parse(next(chunks)[1])
    if max(header.width, header.height) > LIBPNG_MAX_SIDE:
        return _decode_oversized(header, list(chunks))

    import logging

    from imagecodecs import png_decode

    logger = logging.getLogger("imagecodecs")
    if not logger.handlers:
        logger.addHandler(logging.NullHandler())  # or libpng's remarks on harmless things go to standard error
    return arrays.frame_of(png_decode(still.file.getvalue()))


def _decode_oversized(header: Header, chunks: list[Chunk]) -> Frame:
    from nrq.imaging.files.png_oversized import decode

    limits.check(max(header.width, header.height), limits.MAX_SIDE, "pixels a side")
    parts = (b"".join(content for name, content in chunks if name == part) for part in (b"IDAT", b"PLTE", b"tRNS"))
    return arrays.frame_of(decode(header, *parts))


def _narrowed(frame: Frame, header: Header) -> Frame:
    if header.depth >= 8 or frame.samples.shape[2] > 1:
        return frame
    np.right_shift(frame.samples, 8 - header.depth, out=frame.samples)
    return replace(frame, depth=header.depth)


def write(picture: Picture, notes: list[str]) -> bytes:
    file = io.BytesIO()
    write_into(file, picture, notes)
    return file.getvalue()


def write_into(file: BinaryIO, picture: Picture, notes: list[str]) -> None:
    frames = picture.frames
    if picture.is_animation:
        from nrq.imaging.pil import alike

        frames = alike(list(frames))
    height, width, channels = frames[0].samples.shape
    colour_type = COLOUR_TYPES[channels]
    depth = min(depth for depth in DEPTHS[colour_type] if depth >= frames[0].depth)

    file.write(SIGNATURE)
    write_chunk(file, *Header(width, height, depth, colour_type).chunk())
    if depth != frames[0].depth and "sBIT" not in dict(picture.metadata.png_colour):
        write_chunk(file, b"sBIT", bytes([frames[0].depth] * channels))
    for chunk in png_metadata.chunks_of(picture.metadata, channels):
        write_chunk(file, *chunk)
    if picture.is_animation:
        write_chunk(file, b"acTL", struct.pack(">II", len(frames), picture.plays))
    sequence = count()
    for index, frame in enumerate(spool.in_turn(frames)):
        if picture.is_animation:
            delay = _delay(frame.duration or Fraction(0), notes)
            write_chunk(file, b"fcTL", Control(next(sequence), width, height, 0, 0, *delay).pack())
        for data in filter(None, _deflated(frame, depth)):
            write_chunk(file, *((b"fdAT", next(sequence).to_bytes(4) + data) if index else (b"IDAT", data)))
    write_chunk(file, b"IEND", b"")


def _delay(duration: Fraction, notes: list[str]) -> tuple[int, int]:
    """The nearest ratio of two 16-bit numbers."""
    delay = duration.limit_denominator(0xFFFF) if duration <= 1 else 1 / (1 / duration).limit_denominator(0xFFFF)
    if delay != duration and (note := "rounded the frames' durations") not in notes:
        notes.append(note)
    return delay.as_integer_ratio()


def _deflated(frame: Frame, depth: int) -> Iterator[bytes]:
    """Every row takes the Up filter, which is one subtraction and packs photographs within a tenth of Paeth."""
    from isal import isal_zlib

    stream = isal_zlib.compressobj(DEFLATE_LEVEL)
    above: Any = 0
    for rows in arrays.strips(frame.samples):
        packed = _packed(arrays.rescale(frame.samples[rows], frame.depth, depth), depth)
        filtered = np.empty((len(packed), 1 + packed.shape[1]), np.uint8)
        filtered[:, 0] = FILTER_UP
        filtered[0, 1:] = packed[0] - above
        np.subtract(packed[1:], packed[:-1], out=filtered[1:, 1:])
        above = packed[-1]
        yield stream.compress(filtered.data)
    yield stream.flush()


def _packed(samples: NDArray[Any], depth: int) -> NDArray[np.uint8]:
    """Rows of bytes, most significant bits first."""
    if depth < 8:
        return np.packbits(np.unpackbits(samples, axis=2)[..., -depth:].reshape(len(samples), -1), axis=1)
    return np.ascontiguousarray(samples, f">u{depth // 8}").reshape(len(samples), -1).view(np.uint8)

"""The FRAME section: a frame's header, then the payloads of its tiles."""

from dataclasses import dataclass
from fractions import Fraction

from nrq.container import grid, limits
from nrq.container.fields import MAX_VARINT_BYTES, Reader, varint
from nrq.errors import FormatError, PictureError
from nrq.imaging.picture import Colour

_COLOURS = (Colour.GREY, Colour.RGB, Colour.CMYK)
_ALPHA, _SIGNED = 0x40, 0x80  # in `sample_format`, above the depth and the colour model
_PARTS, _TILED, _TIMED = 0x07, 0x08, 0x10  # in `frame_flags`


@dataclass(frozen=True)
class FrameHeader:
    width: int
    height: int
    colour: Colour = Colour.GREY
    depth: int = 8
    alpha: bool = False
    signed: bool = False
    parts: int = 1  # payloads in each tile
    columns: int = 1
    rows: int = 1
    window: tuple[int, int] = (0, 255)  # stored only above 8 bits; the full range otherwise
    duration: Fraction | None = None

    @property
    def channels(self) -> int:
        return self.colour.value + self.alpha

    @property
    def pixels(self) -> int:
        return self.width * self.height

    @property
    def padded_samples(self) -> int:
        """The measure of a decoder's work, which is done in whole blocks however thin the frame is."""
        return grid.units(self.width) * grid.units(self.height) * grid.UNIT**2 * self.channels

    def tiles(self) -> list[grid.Box]:
        return grid.tiles(self.width, self.height, self.columns, self.rows)


@dataclass(frozen=True)
class CodedFrame:
    header: FrameHeader
    tiles: tuple[tuple[bytes, ...], ...]  # in raster order, each with a payload for every part


def write_frame(frame: CodedFrame) -> list[bytes]:
    """The section's body in chunks, so that payloads are copied only into the finished file."""
    *leading, last = (payload for tile in frame.tiles for payload in tile)
    chunks = [_write_header(frame.header)]
    for payload in leading:
        chunks += varint(len(payload)), payload
    return [*chunks, last]


def _write_header(header: FrameHeader) -> bytes:
    tiled, duration = header.columns * header.rows > 1, header.duration
    sample_format = header.depth - 1 | _COLOURS.index(header.colour) << 4
    sample_format |= _ALPHA * header.alpha | _SIGNED * header.signed
    frame_flags = header.parts | _TILED * tiled | _TIMED * (duration is not None)
    optional: list[int] = []
    if tiled:
        optional += header.columns, header.rows
    if header.depth > 8:
        optional += header.window
    if duration is not None:
        if duration < 0 or max(duration.as_integer_ratio()) >> 7 * MAX_VARINT_BYTES:
            raise PictureError(f"a frame's duration of {duration} seconds cannot be kept")
        optional += duration.as_integer_ratio()
    size = varint(header.width) + varint(header.height)
    return size + bytes([sample_format, frame_flags]) + b"".join(map(varint, optional))


def read_header(reader: Reader) -> FrameHeader:
    width, height = reader.varint(), reader.varint()
    sample_format, frame_flags = reader.byte(), reader.byte()
    depth, colour_code, parts = (sample_format & 0x0F) + 1, sample_format >> 4 & 3, frame_flags & _PARTS
    if colour_code >= len(_COLOURS) or frame_flags & ~(_PARTS | _TILED | _TIMED):
        raise FormatError("a frame is of a kind that needs a newer version of nrq")
    columns, rows = (reader.varint(), reader.varint()) if frame_flags & _TILED else (1, 1)
    low, high = (reader.varint(), reader.varint()) if depth > 8 else (0, (1 << depth) - 1)
    duration = _read_duration(reader) if frame_flags & _TIMED else None
    if not (width and height and parts):
        raise FormatError("damaged: a frame is empty")
    if not (1 <= columns <= grid.units(width) and 1 <= rows <= grid.units(height)):
        raise FormatError("damaged: a frame's tiles do not fit it")
    if not low < high < 1 << depth:
        raise FormatError("damaged: a frame's sample window is invalid")
    alpha, signed = bool(sample_format & _ALPHA), bool(sample_format & _SIGNED)
    colour = _COLOURS[colour_code]
    return FrameHeader(width, height, colour, depth, alpha, signed, parts, columns, rows, (low, high), duration)


def _read_duration(reader: Reader) -> Fraction:
    numerator, denominator = reader.varint(), reader.varint()
    if denominator == 0:
        raise FormatError("damaged: a frame's duration is invalid")
    return Fraction(numerator, denominator)


def read_tiles(reader: Reader, header: FrameHeader) -> CodedFrame:
    count = header.columns * header.rows * header.parts
    payloads = [bytes(reader.string()) for _ in range(count - 1)] + [bytes(reader.rest())]
    starts = range(0, count, header.parts)
    return CodedFrame(header, tuple(tuple(payloads[start : start + header.parts]) for start in starts))


def check_limits(headers: list[FrameHeader]) -> None:
    """The limits that no option raises, which hold for writing as for reading."""
    limits.check(len(headers), limits.MAX_FRAMES, "frames")
    limits.check(max(max(header.width, header.height) for header in headers), limits.MAX_SIDE, "pixels on a side")
    limits.check(sum(header.columns * header.rows for header in headers), limits.MAX_TILES, "tiles")

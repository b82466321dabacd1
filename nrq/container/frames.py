"""The FRAME section: a frame's header, then the payloads of its tiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from nrq.container import grid, limits
from nrq.container.fields import MAX_VARINT_BYTES, Reader, varint
from nrq.errors import FormatError, PictureError
from nrq.imaging.picture import Colour

JPEG_ID, MIXTURE_ID, LOSSLESS_ID = 12, 13, 14
METHODS_WITH_REFERENCES = (MIXTURE_ID, LOSSLESS_ID)  # formats/references.md

_COLOURS = (Colour.GREY, Colour.RGB, Colour.CMYK)
_ALPHA, _SIGNED = 0x40, 0x80  # in `sample_format`, above the depth and the colour model
_TOO_NEW = "a frame is of a kind that needs a newer version of nrq"
_PARTS, _TILED, _TIMED, _FOLLOWS = 0x07, 0x08, 0x10, 0x20  # in `frame_flags`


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
    follows: bool = False  # its payloads may refer to the frames before it, back to a key frame

    @property
    def channels(self) -> int:
        return self.colour.value + self.alpha

    @property
    def pixels(self) -> int:
        return self.width * self.height

    @property
    def tile_count(self) -> int:
        return self.columns * self.rows

    @property
    def sample_format(self) -> int:
        return self.depth - 1 | _COLOURS.index(self.colour) << 4 | _ALPHA * self.alpha | _SIGNED * self.signed

    @property
    def kind(self) -> tuple[int, ...]:
        """What a frame must share with one that it follows."""
        return self.sample_format, self.parts, self.columns, self.rows

    @property
    def work(self) -> int:
        """What it counts for in the limit on a decoder's work, which is done in whole blocks however thin it is."""
        samples = grid.units(self.width) * grid.units(self.height) * grid.UNIT**2 * self.channels
        return samples // limits.FOLLOWER_DISCOUNT if self.follows else samples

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
    tiled, duration = header.tile_count > 1, header.duration
    frame_flags = header.parts | _TILED * tiled | _TIMED * (duration is not None) | _FOLLOWS * header.follows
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
    return size + bytes([header.sample_format, frame_flags]) + b"".join(map(varint, optional))


def _split_format(sample_format: int) -> tuple[Colour, int, bool, bool]:
    """FrameHeader's `colour`, `depth`, `alpha` and `signed`."""
    colour_code = sample_format >> 4 & 3
    if colour_code >= len(_COLOURS):
        raise FormatError(_TOO_NEW)
    depth = (sample_format & 0x0F) + 1
    return _COLOURS[colour_code], depth, bool(sample_format & _ALPHA), bool(sample_format & _SIGNED)


def header_of_format(width: int, height: int, sample_format: int) -> FrameHeader:
    colour, depth, alpha, signed = _split_format(sample_format)
    if not (width and height):
        raise FormatError("damaged: a frame is empty")
    return FrameHeader(width, height, colour, depth, alpha, signed, window=(0, (1 << depth) - 1))


def read_header(reader: Reader, may_follow: bool) -> FrameHeader:
    width, height = reader.varint(), reader.varint()
    (colour, depth, alpha, signed), frame_flags = _split_format(reader.byte()), reader.byte()
    if frame_flags & ~(_PARTS | _TILED | _TIMED | _FOLLOWS * may_follow):
        raise FormatError(_TOO_NEW)
    parts, follows = frame_flags & _PARTS, bool(frame_flags & _FOLLOWS)
    columns, rows = (reader.varint(), reader.varint()) if frame_flags & _TILED else (1, 1)
    low, high = (reader.varint(), reader.varint()) if depth > 8 else (0, (1 << depth) - 1)
    duration = _read_duration(reader) if frame_flags & _TIMED else None
    if not (width and height and parts):
        raise FormatError("damaged: a frame is empty")
    if not (1 <= columns <= grid.units(width) and 1 <= rows <= grid.units(height)):
        raise FormatError("damaged: a frame's tiles do not fit it")
    if not low < high < 1 << depth:
        raise FormatError("damaged: a frame's sample window is invalid")
    return FrameHeader(
        width, height, colour, depth, alpha, signed, parts, columns, rows, (low, high), duration, follows
    )


def _read_duration(reader: Reader) -> Fraction:
    numerator, denominator = reader.varint(), reader.varint()
    if denominator == 0:
        raise FormatError("damaged: a frame's duration is invalid")
    return Fraction(numerator, denominator)


def read_tiles(reader: Reader, header: FrameHeader) -> CodedFrame:
    count = header.tile_count * header.parts
    payloads = [bytes(reader.string()) for _ in range(count - 1)] + [bytes(reader.rest())]
    starts = range(0, count, header.parts)
    return CodedFrame(header, tuple(tuple(payloads[start : start + header.parts]) for start in starts))


def check_limits(headers: list[FrameHeader]) -> None:
    """The limits that no option raises, which hold for writing as for reading."""
    limits.check(len(headers), limits.MAX_FRAMES, "frames")
    limits.check(max(max(header.width, header.height) for header in headers), limits.MAX_SIDE, "pixels on a side")
    limits.check(sum(header.tile_count for header in headers), limits.MAX_TILES, "tiles")


def runs(headers: Sequence[FrameHeader]) -> list[range]:
    """Each key frame, with those that follow it."""
    keys = [number for number, header in enumerate(headers) if not header.follows]
    return [range(*ends) for ends in pairwise([*keys, len(headers)])]


def check_runs(headers: Sequence[FrameHeader]) -> None:
    if headers[0].follows or any(after.follows and after.kind != before.kind for before, after in pairwise(headers)):
        raise FormatError("damaged: a frame follows none, or one of another kind")
    limits.check(max(map(len, runs(headers))), limits.MAX_RUN, "frames from one key frame")
    for header in headers:
        if header.follows:
            limits.check(
                header.tile_count, limits.most_tiles_in_run(header.pixels), "tiles in a frame that follows another"
            )

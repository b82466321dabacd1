"""A slow second reader of .nrq and .nrqc. It follows formats/container.md and codebook.md, and imports nothing of nrq.

`decode(data, methods, codebooks)` is given a `Method` for each method ID that it may meet, and the bytes of the .nrqc
files that it may need. Whatever the specification says to reject raises `Rejected`.
"""

import hashlib
import math
import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

import numpy as np

from tests.reference.range_coder import Stream

FIRST_MIXTURE, LOSSLESS, JPEG, MIXTURE = 1, 2, 12, 13
PREVIEW = 28
PADDING, FRAME, PLAYS, CODEBOOK, ICC, EXIF, XMP, PNG_COLOUR, TEXT, DPI = 0, 1, 2, 3, 4, 6, 8, 10, 12, 14
ELEMENT_TYPES = ["u1", "i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8", "<f4", "<f8"]


class Rejected(ValueError):
    pass


@dataclass
class Method:
    takes: str  # "channels", "colour" or "plane"
    tile_side: int
    decode_tile: Callable  # (payload, height, width, channels, depth, window, arrays) -> (height, width, channels)


@dataclass
class Frame:
    width: int
    height: int
    depth: int
    colour_channels: int
    alpha: int
    signed: int
    parts: int
    columns: int = 1
    rows: int = 1
    window: tuple = None
    duration: Fraction = None
    samples: np.ndarray = None  # (height, width, channels), before any sign is restored


@dataclass
class Picture:
    frames: list
    plays: int = 0
    metadata: dict = field(default_factory=dict)  # by section type


def require(condition, what):
    if not condition:
        raise Rejected(what)


# README.md: Conventions


def ceil(a, b):
    return (a + b - 1) // b


class Fields:
    def __init__(self, data):
        self.data, self.at = data, 0

    def ended(self):
        return self.at == len(self.data)

    def bytes(self, count):
        require(self.at + count <= len(self.data), "a field runs past the end")
        self.at += count
        return self.data[self.at - count : self.at]

    def rest(self):
        return self.bytes(len(self.data) - self.at)

    def u8(self):
        return self.bytes(1)[0]

    def varint(self):
        groups = [self.u8()]
        while groups[-1] >= 128:
            require(len(groups) < 8, "a ninth byte")
            groups.append(self.u8())
        require(len(groups) == 1 or groups[-1] != 0, "a last byte of 0")
        return sum(group % 128 * 128**index for index, group in enumerate(groups))

    def string(self):
        return self.bytes(self.varint())

    def packed(self, dictionary=b"", most=2**26):
        packing, rest = self.u8(), self.rest()
        require(packing in (0, 1), "packing")
        if packing == 0:
            return rest
        stream = zlib.decompressobj(-15, dictionary)
        try:
            content = stream.decompress(rest, most + 1)
        except zlib.error as error:
            raise Rejected("DEFLATE") from error
        require(stream.eof and not stream.unused_data, "the end of the DEFLATE stream")
        return content


# codebook.md


def read_codebook(data):
    """Its ID, its method's ID and its arrays."""
    fields = Fields(data)
    require(len(data) <= 2**26 and fields.bytes(4) == b"\x89NRC" and fields.u8() == 1, "size, magic or format_version")
    codebook_id = fields.bytes(8)
    require(codebook_id == hashlib.sha256(data[13:]).digest()[:8], "codebook_id")
    method_id, array_count = fields.varint(), fields.varint()
    require(array_count <= 4096, "array_count")
    arrays = {}
    for _ in range(array_count):
        name, element_type, dimensions = fields.string().decode("latin-1"), fields.u8(), fields.u8()
        require(name.isascii() and name > max(arrays, default=""), "name")
        require(element_type <= 9 and dimensions <= 8, "element_type or dimensions")
        shape = [fields.varint() for _ in range(dimensions)]
        require(math.prod(length for length in shape if length) <= 2**26, "shape")
        while fields.at % 16:
            require(fields.u8() == 0, "padding")
        element = np.dtype(ELEMENT_TYPES[element_type])
        arrays[name] = np.frombuffer(fields.bytes(math.prod(shape) * element.itemsize), element).reshape(shape)
    require(fields.ended(), "bytes after the last array")
    return codebook_id, method_id, arrays


# container.md: Header, Checksum


def decode(data, methods, codebooks=()):
    method_id, frame_bodies, sections, arrays = read_file(data, methods, codebooks)
    picture = Picture([read_frame_header(body) for body in frame_bodies], read_plays(sections), read_metadata(sections))
    check_limits(picture.frames, len(data))
    for frame, body in zip(picture.frames, frame_bodies, strict=True):
        decode_tiles(frame, body, methods[method_id], partial(decode_alpha, methods, method_id, arrays), arrays)
    return picture


def first_payload(data, method_id, codebooks=()):
    """With the codebook's arrays."""
    _, (body, *_), _, arrays = read_file(data, [method_id], codebooks)
    frame = read_frame_header(body)
    return body.string() if frame.columns * frame.rows * frame.parts > 1 else body.rest(), arrays


def read_file(data, method_ids, codebooks):
    require(len(data) >= 4 and struct.unpack("<I", data[-4:])[0] == zlib.crc32(data[:-4]), "checksum")
    fields = Fields(data[:-4])
    require(fields.bytes(4) == b"\x89NRQ" and fields.u8() == 1, "magic or format_version")
    method_id, has_codebook = divmod(fields.varint(), 2)
    require(method_id in method_ids, "method_id")
    codebook_id = fields.bytes(8) if has_codebook else None

    frame_bodies, sections = read_sections(fields)
    if CODEBOOK in sections:
        require(has_codebook, "a codebook that the header does not name")
        codebooks = [sections[CODEBOOK].packed()]
    arrays = find_arrays(codebooks, codebook_id, method_id) if has_codebook else None
    return method_id, frame_bodies, sections, arrays


def find_arrays(codebooks, codebook_id, method_id):
    for its_id, its_method, arrays in map(read_codebook, codebooks):
        if its_id == codebook_id:
            inherited = (its_method, method_id) == (FIRST_MIXTURE, MIXTURE)
            require(its_method == method_id != LOSSLESS or inherited, "the codebook's method")
            return arrays
    raise Rejected(f"needs codebook {codebook_id.hex()}")


# container.md: Sections


def read_sections(fields):
    frame_bodies, sections, count = [], {}, 0
    while not fields.ended():
        kind, body = fields.varint(), Fields(fields.string())
        count += 1
        if kind == FRAME:
            frame_bodies.append(body)
        elif kind in (PADDING, PLAYS, CODEBOOK, ICC, EXIF, XMP, PNG_COLOUR, TEXT, DPI):
            require(kind not in sections, "a section twice")
            sections[kind] = body
        else:
            require(kind % 2 == 0, "an unknown required section")
    require(frame_bodies and count <= 65792, "no frame, or too many sections")
    return frame_bodies, sections


def read_plays(sections):
    if PLAYS not in sections:
        return 0
    plays = sections[PLAYS].varint()
    require(sections[PLAYS].ended(), "bytes after the plays")
    return plays


def read_metadata(sections):
    metadata = {kind: body.packed() for kind, body in sections.items() if kind >= ICC}
    require(sum(map(len, metadata.values())) <= 2**26, "the size of the metadata")
    if PNG_COLOUR in metadata:
        metadata[PNG_COLOUR] = read_entries(metadata[PNG_COLOUR])
    if TEXT in metadata:
        metadata[TEXT] = [(key, utf8(value)) for key, value in read_entries(metadata[TEXT])]
    if DPI in metadata:
        require(len(metadata[DPI]) == 16, "the size of the resolution")
        metadata[DPI] = struct.unpack("<dd", metadata[DPI])
        require(all(math.isfinite(value) and value >= 0 for value in metadata[DPI]), "the resolution")
    return metadata


def read_entries(content):
    fields, entries = Fields(content), []
    while not fields.ended():
        entries.append((utf8(fields.string()), fields.string()))
    require(len(entries) <= 65536, "too many entries")
    return entries


def utf8(encoded):
    try:
        return encoded.decode("utf-8", "surrogatepass")
    except UnicodeDecodeError as error:
        raise Rejected("UTF-8") from error


# container.md: Frame header


def bits(byte, first, last):
    return byte % 2 ** (last + 1) // 2**first


def read_frame_header(fields):
    width, height, sample_format, frame_flags = fields.varint(), fields.varint(), fields.u8(), fields.u8()
    require(bits(sample_format, 4, 5) != 3 and bits(frame_flags, 5, 7) == 0, "a reserved value")
    frame = Frame(
        width,
        height,
        depth=bits(sample_format, 0, 3) + 1,
        colour_channels=[1, 3, 4][bits(sample_format, 4, 5)],
        alpha=bits(sample_format, 6, 6),
        signed=bits(sample_format, 7, 7),
        parts=bits(frame_flags, 0, 2),
    )
    require(min(width, height, frame.parts) >= 1, "an empty frame")
    if bits(frame_flags, 3, 3):
        frame.columns, frame.rows = fields.varint(), fields.varint()
        require(1 <= frame.columns <= ceil(width, 64) and 1 <= frame.rows <= ceil(height, 64), "columns or rows")
    peak = 2**frame.depth - 1
    frame.window = (fields.varint(), fields.varint()) if frame.depth > 8 else (0, peak)
    require(frame.window[0] < frame.window[1] <= peak, "the window")
    if bits(frame_flags, 4, 4):
        numerator, denominator = fields.varint(), fields.varint()
        require(denominator >= 1, "denominator")
        frame.duration = Fraction(numerator, denominator)
    return frame


# container.md: Tiles


def edge(index, length, count):
    return min(length, 64 * (index * ceil(length, 64) // count))


def decode_tiles(frame, fields, method, alpha_of, arrays):
    count = frame.columns * frame.rows * frame.parts
    payloads = [fields.string() for _ in range(count - 1)] + [fields.rest()]
    shape = frame.height, frame.width, frame.colour_channels + frame.alpha
    frame.samples = np.zeros(shape, np.uint8 if frame.depth <= 8 else np.uint16)
    for row in range(frame.rows):
        top, bottom = edge(row, frame.height, frame.rows), edge(row + 1, frame.height, frame.rows)
        for column in range(frame.columns):
            left, right = edge(column, frame.width, frame.columns), edge(column + 1, frame.width, frame.columns)
            parts = [payloads.pop(0) for _ in range(frame.parts)]
            tile = decode_parts(frame, parts, (bottom - top, right - left), method, alpha_of, arrays)
            frame.samples[top:bottom, left:right] = tile


# container.md: Parts


def decode_parts(frame, parts, size, method, alpha_of, arrays):
    def decode_payload(coder, channels, depth, window, arrays):
        require(max(size) <= coder.tile_side, "tile_side")
        return np.reshape(coder.decode_tile(parts.pop(0), *size, channels, depth, window, arrays), (*size, channels))

    groups, alpha_apart = [frame.colour_channels], frame.alpha
    if method.takes == "channels" and frame.parts == 1:
        groups, alpha_apart = [frame.colour_channels + frame.alpha], 0
    elif method.takes != "channels" and frame.colour_channels == 4:
        groups = [3, 1]
    require((sum(groups) if method.takes == "plane" else len(groups)) + alpha_apart == frame.parts, "parts")

    peak, decoded = 2**frame.depth - 1, []
    for channels in groups:
        if method.takes == "plane":
            planes = [decode_payload(method, 1, 8, (0, 255), arrays) for _ in range(channels)]
            decoded.append(samples_of_planes(planes, *frame.window))
        elif method.takes == "colour" and frame.depth < 8:
            decoded.append((decode_payload(method, channels, 8, (0, 255), arrays).astype(int) * peak + 127) // 255)
        else:
            decoded.append(decode_payload(method, channels, frame.depth, frame.window, arrays))
    if alpha_apart:
        decoded.append(alpha_of(parts.pop(0), size, frame.depth))
    return np.dstack(decoded)


def samples_of_planes(planes, low, high):
    planes = [np.nan_to_num(plane.astype(float), nan=0).clip(0, 255) for plane in planes]
    if len(planes) == 3:
        y, cb, cr = planes
        planes = [y + 1.402 * (cr - 128), y - 0.344136 * (cb - 128) - 0.714136 * (cr - 128), y + 1.772 * (cb - 128)]
    return np.rint(low + np.dstack(planes).clip(0, 255) * (high - low) / 255)


# container.md: Alpha


def decode_alpha(methods, method_id, arrays, payload, size, depth):
    def plane(method, arrays):
        require(max(size) <= method.tile_side, "tile_side")
        return np.reshape(method.decode_tile(fields.rest(), *size, 1, depth, (0, 2**depth - 1), arrays), size)

    fields = Fields(payload)
    kind = fields.u8() if method_id == MIXTURE else 0
    if kind == 0:
        return plane(methods[LOSSLESS], None)
    require(kind == 1 and depth >= 8, "the kind of alpha")
    reaches, flags = (fields.varint(), fields.varint()), fields.string()
    return snapped(plane(methods[MIXTURE], arrays), depth, reaches, Stream(flags))


def snapped(plane, depth, reaches, stream):
    samples, models = {place: int(sample) for place, sample in np.ndenumerate(plane)}, {}
    for y, x in samples:
        for extreme, reach in zip((0, 2**depth - 1), reaches, strict=True):
            distance = abs(samples[y, x] - extreme)
            if not 0 < distance <= reach:
                continue
            around = [(y, x - 1), (y - 1, x), (y - 1, x - 1), (y - 1, x + 1), (y, x + 1), (y + 1, x)]
            w, n, nw, ne, e, s = (samples.get(place) == extreme for place in around)
            behind, far = 2 * w + 2 * n + nw + ne, min(((distance - 1) >> depth - 8).bit_length(), 5)
            prior = [1024, 8192, 16384, 32768, 49152, 57344, 64512][behind]
            if stream.bit(models.setdefault((extreme, far, behind, e + s), [256 * prior, 2])):
                samples[y, x] = extreme
                break
    return np.reshape(list(samples.values()), plane.shape)


# container.md: Preview


def decode_preview(start, methods, codebooks=()):
    """The preview, with the colour sections that it inherits, and the full size. Rejected means that it is absent."""
    fields, sections = Fields(start), {}
    require(fields.bytes(4) == b"\x89NRQ" and fields.u8() == 1, "magic or format_version")
    fields.bytes(8 * (fields.varint() % 2))
    while PREVIEW not in sections:
        kind = fields.varint()
        require(kind in (ICC, PNG_COLOUR, PREVIEW) and kind not in sections, "another section first")
        sections[kind] = Fields(fields.string())
        require(len(sections[kind].data) <= 2**26, "the size of a section")
    body = sections.pop(PREVIEW).data
    require(body[-4:] == struct.pack("<I", zlib.crc32(start[: fields.at - 4])), "the preview's checksum")
    body = Fields(body[:-4])
    width, height = body.varint(), body.varint()
    picture = decode(body.rest(), {number: method for number, method in methods.items() if number != JPEG}, codebooks)
    frame, *others = picture.frames
    require(not others and max(width, height) <= 2**24, "frames or full size")
    require(frame.width <= min(width, 1024) and frame.height <= min(height, 1024), "the preview's size")
    picture.metadata |= read_metadata(sections)
    return picture, (width, height)


# container.md: Limits


def check_limits(frames, file_size):
    require(sum(frame.width * frame.height for frame in frames) <= 2**28, "pixels")
    require(all(max(frame.width, frame.height) <= 2**24 for frame in frames), "width or height")
    require(len(frames) <= 65536 and sum(frame.columns * frame.rows for frame in frames) <= 262144, "frames or tiles")
    work = sum(
        4096 * ceil(frame.width, 64) * ceil(frame.height, 64) * (frame.colour_channels + frame.alpha)
        for frame in frames
    )
    require(file_size >= (work - 2**26) // 8192, "too short for its work")

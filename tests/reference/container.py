"""A slow second reader of .nrq and .nrqc. It follows container.md, codebook.md and references.md, without nrq.

`decode(data, methods, codebooks)` is given a `Method` for each method ID that it may meet, and the bytes of the .nrqc
files that it may need. Whatever the specification says to reject raises `Rejected`.
"""

import hashlib
import math
import struct
import zlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise, product

import numpy as np

from tests.reference.range_coder import Stream

FIRST_MIXTURE, FIRST_LOSSLESS, JPEG, MIXTURE, LOSSLESS = 1, 2, 12, 13, 14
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
    refers: bool = False  # whether `decode_tile` also takes `at_hand`
    check_arrays: Callable = dict  # for a codebook of this method that no payload of it may come to read


@dataclass
class Memory:
    held: object = None  # of a class of the method that left it


@dataclass
class AtHand:
    """What a payload may refer to."""

    memory: Memory = field(default_factory=Memory)
    sheets: dict = field(default_factory=dict)  # those that serve it, by number: (height, width, its channels)
    corner: tuple = (0, 0)  # the tile's x and y


@dataclass
class Codebook:
    arrays: dict = None
    sheets: list = field(default_factory=list)  # of Frame


@dataclass
class Frame:
    width: int
    height: int
    depth: int
    colour_channels: int
    alpha: int
    signed: int
    parts: int = 1
    follows: int = 0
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


@lru_cache(maxsize=4)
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


def find_codebook(codebooks, codebook_id):
    """Its method's ID and its arrays."""
    for its_id, its_method, arrays in map(read_codebook, codebooks):
        if its_id == codebook_id:
            return its_method, arrays
    raise Rejected(f"needs codebook {codebook_id.hex()}")


# codebook.md: Base and sheets


def open_codebook(method_id, arrays, methods, codebooks):
    if method_id not in (MIXTURE, LOSSLESS):
        return Codebook(arrays)
    names, base_id = sheet_names(arrays), None
    if method_id == LOSSLESS:
        require(len(names) == len(arrays), "an array that is no sheet")
    elif "base" in arrays:
        require(arrays["base"].dtype == "u1" and arrays["base"].shape == (8,), "the base's ID")
        base_id = arrays["base"].tobytes()
        its_method, inherited = find_codebook(codebooks, base_id)
        require(its_method in (FIRST_MIXTURE, MIXTURE), "the base's method")
        require(its_method == FIRST_MIXTURE or not ("base" in inherited or sheet_names(inherited)), "a derived base")
        methods[MIXTURE].check_arrays(inherited)
        arrays = inherited | arrays
    methods[method_id].check_arrays(arrays)
    require(len(names) <= 16 and names == [f"sheet.{i:02}" for i in range(len(names))], "the sheets' names")
    sheets = []
    for name in names:
        require(arrays[name].dtype == "u1" and arrays[name].ndim == 1, "a sheet's array")
        sheets.append(read_sheet(arrays[name].tobytes(), sheets, base_id, methods, codebooks))
    return Codebook(arrays, sheets)


def sheet_names(arrays):
    return [name for name in arrays if name.startswith("sheet.")]


# references.md: Sheets


def read_sheet(data, earlier, base_id, methods, codebooks):
    def check_size(sheet):
        require(max(sheet.width, sheet.height) <= 8192, "a sheet's width or height")
        require(sum(map(work_of, [*earlier, sheet])) <= 2**26, "the sheets' work")

    if data[:1] != b"\0":
        method_id, codebook_id, bodies, _, section_count = read_file(data, [MIXTURE, LOSSLESS])
        require(codebook_id == (base_id or b"" if method_id == MIXTURE else None), "a sheet's codebook")
        require(section_count == 1, "a sheet's sections")
        check_size(read_frame_header(bodies[0], method_id))
        return decode(data, methods, codebooks).frames[0]
    fields = Fields(data[1:])
    sheet = read_size_and_format(fields)
    check_size(sheet)
    content, element = fields.packed(most=2**27), np.dtype("u1" if sheet.depth <= 8 else "<u2")
    shape = sheet.height, sheet.width, sheet.colour_channels + sheet.alpha
    require(len(content) == math.prod(shape) * element.itemsize, "a packed sheet's length")
    sheet.samples = np.frombuffer(content, element).reshape(shape)
    require(sheet.samples.max() < 2**sheet.depth, "a sample above peak")
    return sheet


def serving(sheets, depth, colour_channels, channels):
    """For a payload of these `channels` of a frame."""

    def taken(sheet, channel):
        if channel < colour_channels:
            return sheet.samples[..., channel if sheet.colour_channels > 1 else 0]
        return sheet.samples[..., -1] if sheet.alpha else np.full((sheet.height, sheet.width), 2**depth - 1)

    return {
        number: np.dstack([taken(sheet, channel) for channel in channels]).astype(np.int64)
        for number, sheet in enumerate(sheets)
        if sheet.depth == depth and (sheet.colour_channels, colour_channels) in [(colour_channels,) * 2, (1, 3)]
    }


# references.md: Runs of frames


def check_runs(frames):
    def kind(frame):
        return frame.depth, frame.colour_channels, frame.alpha, frame.signed, frame.parts, frame.columns, frame.rows

    require(not frames[0].follows, "a first frame that follows")
    length = 1
    for before, frame in pairwise(frames):
        length = length + 1 if frame.follows else 1
        require(not frame.follows or kind(frame) == kind(before), "a follower of another kind")
        most_tiles = min(8 + frame.width * frame.height // 2**19, 256)
        require(not frame.follows or (length <= 256 and frame.columns * frame.rows <= most_tiles), "a run's size")


# container.md: Header, Checksum


def decode(data, methods, codebooks=()):
    method_id, codebook_id, frame_bodies, sections, _ = read_file(data, methods)
    frames = [read_frame_header(body, method_id) for body in frame_bodies]
    picture, book = Picture(frames, read_plays(sections), read_metadata(sections)), Codebook()
    if codebook_id:
        book = open_codebook(*named_codebook(method_id, codebook_id, sections, codebooks), methods, codebooks)
    check_runs(frames)
    check_limits(frames, book.sheets if CODEBOOK in sections else [], len(data))
    for frame, body in zip(frames, frame_bodies, strict=True):
        if not frame.follows:
            memories = defaultdict(Memory)
        decode_tiles(frame, body, methods, method_id, book, memories)
    return picture


def first_payload(data, method_id, codebooks=()):
    """With the codebook's arrays."""
    _, codebook_id, (body, *_), sections, _ = read_file(data, [method_id])
    arrays = codebook_id and named_codebook(method_id, codebook_id, sections, codebooks)[1]
    frame = read_frame_header(body, method_id)
    return body.string() if frame.columns * frame.rows * frame.parts > 1 else body.rest(), arrays


def read_file(data, method_ids):
    require(len(data) >= 4 and struct.unpack("<I", data[-4:])[0] == zlib.crc32(data[:-4]), "checksum")
    fields = Fields(data[:-4])
    require(fields.bytes(4) == b"\x89NRQ" and fields.u8() == 1, "magic or format_version")
    method_id, has_codebook = divmod(fields.varint(), 2)
    require(method_id in method_ids, "method_id")
    codebook_id = fields.bytes(8) if has_codebook else None
    frame_bodies, sections, section_count = read_sections(fields)
    require(has_codebook or CODEBOOK not in sections, "a codebook that the header does not name")
    return method_id, codebook_id, frame_bodies, sections, section_count


def named_codebook(method_id, codebook_id, sections, codebooks):
    its_method, arrays = find_codebook(
        [sections[CODEBOOK].packed()] if CODEBOOK in sections else codebooks, codebook_id
    )
    borrowed = (method_id, its_method) in [(MIXTURE, FIRST_MIXTURE), (LOSSLESS, MIXTURE)]
    require(its_method == method_id != FIRST_LOSSLESS or borrowed, "the codebook's method")
    return its_method, arrays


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
    return frame_bodies, sections, count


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


def read_size_and_format(fields):
    width, height, sample_format = fields.varint(), fields.varint(), fields.u8()
    require(min(width, height) >= 1 and bits(sample_format, 4, 5) != 3, "an empty frame, or a reserved colour")
    return Frame(
        width,
        height,
        depth=bits(sample_format, 0, 3) + 1,
        colour_channels=[1, 3, 4][bits(sample_format, 4, 5)],
        alpha=bits(sample_format, 6, 6),
        signed=bits(sample_format, 7, 7),
    )


def read_frame_header(fields, method_id):
    frame, frame_flags = read_size_and_format(fields), fields.u8()
    require(bits(frame_flags, 6 if method_id in (MIXTURE, LOSSLESS) else 5, 7) == 0, "a reserved bit")
    frame.parts, frame.follows = bits(frame_flags, 0, 2), bits(frame_flags, 5, 5)
    require(frame.parts >= 1, "no parts")
    if bits(frame_flags, 3, 3):
        frame.columns, frame.rows = fields.varint(), fields.varint()
        require(1 <= frame.columns <= ceil(frame.width, 64), "columns")
        require(1 <= frame.rows <= ceil(frame.height, 64), "rows")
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


def decode_tiles(frame, fields, methods, method_id, book, memories):
    count = frame.columns * frame.rows * frame.parts
    payloads = [fields.string() for _ in range(count - 1)] + [fields.rest()]
    shape = frame.height, frame.width, frame.colour_channels + frame.alpha
    frame.samples = np.zeros(shape, np.uint8 if frame.depth <= 8 else np.uint16)
    for row, column in product(range(frame.rows), range(frame.columns)):
        top, bottom = edge(row, frame.height, frame.rows), edge(row + 1, frame.height, frame.rows)
        left, right = edge(column, frame.width, frame.columns), edge(column + 1, frame.width, frame.columns)
        for channels, is_alpha in groups_of(frame, methods[method_id].takes):
            depth = frame.depth if is_alpha or methods[method_id].takes == "channels" else max(frame.depth, 8)
            sheets = serving(book.sheets, depth, frame.colour_channels, channels)
            at_hand = AtHand(memories[row, column, channels], sheets, (left, top))
            group = Group((bottom - top, right - left), len(channels), depth, book.arrays, at_hand)
            if is_alpha:
                samples = decode_alpha(methods, method_id, payloads.pop(0), group)[..., None]
            else:
                samples = decode_group(frame, methods[method_id], payloads, group)
            frame.samples[top:bottom, left:right, channels] = samples


# container.md: Parts


@dataclass
class Group:
    """Of one tile."""

    size: tuple
    channels: int
    depth: int
    arrays: dict = None
    at_hand: AtHand = field(default_factory=AtHand)

    def decode(self, method, payload, window=None):
        require(max(self.size) <= method.tile_side, "tile_side")
        given = payload, *self.size, self.channels, self.depth, window or (0, 2**self.depth - 1), self.arrays
        samples = method.decode_tile(*given, at_hand=self.at_hand) if method.refers else method.decode_tile(*given)
        return np.reshape(samples, (*self.size, self.channels))


def groups_of(frame, takes):
    """Each is its channels, and whether it is alpha on its own."""
    colours = frame.colour_channels
    if takes == "channels" and frame.parts == 1:
        return [(range(colours + frame.alpha), False)]
    groups = [range(3), range(3, 4)] if takes != "channels" and colours == 4 else [range(colours)]
    require((colours if takes == "plane" else len(groups)) + frame.alpha == frame.parts, "parts")
    return [(group, False) for group in groups] + [(range(colours, colours + 1), True)] * frame.alpha


def decode_group(frame, method, payloads, group):
    """Takes those of the `payloads` that it needs."""
    if method.takes == "plane":
        plane = Group(group.size, 1, 8, group.arrays)
        return samples_of_planes([plane.decode(method, payloads.pop(0)) for _ in range(group.channels)], *frame.window)
    if group.depth > frame.depth:
        return (group.decode(method, payloads.pop(0)).astype(int) * (2**frame.depth - 1) + 127) // 255
    return group.decode(method, payloads.pop(0), frame.window)


def samples_of_planes(planes, low, high):
    planes = [np.nan_to_num(plane.astype(float), nan=0).clip(0, 255) for plane in planes]
    if len(planes) == 3:
        y, cb, cr = planes
        planes = [y + 1.402 * (cr - 128), y - 0.344136 * (cb - 128) - 0.714136 * (cr - 128), y + 1.772 * (cb - 128)]
    return np.rint(low + np.dstack(planes).clip(0, 255) * (high - low) / 255)


# container.md: Alpha


def decode_alpha(methods, method_id, payload, group):
    fields = Fields(payload)
    kind = fields.u8() if method_id == MIXTURE else 0
    if kind == 0:
        exact = methods[LOSSLESS if method_id in (MIXTURE, LOSSLESS) else FIRST_LOSSLESS]
        return group.decode(exact, fields.rest())[..., 0]
    require(kind == 1 and group.depth >= 8, "the kind of alpha")
    reaches, flags = (fields.varint(), fields.varint()), fields.string()
    return snapped(group.decode(methods[MIXTURE], fields.rest())[..., 0], group.depth, reaches, Stream(flags))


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


def work_of(frame):
    blocks = ceil(frame.width, 64) * ceil(frame.height, 64)
    return 4096 * blocks * (frame.colour_channels + frame.alpha) // (8 if frame.follows else 1)


def check_limits(frames, embedded_sheets, file_size):
    require(sum(each.width * each.height for each in frames + embedded_sheets) <= 2**28, "pixels")
    require(all(max(frame.width, frame.height) <= 2**24 for frame in frames), "width or height")
    require(len(frames) <= 65536 and sum(frame.columns * frame.rows for frame in frames) <= 262144, "frames or tiles")
    require(file_size >= (sum(map(work_of, frames + embedded_sheets)) - 2**26) // 8192, "too short for its work")

"""PNG's ancillary chunks <-> Metadata."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace

from nrq.container.limits import MAX_METADATA_BYTES
from nrq.imaging.files.png_chunks import Chunk, Header
from nrq.imaging.picture import EXIF_PREFIX, Metadata

COLOUR_CHUNKS = ("gAMA", "cHRM", "sRGB", "cICP", "mDCV", "cLLI", "sBIT", "bKGD", "pHYs")
HINTS = (b"hIST", b"sPLT", b"tIME", b"iDOT")  # they tell of the old file, not of the picture
TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
XMP_KEYWORD = "XML:com.adobe.xmp"
RAW_EXIF_KEYWORDS = ("Raw profile type exif", "Raw profile type APP1")  # ImageMagick's hexadecimal EXIF
INCHES_PER_METRE = 1 / 0.0254
PALETTE = 3


def parse(chunks: list[Chunk], notes: list[str]) -> Metadata:
    metadata = Metadata()
    texts = []
    room = MAX_METADATA_BYTES
    for name, content in chunks:
        try:
            if name in TEXT_CHUNKS:
                texts.append(_parse_text(name, content, room))
                room -= len(texts[-1][1])
            elif name == b"iCCP":
                metadata = replace(metadata, icc=_inflate(content.partition(b"\0")[2][1:], room))
                room -= len(metadata.icc or b"")
            elif name == b"eXIf":
                metadata = replace(metadata, exif=content.removeprefix(EXIF_PREFIX))
            elif name == b"pHYs":
                metadata = _with_resolution(metadata, content)
            elif name.decode() in COLOUR_CHUNKS:
                metadata = replace(metadata, png_colour=(*metadata.png_colour, (name.decode(), content)))
            elif name not in HINTS:
                notes.append(f"left out the {name.decode()} chunk, which nrq does not know")
        except (ValueError, IndexError, struct.error, zlib.error):
            notes.append(f"left out the damaged or oversized {name.decode()} chunk")
    return _with_texts(metadata, texts)


def _with_resolution(metadata: Metadata, content: bytes) -> Metadata:
    across, down, in_metres = struct.unpack(">IIB", content)
    if in_metres and across and down:
        return replace(metadata, dpi=(_dpi(across), _dpi(down)))
    if across != down:  # only the shape of a pixel
        return replace(metadata, png_colour=(*metadata.png_colour, ("pHYs", content)))
    return metadata


def _dpi(per_metre: int) -> float:
    """A whole number where one gives the same chunk, so that 300 dpi does not turn into 299.9994."""
    dpi = per_metre / INCHES_PER_METRE
    return float(round(dpi)) if round(round(dpi) * INCHES_PER_METRE) == per_metre else dpi


def _with_texts(metadata: Metadata, texts: list[tuple[str, str]]) -> Metadata:
    plain = []
    for keyword, value in texts:
        if keyword == XMP_KEYWORD:
            metadata = replace(metadata, xmp=value.encode())
        elif keyword in RAW_EXIF_KEYWORDS and (exif := _raw_exif(value)):
            metadata = replace(metadata, exif=metadata.exif or exif)
        else:
            plain.append((keyword, value))
    return replace(metadata, text=tuple(plain))


def _raw_exif(value: str) -> bytes | None:
    try:
        exif = bytes.fromhex("".join(value.split()[2:])).removeprefix(EXIF_PREFIX)
    except ValueError:
        return None
    return exif if exif.startswith((b"II", b"MM")) else None


def _parse_text(name: bytes, content: bytes, room: int) -> tuple[str, str]:
    keyword, _, body = content.partition(b"\0")
    if name == b"iTXt":
        _language, _translation, text = body[2:].split(b"\0", 2)
        return keyword.decode("latin-1"), (_inflate(text, room) if body[0] else text).decode()
    return keyword.decode("latin-1"), (_inflate(body[1:], room) if name == b"zTXt" else body).decode("latin-1")


def _inflate(data: bytes, room: int) -> bytes:
    stream = zlib.decompressobj()
    inflated = stream.decompress(data, max(room, 1))
    if not stream.eof:
        raise ValueError("cut short or too large")
    return inflated


def expanded(chunk: Chunk, header: Header, palette: bytes, gained_alpha: bool) -> Chunk:
    """sBIT and bKGD count in the file's own samples, so they change when a palette or colour key is expanded."""
    name, content = chunk
    if name == b"sBIT" and gained_alpha:
        return name, content + bytes([max(header.depth, 8)])
    if name == b"bKGD" and header.colour_type == PALETTE:
        start = 3 * int.from_bytes(content)
        return name, b"".join(value.to_bytes(2) for value in palette[start : start + 3])
    if name == b"bKGD" and gained_alpha and header.depth < 8:
        peak = (1 << header.depth) - 1
        return name, ((int.from_bytes(content) & peak) * 255 // peak).to_bytes(2)
    return chunk


def chunks_of(metadata: Metadata, channels: int) -> Iterator[Chunk]:
    lengths = {"sBIT": channels, "bKGD": 2 if channels < 3 else 6}
    for name, content in metadata.png_colour:
        if name in COLOUR_CHUNKS and len(content) == lengths.get(name, len(content)):
            yield name.encode(), content
    if metadata.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    if metadata.dpi:
        yield b"pHYs", struct.pack(">IIB", *(round(dpi * INCHES_PER_METRE) for dpi in metadata.dpi), 1)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", XMP_KEYWORD.encode() + bytes(5) + metadata.xmp
    for keyword, value in metadata.text:
        label = keyword.replace("\0", " ").encode("latin-1", "replace")[:79] or b"Comment"
        try:
            yield b"tEXt", label + b"\0" + value.encode("latin-1")
        except UnicodeEncodeError:
            yield b"iTXt", label + bytes(5) + value.encode()

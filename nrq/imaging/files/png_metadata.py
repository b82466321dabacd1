"""PNG's ancillary chunks <-> Metadata."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace

from nrq.container.limits import MAX_METADATA_BYTES
from nrq.imaging import ledger
from nrq.imaging.files import png_raw_profiles
from nrq.imaging.files.png_chunks import PALETTE, Chunk, Header
from nrq.imaging.picture import EXIF_PREFIX, Metadata

COLOUR_CHUNKS = ("gAMA", "cHRM", "sRGB", "cICP", "mDCV", "cLLI", "sBIT", "bKGD", "pHYs")
# The date of the old file, its palette's statistics, and where its rows can be split among threads.
PACKAGING = ("tIME", "hIST", "iDOT")
TEXT_CHUNKS = ("tEXt", "zTXt", "iTXt")
ORIENTATION_CHUNK = "orNT"  # ImageMagick's
SINGLE_CHUNKS = (*COLOUR_CHUNKS, "iCCP", "eXIf", ORIENTATION_CHUNK)
XMP_KEYWORD = "XML:com.adobe.xmp"
LABELS = {"exif": "EXIF", "xmp": "XMP", "icc": "the ICC profile", "photoshop": "IPTC's and Photoshop's records"}
INCHES_PER_METRE = 1 / 0.0254


def parse(chunks: list[Chunk], notes: list[str]) -> Metadata:
    metadata = Metadata()
    texts = []
    firsts: dict[str, bytes] = {}
    room = MAX_METADATA_BYTES
    for name, content in ((name.decode(), content) for name, content in chunks):
        if name in firsts:
            if content != firsts[name]:
                notes.append(f"left out a second {name} chunk")
            continue
        try:
            if name in TEXT_CHUNKS:
                texts.append(_parse_text(name, content, room, notes))
                room -= len(texts[-1][1])
            elif name == "iCCP":
                metadata = replace(metadata, icc=_inflate(content.partition(b"\0")[2][1:], room))
                room -= len(metadata.icc or b"")
            elif name == "eXIf":
                metadata = replace(metadata, exif=content.removeprefix(EXIF_PREFIX))
            elif name == "pHYs":
                metadata = _with_resolution(metadata, content)
            elif name in COLOUR_CHUNKS:
                metadata = replace(metadata, png_colour=(*metadata.png_colour, (name, content)))
            if name in SINGLE_CHUNKS:
                firsts[name] = content
        except (ValueError, IndexError, struct.error, zlib.error):
            notes.append(f"left out the damaged or oversized {name} chunk")
    names = (name.decode() for name, _ in chunks)
    notes += ledger.unaccounted(names, (*SINGLE_CHUNKS, *TEXT_CHUNKS, *PACKAGING), "PNG chunks")
    metadata = with_texts(metadata, texts, notes)
    orientation = int.from_bytes(firsts.get(ORIENTATION_CHUNK, b"")[:1])
    if orientation > 1 and not metadata.exif and "exif:Orientation" not in dict(texts):
        metadata = replace(metadata, text=(*metadata.text, ("exif:Orientation", str(orientation))))
    return metadata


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


def with_texts(metadata: Metadata, texts: list[tuple[str, str]], notes: list[str]) -> Metadata:
    """Some texts hold other metadata. Where it comes twice, the standard's place counts, and then the first."""
    plain, found = [], [("xmp", value.encode()) for keyword, value in texts if keyword == XMP_KEYWORD]
    for keyword, value in texts:
        if profile := png_raw_profiles.parse(keyword, value):
            found.append(profile)
        elif keyword != XMP_KEYWORD:
            plain.append((keyword, value))
    fields = {field: getattr(metadata, field) for field in LABELS}
    may_unite = True  # once, so that many texts cannot make it slow
    for field, content in found:
        if not fields[field]:
            fields[field] = content or None
        elif field == "photoshop" and may_unite and (united := png_raw_profiles.united(fields[field], content)):
            fields[field], may_unite = united, False
        elif content != fields[field]:
            may_unite &= field != "photoshop"
            notes.append(f"left out a second, different copy of {LABELS[field]}")
    return replace(metadata, text=tuple(plain), **fields)


def _parse_text(name: str, content: bytes, room: int, notes: list[str]) -> tuple[str, str]:
    label, _, body = content.partition(b"\0")
    keyword = label.decode("latin-1")
    if name != "iTXt":
        text = _inflate(body[1:], room) if name == "zTXt" else body
        return keyword, text.decode("utf-8" if keyword == XMP_KEYWORD and _is_utf8(text) else "latin-1")
    language, translation, text = body[2:].split(b"\0", 2)
    if keyword != XMP_KEYWORD and (language not in (b"", b"x-default") or translation not in (b"", label)):
        notes.append("kept the texts, but left out their languages and translated keywords")
    return keyword, (_inflate(text, room) if body[0] else text).decode()


def _is_utf8(text: bytes) -> bool:
    return text.decode(errors="ignore").encode() == text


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
    if xmp := metadata.xmp:
        yield b"iTXt", XMP_KEYWORD.encode() + bytes(5) + xmp
    if metadata.photoshop:
        keyword, value = png_raw_profiles.text_of("8bim", metadata.photoshop)
        yield b"zTXt", keyword.encode() + bytes(2) + zlib.compress(value.encode())
    for keyword, value in metadata.text:
        label = keyword.replace("\0", " ").encode("latin-1", "replace")[:79] or b"Comment"
        try:
            yield b"tEXt", label + b"\0" + value.encode("latin-1")
        except UnicodeEncodeError:
            yield b"iTXt", label + bytes(5) + value.encode()

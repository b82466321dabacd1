"""What a picture file holds besides its samples, found without our readers, which pass over some of it in silence.

It leaves out how the samples are packed.
"""

import io
import re
import struct
import zlib
from collections import Counter
from collections.abc import Callable, Iterator

TAIL_BYTES = 32  # of uncompressed samples, which differ if anything follows them
PNG_PACKING = (b"IDAT", b"fdAT", b"fcTL", b"iDOT")
GIF_FRAME_CONTROL = b"!\xf9"
WEBP_PACKING = (b"VP8X", b"VP8L", b"ANIM", b"ANMF")
# Subfile types, compression, strips, tiles, planes and the predictor; and the sample format, which is in the samples.
TIFF_PACKING = frozenset({254, 255, 259, 266, 273, 278, 279, 284, 292, 293, 317, 322, 323, 324, 325, 339})
TIFF_RATIONALS, TIFF_PHOTOSHOP = (282, 283), 34377
TIFF_DEFAULTS = {274: 1, 277: 1, 258: 1}  # orientation, samples in a pixel, bits in a sample


def holds_all_of(rewritten: bytes, original: bytes, format: str) -> bool:
    """Whether a file that we wrote holds all that the original does. It may hold more, such as a tag's default.

    The original must have been read without a note, which bounds what is inflated here.
    """
    try:
        return Counter(_INVENTORIES[format](original)) <= Counter(_INVENTORIES[format](rewritten))
    except Exception:  # the files are strangers', and what cannot be listed is not proved
        return False


def _png(data: bytes) -> Iterator[object]:
    position, name = 8, b""
    while name != b"IEND":
        length, name = struct.unpack_from(">I4s", data, position)
        start, position = position + 8, position + 12 + length
        if name in PNG_PACKING:
            continue
        content = data[start : start + length]
        keyword, _, rest = content.partition(b"\0")
        if name == b"IHDR":
            yield content[:-1]  # less the interlacing
        elif name == b"iTXt":
            language, translation, text = rest[2:].split(b"\0", 2)
            yield language, translation, _png_text(keyword, (zlib.decompress(text) if rest[0] else text).decode())
        elif name in (b"tEXt", b"zTXt"):
            text = zlib.decompress(rest[1:]) if name == b"zTXt" else rest
            yield b"", b"", _png_text(keyword, text.decode("latin-1"))
        else:
            yield name, zlib.decompress(rest[1:]) if name == b"iCCP" else content
    yield data[position:]


def _png_text(keyword: bytes, text: str) -> object:
    """Photoshop's records go by either of two keywords, in lines of any length."""
    if keyword in (b"Raw profile type 8bim", b"Raw profile type iptc"):
        return bytes.fromhex(text.split("\n", 3)[3])
    return keyword, text


def _webp(data: bytes) -> Iterator[object]:
    position, end = 12, 8 + int.from_bytes(data[4:8], "little")
    while position < end:
        name, length = struct.unpack_from("<4sI", data, position)
        yield name if name in WEBP_PACKING else (name, data[position + 8 : position + 8 + length])
        position += 8 + length + length % 2
    yield data[end:]


def _gif(data: bytes) -> Iterator[object]:
    def after_palette(flags: int) -> int:
        return 6 << (flags & 7) if flags & 0x80 else 0

    yield data[12]  # the shape of a pixel
    position = 13 + after_palette(data[10])
    while (introducer := data[position : position + 1]) != b";":
        start = position
        position += 11 + after_palette(data[position + 9]) if introducer == b"," else 2
        while data[position]:
            position += 1 + data[position]
        position += 1
        if introducer != b"," and not data.startswith(GIF_FRAME_CONTROL, start):
            yield data[start:position]
    yield data[position:]


def _tiff(data: bytes) -> Iterator[object]:
    from tifffile import TiffFile

    from nrq.imaging import resource_blocks

    with TiffFile(io.BytesIO(data)) as tiff:
        for number, page in enumerate(each.aspage() for each in tiff.pages):
            for tag in page.tags.values():
                if tag.code in TIFF_PACKING or (tag.code in TIFF_DEFAULTS and tag.value == TIFF_DEFAULTS[tag.code]):
                    continue
                if tag.code == TIFF_PHOTOSHOP:  # which may gain a copy of IPTC's records
                    resources, rest = resource_blocks.split(tag.value)
                    yield from ((number, piece) for piece in (*resources, rest))
                elif tag.code in TIFF_RATIONALS:
                    yield number, tag.code, tag.value[0] / tag.value[1]
                elif isinstance(tag.value, dict):
                    yield from ((number, tag.code, key, repr(value)) for key, value in tag.value.items())
                else:
                    yield number, tag.code, tag.value.tobytes() if hasattr(tag.value, "tobytes") else repr(tag.value)


def _bmp(data: bytes) -> Iterator[object]:
    yield data[10:34], data[38:46]  # where the samples start, the kind of header, the layout and the resolution
    yield data[54 : int.from_bytes(data[10:14], "little")]  # the palette or colour space
    yield len(data), data[-TAIL_BYTES:]


def _pnm(data: bytes) -> Iterator[object]:
    yield data[:2], data[-TAIL_BYTES:]
    yield from re.findall(rb"TUPLTYPE.*", data.partition(b"ENDHDR")[0]) if data.startswith(b"P7") else ()


_INVENTORIES: dict[str, Callable[[bytes], Iterator[object]]] = {
    "png": _png,
    "webp": _webp,
    "gif": _gif,
    "tiff": _tiff,
    "bmp": _bmp,
    "pnm": _pnm,
}

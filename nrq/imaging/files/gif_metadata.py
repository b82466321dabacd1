"""GIF's extensions <-> Metadata."""

import re
from fractions import Fraction

from nrq.imaging import ledger, pil, pixel_shape
from nrq.imaging.files import gif_blocks
from nrq.imaging.files.gif_blocks import APPLICATION, EXTENSION, PLAIN_TEXT, Blocks
from nrq.imaging.picture import COMMENT, Metadata

ICC, XMP, GAMMA = b"ICCRGBG1012", b"XMP DataXMP", b"ImageMagick"
LOOPS = (b"NETSCAPE2.0", b"ANIMEXTS1.0")
LOOP_COUNT = b"\x03\x01"
# XMP is not split into sub-blocks. Wherever a reader that takes it for them lands, this leads it to the end.
XMP_TRAILER = bytes([1, *range(255, -1, -1), 0])
PLAIN_GAMMA = rb"gamma=0(\.45\d*)?"  # what ImageMagick says of every sRGB picture
ASPECT_UNIT, ASPECT_OFFSET = 64, 15


def parse(blocks: Blocks, notes: list[str]) -> tuple[Metadata, int]:
    """With the number of plays. GIF counts repeats after the first play, and without a count plays once."""
    kept: dict[bytes, bytes] = {}
    comments, others, repeats = [], [], None
    for label, sub_blocks in blocks.extensions:
        name, body = sub_blocks[1 : 1 + sub_blocks[0]], sub_blocks[1 + sub_blocks[0] :]
        if label == gif_blocks.COMMENT:
            comments.append(gif_blocks.joined(sub_blocks))
        elif label != APPLICATION:
            others.append("plain text" if label == PLAIN_TEXT else f"0x{label:02x}")
        elif name in LOOPS:
            if repeats is None and body.startswith(LOOP_COUNT):
                repeats = int.from_bytes(body[2:4], "little")
        elif name in kept:
            others.append(f"a second {name.decode()}")
        elif name == XMP and XMP_TRAILER[1:-2] in body:
            kept[name] = body[: body.rindex(XMP_TRAILER[1:-2])].removesuffix(XMP_TRAILER[:1])
        elif name in (ICC, XMP):
            kept[name] = gif_blocks.joined(body)
        elif not (name == GAMMA and re.fullmatch(PLAIN_GAMMA, gif_blocks.joined(body))):
            others.append(ledger.name_of(name))
    notes += ledger.unaccounted(others, (), "GIF extensions")
    text = tuple((COMMENT, pil.text_of(comment, notes)) for comment in comments if comment)
    metadata = Metadata(icc=kept.get(ICC) or None, xmp=kept.get(XMP) or None, text=text)
    if blocks.aspect:
        metadata = pixel_shape.with_densities(metadata, ASPECT_UNIT, blocks.aspect + ASPECT_OFFSET)
    return metadata, 1 if repeats is None else repeats and repeats + 1


def added(data: bytes, metadata: Metadata, notes: list[str]) -> bytes:
    """A file with the metadata after its loop count, which some viewers look for only in the first block."""
    comments = (value.encode() for keyword, value in metadata.text if keyword == COMMENT)
    extensions = [bytes([EXTENSION, gif_blocks.COMMENT]) + gif_blocks.split(comment) for comment in comments]
    if metadata.icc:
        extensions.append(_application(ICC) + gif_blocks.split(metadata.icc))
    if xmp := (metadata.xmp or b"").rstrip(b"\0"):
        if b"\0" in xmp:
            notes.append("left out XMP, which GIF holds only as UTF-8")
        else:
            extensions.append(_application(XMP) + xmp + XMP_TRAILER)
    aspect = _aspect(metadata, notes)
    if not extensions and not aspect:
        return data
    position = gif_blocks.first_block(data)
    if data.startswith(loop := _application(LOOPS[0]) + LOOP_COUNT, position):
        position += len(loop) + 3
    return b"".join([b"GIF89a", data[6:12], bytes([aspect]), data[13:position], *extensions, data[position:]])


def _application(name: bytes) -> bytes:
    return bytes([EXTENSION, APPLICATION, len(name)]) + name


def _aspect(metadata: Metadata, notes: list[str]) -> int:
    if not (densities := pixel_shape.densities(metadata)):
        return 0
    exact = ASPECT_UNIT / Fraction(*densities) - ASPECT_OFFSET
    if not 1 <= round(exact) <= 255:
        notes.append("left out the pixels' shape, which is past the 4:1 that GIF holds")
        return 0
    if exact.denominator != 1:
        notes.append(f"rounded the pixels' shape to {round(exact) + ASPECT_OFFSET}:{ASPECT_UNIT}")
    return round(exact)

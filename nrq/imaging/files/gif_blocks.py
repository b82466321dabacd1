"""GIF's blocks: the screen, the images and the extensions, with no pixel decoded."""

import struct
from dataclasses import dataclass

SCREEN_END = 13
IMAGE, EXTENSION, TRAILER = b",!;"
PLAIN_TEXT, CONTROL, COMMENT, APPLICATION = 0x01, 0xF9, 0xFE, 0xFF
HAS_PALETTE, INTERLACED = 0x80, 0x40
LONGEST_SUB_BLOCK = 255
NO_CONTROL = bytes(4)


@dataclass(frozen=True)
class Patch:
    """One image, to be drawn on the screen."""

    left: int
    top: int
    width: int
    height: int
    interlaced: bool
    palette: bytes
    codes: memoryview  # the code size, then sub-blocks
    control: bytes

    @property
    def disposal(self) -> int:
        return self.control[0] >> 2 & 7

    @property
    def delay(self) -> int:
        return int.from_bytes(self.control[1:3], "little")

    @property
    def transparent_index(self) -> int | None:
        return self.control[3] if self.control[0] & 1 else None


@dataclass(frozen=True)
class Blocks:
    width: int
    height: int
    aspect: int
    patches: list[Patch]
    extensions: list[tuple[int, bytes]]  # labels and sub-blocks, but for the patches' controls
    stray_bytes: int  # between blocks
    rest: memoryview


def parse(data: bytes) -> Blocks:
    try:
        return _parse(data)
    except (IndexError, struct.error):
        raise ValueError("it is cut short") from None


def _parse(data: bytes) -> Blocks:
    width, height, flags, _, aspect = struct.unpack_from("<HHBBB", data, 6)
    position = first_block(data)
    shared_palette, view = data[SCREEN_END:position], memoryview(data)
    patches, extensions, control, stray_bytes = [], [], NO_CONTROL, 0
    while position < len(data) and data[position] != TRAILER:  # many files lack the trailer
        if data[position] == IMAGE:
            left, top, across, down, flags = struct.unpack_from("<4HB", data, position + 1)
            start = position + 10 + _palette_bytes(flags)
            palette = data[position + 10 : start] or shared_palette
            position = _end_of_sub_blocks(data, start + 1)
            codes = view[start:position]
            patches.append(Patch(left, top, across, down, bool(flags & INTERLACED), palette, codes, control))
            control = NO_CONTROL
        elif data[position] == EXTENSION:
            label, start = data[position + 1], position + 2
            position = _end_of_sub_blocks(data, start)
            if label == CONTROL and data[start] >= len(NO_CONTROL):
                control = data[start + 1 : start + 5]
            else:
                extensions.append((label, data[start:position]))
                control = NO_CONTROL if label == PLAIN_TEXT else control
        else:
            stray_bytes += bool(data[position])
            position += 1
    return Blocks(width, height, aspect, patches, extensions, stray_bytes, view[position + 1 :])


def first_block(data: bytes) -> int:
    return SCREEN_END + _palette_bytes(data[10])


def _palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & HAS_PALETTE else 0


def _end_of_sub_blocks(data: bytes, position: int) -> int:
    while length := data[position]:
        position += 1 + length
    return position + 1


def joined(sub_blocks: bytes) -> bytes:
    content, position = bytearray(), 0
    while position < len(sub_blocks) and (length := sub_blocks[position]):
        content += sub_blocks[position + 1 : position + 1 + length]
        position += 1 + length
    return bytes(content)


def split(content: bytes) -> bytes:
    pieces = (content[start : start + LONGEST_SUB_BLOCK] for start in range(0, len(content), LONGEST_SUB_BLOCK))
    return b"".join(bytes([len(piece)]) + piece for piece in pieces) + b"\0"


def alone(patch: Patch) -> bytes:
    """A file of one patch with no palette, whose grey levels are its indices."""
    screen = b"GIF89a" + struct.pack("<HH3x", patch.width, patch.height)
    image = struct.pack("<B4xHHB", IMAGE, patch.width, patch.height, INTERLACED * patch.interlaced)
    return b"".join([screen, image, patch.codes, bytes([TRAILER])])


def with_own_palette(patch: Patch) -> bytes:
    """Its blocks, fit to follow those of any other file."""
    flags = HAS_PALETTE | INTERLACED * patch.interlaced | (len(patch.palette) // 6).bit_length() - 1
    image = struct.pack("<B4HB", IMAGE, patch.left, patch.top, patch.width, patch.height, flags)
    return b"".join([bytes([EXTENSION, CONTROL]), split(patch.control), image, patch.palette, patch.codes])

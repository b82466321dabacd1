"""GIFs as a lossy optimiser leaves them: each phrase is as long as a tolerance on its pixels allows."""

import struct
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from skimage import data

from nrq.imaging.files import gif_blocks

Indices = NDArray[np.uint8]

PHOTO: Indices = data.astronaut()[..., 1] // 2  # type: ignore[no-untyped-call]
PALETTE = bytes(level for i in range(128) for level in (2 * i, 37 * i % 256, 101 * i % 256))
CODE_SIZE, TRANSPARENT, TOLERANCE = 7, 127, 20
CLEAR, END, CODES = 1 << CODE_SIZE, (1 << CODE_SIZE) + 1, 4096


def _codes(indices: list[int], clear_every: int) -> Iterator[tuple[int, int]]:
    """Each with its width. The dictionary stands still once it is full."""
    position, width = 0, CODE_SIZE + 1
    while position < len(indices):
        yield CLEAR, width
        children: dict[int, dict[int, int]] = {}
        for new in range(END + 1, END + 1 + clear_every):
            code, position = indices[position], position + 1
            while position < len(indices):
                wanted = indices[position]
                near = [symbol for symbol in children.get(code, ()) if abs(symbol - wanted) <= TOLERANCE]
                if not near:
                    break
                code, position = children[code][near[0]], position + 1
            yield code, min(new - 1, CODES - 1).bit_length()
            width = min(new, CODES - 1).bit_length()
            if position == len(indices):
                break
            if new < CODES:
                children.setdefault(code, {})[indices[position]] = new
    yield END, width


def image(
    left: int,
    top: int,
    width: int,
    height: int,
    *,
    disposal: int = 1,
    holes: bool = False,
    interlaced: bool = False,
    palette: bytes = b"",
    clear_every: int = CODES - END - 1,
) -> bytes:
    """A piece of a photograph, with its control block."""
    indices = np.resize(PHOTO[3 * left + 150 :, 2 * top + 100 :][:height, :width], (height, width))
    if holes:
        indices = np.where(indices % 16 < 3, TRANSPARENT, indices)
    if interlaced:
        indices = np.vstack([indices[::8], indices[4::8], indices[2::4], indices[1::2]])
    bits = "".join(f"{code:0{size}b}"[::-1] for code, size in _codes(indices.ravel().tolist(), clear_every))
    packed = int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")
    flags = gif_blocks.INTERLACED * interlaced | (gif_blocks.HAS_PALETTE | CODE_SIZE - 1) * bool(palette)
    control = struct.pack("<3sBHBx", b"!\xf9\x04", disposal << 2 | holes, 5, TRANSPARENT)
    place = struct.pack("<c4HB", b",", left, top, width, height, flags)
    return control + place + palette + bytes([CODE_SIZE]) + gif_blocks.split(packed)


def gif(width: int, height: int, *images: bytes, palette: bytes = PALETTE) -> bytes:
    screen = struct.pack("<HHBxx", width, height, gif_blocks.HAS_PALETTE | CODE_SIZE - 1)
    return b"GIF89a" + screen + palette + b"".join(images) + b";"


def wiping() -> bytes:
    """A small animation with every disposal, transparency, interlacing, a local palette and early clears."""
    return gif(
        64,
        48,
        image(1, 0, 62, 47, holes=True),
        image(4, 3, 50, 40, disposal=2, holes=True, interlaced=True),
        image(9, 1, 52, 43, disposal=3, holes=True, palette=PALETTE[::-1]),
        image(0, 6, 55, 41, holes=True, clear_every=300),
    )

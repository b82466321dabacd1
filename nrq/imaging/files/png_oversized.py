"""The samples of a PNG that has more than a million pixels a side, which libpng refuses. Pillow unfilters them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from nrq.imaging.files.png_chunks import CHANNELS, PALETTE, Header

MODES = {1: "P", 2: "LA", 3: "RGB", 4: "RGBA"}  # by bytes in a pixel, which they leave as they are


def decode(header: Header, deflated: bytes, palette: bytes, transparency: bytes) -> NDArray[Any]:
    """Expanded as by libpng: palettes to RGB, colour keys to alpha, and depths under 8."""
    samples = _stored(header, deflated)
    if header.colour_type == PALETTE:
        table = np.frombuffer(palette.ljust(768, b"\0"), np.uint8, 768).reshape(256, 3)
        if transparency:
            table = np.column_stack([table, np.frombuffer(transparency.ljust(256, b"\xff"), np.uint8, 256)])
        return np.asarray(table[samples[..., 0]])
    peak = (1 << header.depth) - 1
    if samples.shape[2] % 2 and len(transparency) == 2 * samples.shape[2]:
        is_opaque = (samples != np.frombuffer(transparency, ">u2") & peak).any(axis=2)
        samples = np.dstack([samples, is_opaque * samples.dtype.type(peak)])
    return samples * np.uint8(255 // peak) if header.depth < 8 else samples


def _stored(header: Header, deflated: bytes) -> NDArray[Any]:
    def unfiltered(mode: str, layout: str) -> NDArray[Any]:
        image = Image.frombytes(mode, (header.width, header.height), deflated, "zip", layout, header.interlace)
        return np.array(image).reshape(header.height, header.width, -1)

    channels = CHANNELS[header.colour_type]
    mode = MODES[channels]
    if header.depth <= 8:
        return unfiltered(mode, mode if header.depth == 8 else f"P;{header.depth}")
    if channels < 3:
        return unfiltered(MODES[2 * channels], MODES[2 * channels]).view(">u2").astype(np.uint16)
    # Pillow keeps one byte of each deep sample: the first, or the second if told that they are little-endian.
    return np.asarray(unfiltered(mode, f"{mode};16B").astype(np.uint16) << 8 | unfiltered(mode, f"{mode};16L"))

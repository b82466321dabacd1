"""Ordinary picture files -> Picture."""

import io
import re
from pathlib import Path

from nrq.errors import LimitError, PictureError
from nrq.imaging.arrays import from_pil
from nrq.imaging.picture import Picture

SNIFF_BYTES = 64
SIGNATURES = {
    "png": rb"\x89PNG",
    "jpeg": rb"\xff\xd8\xff",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "webp": rb"RIFF....WEBP",
    "avif": rb"....ftyp(avi[fs]|m[is]f1(....){1,12}?avi[fs])",
    "heic": rb"....ftyp(he[iv][cxms]|m[is]f1)",
    "gif": rb"GIF8[79]a",
    "bmp": rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "pnm": rb"P[1-6fF](\s+[\d#]|#|\s{32})|P7\s+[A-Z#]",
}


def sniff(head: bytes) -> str | None:
    """The format of a file that starts with these bytes (SNIFF_BYTES are enough), or None if it is no picture."""
    return next((name for name, pattern in SIGNATURES.items() if re.match(pattern, head, re.DOTALL)), None)


def read_picture(source: bytes | Path, max_pixels: int | None = None) -> Picture:
    from PIL import Image

    try:
        with Image.open(io.BytesIO(source) if isinstance(source, bytes) else source) as image:
            if max_pixels is not None and image.width * image.height > max_pixels:
                raise LimitError(f"has more than the limit of {max_pixels:,} pixels")
            return from_pil(image)
    except Image.UnidentifiedImageError as error:
        raise PictureError("is not a picture in a known format") from error

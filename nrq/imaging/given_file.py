"""The file that a caller's Pillow image was opened from. Our readers find more in it than Pillow does."""

import io
from contextlib import suppress
from pathlib import Path
from typing import Any

from PIL import Image

TIFF_IDENTITY = (256, 257, 273, 324)  # the size, and where the samples lie


def content_of(image: Any, maybe_resized: bool = False) -> bytes | None:
    """None if the file is out of reach, or seems to have been replaced since."""
    # A loaded image has no `fp`. Pillow's formats with frames keep the file as `_fp`, which is not promised.
    for name in ("fp", "_fp"):
        with suppress(AttributeError, OSError, ValueError):
            file = getattr(image, name)
            position = file.tell()
            file.seek(0)
            content: bytes = file.read()
            file.seek(position)
            return content
    with suppress(AttributeError, OSError, TypeError, ValueError, EOFError, Image.DecompressionBombError):
        if (path := Path(image.filename)).is_file():
            content = path.read_bytes()
            if maybe_resized or _identity(reopened(content), image.tell()) == _identity(image, image.tell()):
                return content
    return None


def reopened(content: bytes) -> Any:
    return Image.open(io.BytesIO(content))


def _identity(image: Any, frame: int) -> object:
    """What edits to an image leave as it was."""
    if image.format == "TIFF":
        image.seek(frame)
        return [image.tag_v2.get(tag) for tag in TIFF_IDENTITY]
    return image.format, getattr(image, "applist", None) or image.size


def jpeg_stand_in(image: Any) -> bytes:
    """A blank JPEG with the segments that Pillow remembers, less the index of the pictures that followed."""
    Image.new("L", (1, 1)).save(blank := io.BytesIO(), "jpeg")
    segments = (
        bytes([0xFF, 0xFE if name == "COM" else 0xE0 + int(name[3:])]) + (len(body) + 2).to_bytes(2) + body
        for name, body in image.applist
        if not body.startswith(b"MPF\0")
    )
    data = blank.getvalue()
    return b"".join([data[:2], *segments, data[data.index(b"\xff\xdb") :]])

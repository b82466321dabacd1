"""Picture -> ordinary picture files."""

import io

from nrq.imaging.arrays import to_pil
from nrq.imaging.picture import Picture

# By format; the first suffix is the one to give a new file.
SUFFIXES = {
    "png": (".png", ".apng"),
    "tiff": (".tiff", ".tif"),
    "jpeg": (".jpg", ".jpeg"),
    "webp": (".webp",),
    "avif": (".avif",),
    "heic": (".heic", ".heif"),
    "gif": (".gif",),
    "bmp": (".bmp",),
    "pnm": (".pnm", ".pbm", ".pgm", ".ppm", ".pam"),
}


def format_of(suffix: str) -> str | None:
    """The format that a suffix or name such as ".JPG" or "tif" stands for, or None."""
    suffix = "." + suffix.lower().removeprefix(".")
    return next((name for name, suffixes in SUFFIXES.items() if suffix in suffixes), None)


def default_format(picture: Picture) -> str:
    return "png"


def write_picture(picture: Picture, format: str) -> bytes:
    file = io.BytesIO()
    to_pil(picture.frames[0]).save(file, "ppm" if format == "pnm" else format)
    return file.getvalue()

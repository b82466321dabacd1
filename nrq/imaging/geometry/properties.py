"""EXIF's tags as text, by name: in XMP, and in the PNG texts that ImageMagick writes, such as exif:Orientation."""

import re
from collections.abc import Mapping

from nrq.imaging.geometry.change import Change, Size

Texts = tuple[tuple[str, str], ...]
SIZES = (("ImageWidth", "ImageLength"), ("ExifImageWidth", "ExifImageLength"), ("PixelXDimension", "PixelYDimension"))
RESOLUTIONS = (("XResolution", "YResolution"), ("FocalPlaneXResolution", "FocalPlaneYResolution"))
SUBJECTS = ("SubjectArea", "SubjectLocation")
TEXT_PREFIXES = ("exif:", "tiff:", "exif:thumbnail:")
ORIENTATION_KEYWORDS = ("exif:Orientation", "tiff:Orientation")
TURNS = tuple("2345678")


def changes(values: Mapping[str, str], change: Change) -> dict[str, str]:
    """The new values, by name. A list is its numbers with commas between."""
    new = {"Orientation": "1"} if values.get("Orientation", "").strip() in TURNS else {}
    if not change.moves:
        return new
    declared: Size | None = None
    for across, down in SIZES:
        if len(size := _numbers(f"{values.get(across)},{values.get(down)}")) == 2:
            declared = size[0], size[1]
            new[across], new[down] = map(str, change.size(*declared))
    for across, down in RESOLUTIONS:
        if across in values and down in values:
            new[across], new[down] = change.extent(values[across], values[down])
    for name in SUBJECTS:
        if area := _numbers(values.get(name, "")):
            new[name] = ", ".join(map(str, change.subject(area, declared)))
    return new


def _numbers(text: str) -> list[int]:
    parts = re.split(r"[,\s]+", text.strip(), maxsplit=5)
    return list(map(int, parts)) if all(re.fullmatch(r"[0-9]{1,9}", part) for part in parts) else []


def orientation_of(texts: Texts) -> int | None:
    return next((int(text) for key, text in texts if key in ORIENTATION_KEYWORDS and text.strip() in TURNS), None)


def changed_texts(texts: Texts, change: Change) -> Texts:
    new: dict[str, str] = {}
    for prefix in TEXT_PREFIXES:
        values = {keyword.removeprefix(prefix): text for keyword, text in texts if keyword.startswith(prefix)}
        new |= {prefix + name: text for name, text in changes(values, change).items()}
    return tuple((keyword, new.get(keyword, text)) for keyword, text in texts)

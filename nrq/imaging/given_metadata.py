"""What describes a caller's Pillow image: all that its file holds, except where the caller has changed it."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nrq.errors import NrqError
from nrq.imaging import given_file, pil, sides
from nrq.imaging.picture import COMMENT, Frame, Metadata, Picture, SidePicture

READ_BY_US = ("JPEG", "MPO", "PNG", "TIFF", "WEBP", "AVIF", "HEIF", "GIF", "BMP", "PPM")
KEYWORDS = {"icc": "icc_profile", "exif": "exif", "xmp": "xmp", "dpi": "dpi", "png_colour": "png_colour"}  # by field
COMMENTS = (COMMENT, "comment")
ATTRIBUTE = "nrq_original"  # on the image, so that saving frame after frame reads the file once


class Original(NamedTuple):
    """An image as it was opened."""

    metadata: Metadata
    info: Mapping[Any, Any]
    notes: tuple[str, ...] = ()
    frame_count: int = 1
    sides: tuple[SidePicture, ...] = ()
    checksum: int | None = None  # of the samples that the side pictures go with


def remember(image: Any) -> Original:
    """Best called before the image is loaded, when Pillow lets go of its file."""
    if not image.format:
        return Original(pil.metadata_of(pil.without_invented_dpi(image.info)), image.info)
    if ATTRIBUTE not in vars(image):
        vars(image)[ATTRIBUTE] = _original(image)
    original: Original = vars(image)[ATTRIBUTE]
    return original


def described(picture: Picture, image: Any, keywords: Mapping[str, Any]) -> Picture:
    """An image's frames with its metadata and the notes on its file. The orientation is still to be applied."""
    original = remember(image)
    if image.format in ("PNG", "TIFF"):
        image.load()  # which completes their `info`
    picture = replace(picture, metadata=_edited(original, image.info, keywords), notes=original.notes)
    if image.format == "MPO" and original.frame_count > 1:
        picture = replace(picture, notes=(*picture.notes, "left out the other views: give the file's path instead"))
    picture = replace(picture, sides=original.sides)
    return (
        sides.without_sides(picture) if picture.sides and _checksum(picture.frames[0]) != original.checksum else picture
    )


def _edited(original: Original, info: Mapping[Any, Any], keywords: Mapping[str, Any]) -> Metadata:
    kept, before, now = original.metadata, pil.metadata_of(original.info), pil.metadata_of({**info, **keywords})
    if original.info and not info:  # cleared, to be rid of it all
        return now
    changes = {
        field: getattr(now, field)
        for field, keyword in KEYWORDS.items()
        if keyword in keywords or getattr(now, field) != getattr(before, field)
    }
    if "xmp" in original.info and "xmp" not in info and "xmp" not in keywords:
        changes["xmp"] = None
    if changes.get("xmp", kept.xmp) is None:
        changes["extended_xmp"] = None
    if "photoshop" in original.info and "photoshop" not in info:
        changes["photoshop"] = None
    texts = [
        (keyword, text if info.get(keyword) == original.info.get(keyword) else info.get(keyword))
        for keyword, text in kept.text
    ]
    if "comment" in keywords or now.text != before.text:
        texts = [*(entry for entry in texts if entry[0] not in COMMENTS), *now.text]
    return replace(kept, text=tuple((key, str(text)) for key, text in texts if isinstance(text, str)), **changes)


def _original(image: Any) -> Original:
    notes: list[str] = []
    if image.format in READ_BY_US:
        content = given_file.content_of(image)
        if content is None and hasattr(image, "applist"):
            content = given_file.jpeg_stand_in(image)
            if any(body.startswith(b"MPF\0") for _, body in image.applist):
                notes.append("left out the pictures that follow the main one, as the file is closed")
        try:
            if content is not None:
                return _read(content, notes)
        except (NrqError, OSError) as error:
            notes.append(f"kept only the metadata that Pillow reads, as the file {error}")
        if content is None and image.format == "TIFF":
            notes.append("left out TIFF's tags, as the file is closed")
    info, metadata = dict(image.info), pil.metadata_of(pil.without_invented_dpi(image.info))
    if image.format == "PNG" and not image.is_animated:  # asking an animation for its texts undoes edits
        from nrq.imaging.files.png_metadata import with_texts

        texts = [(keyword, str(text)) for keyword, text in image.text.items()]
        info = image.info | {keyword: text for keyword, text in texts if isinstance(info.get(keyword, ""), str)}
        metadata = with_texts(pil.metadata_of(image.info), texts, notes)
    return Original(metadata, info, tuple(notes))


def _read(content: bytes, notes: list[str]) -> Original:
    from nrq.imaging.reading import read_stored

    picture, fresh = read_stored(content), given_file.reopened(content)
    if fresh.format in ("PNG", "TIFF"):
        fresh.load()
    metadata = picture.metadata
    if fresh.format == "AVIF":  # our reader has turned what Pillow leaves as stored
        stored = pil.metadata_of(fresh.info)
        metadata = replace(metadata, exif=stored.exif, xmp=stored.xmp)
    checksum = _checksum(picture.frames[0]) if picture.sides else None
    return Original(metadata, fresh.info, (*picture.notes, *notes), len(picture.frames), picture.sides, checksum)


def _checksum(frame: Frame) -> int:
    return zlib.crc32(np.ascontiguousarray(frame.samples).data)

"""A Pillow image that a caller hands over, which may have been edited, closed, or opened from a damaged file."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from PIL import Image

from nrq.errors import NrqError, PictureError
from nrq.imaging import given_file, given_metadata, pil
from nrq.imaging.orientation import upright
from nrq.imaging.picture import Frame, Picture


def whole(image: Image.Image) -> Picture:
    """All its frames, upright, with its metadata and the notes on its file."""
    with _reading(image, quietly=True):
        given_metadata.remember(image)
    return described(all_frames(image), image, {})


def described(picture: Picture, image: Image.Image, keywords: Mapping[str, Any]) -> Picture:
    """Frames of an image, upright, with its metadata as the keywords of `save` amend it."""
    with _reading(image, quietly=True):
        return upright(given_metadata.described(picture, image, keywords))


def current_frame(image: Image.Image) -> Frame:
    with _reading(image):
        return pil.frame_of(image)


def all_frames(image: Image.Image) -> Picture:
    """The current frame is taken as it stands. If it has been resized, it is the only one."""
    with _reading(image):
        is_untouched = bool(getattr(image, "tile", None))  # not loaded yet
        if is_untouched or image.format == "MPO" or not (image.format == "GIF" or getattr(image, "is_animated", False)):
            return pil.picture_of(image)
        # Merely to count frames, Pillow reads the current one again, and so undoes any edit to it.
        current, index = pil.frame_of(image), image.tell() - bool(image.info.get("default_image"))
        still = Picture((current,), pil.metadata_of(image.info))
        picture = pil.picture_of(_reopened(image))
        frames = list(picture.frames)
        if len(frames) == 1 or frames[max(index, 0)].samples.shape[:2] != current.samples.shape[:2]:
            return still
        if index >= 0:
            frames[index] = replace(current, duration=frames[index].duration)
        return replace(picture, frames=pil.alike(frames), metadata=still.metadata)


def _reopened(image: Any) -> Any:
    """Another image of the same file, or this one if the file is out of reach."""
    if content := given_file.content_of(image, maybe_resized=True):
        return given_file.reopened(content)
    if image.format in ("GIF", "PNG", "TIFF") and not hasattr(image, "_fp"):
        raise PictureError("this version of Pillow hides the file of a loaded animation: give it unloaded, or its path")
    return image


@contextmanager
def _reading(image: Image.Image, quietly: bool = False) -> Iterator[None]:
    if not isinstance(image, Image.Image):
        raise PictureError(f"a frame must be a Pillow image, not {type(image).__name__}")
    layouts = " ".join(str(tile[3]) for tile in getattr(image, "tile", None) or ())
    if not quietly and re.search(r"(RGB|LA|CMYK)\w?;16[BLN]", layouts):
        warnings.warn("Pillow reads only 8 bits of this file's 16; `nrq encode` keeps them all", stacklevel=5)
    try:
        yield
    except (NrqError, MemoryError):
        raise
    except Exception as error:  # Pillow raises errors of every kind for damaged and closed files
        raise PictureError(f"Pillow cannot read the image: {str(error) or 'its file is closed'}") from error

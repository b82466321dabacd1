"""GIF, still or animated. It is written only where a palette holds each frame exactly."""

from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

import numpy as np
from PIL import Image
from PIL.GifImagePlugin import GifImageFile

from nrq.errors import PictureError
from nrq.imaging import arrays, pil
from nrq.imaging.budget import Budget
from nrq.imaging.picture import Frame, Picture

PALETTE_SIZE = 256
TICK = 10  # milliseconds
RESTORE_BACKGROUND = 2


def read(file: BinaryIO, budget: Budget) -> Picture:
    picture = pil.picture_of(GifImageFile(file), budget)
    if len(picture.frames) == 1:
        return picture
    frames = [replace(frame, duration=frame.duration or Fraction(0)) for frame in picture.frames]
    return replace(picture, frames=pil.alike(frames))


def write(picture: Picture, notes: list[str]) -> bytes:
    transparent = any(frame.has_alpha and frame.samples[..., -1].min() == 0 for frame in picture.frames)
    keywords = pil.info_of(picture.metadata)
    if transparent:
        keywords |= {"transparency": 0, "disposal": RESTORE_BACKGROUND}
    if picture.is_animation:
        keywords["duration"] = pil.durations(picture, TICK, notes)
        if picture.plays != 1:
            keywords["loop"] = max(picture.plays - 1, 0)
    return pil.save([_indexed(frame, transparent) for frame in picture.frames], "gif", optimize=False, **keywords)


def _indexed(frame: Frame, transparent: bool) -> Image.Image:
    """In a picture with transparency, it has index 0 in every frame."""
    rgba = np.ascontiguousarray(arrays.colours_of(frame, 8, alpha=True))
    alpha = rgba[..., 3]
    if ((alpha > 0) & (alpha < 255)).any():
        raise PictureError("GIF cannot hold partial transparency: write PNG or WebP instead")
    pixels = np.where(alpha > 0, rgba.view("<u4")[..., 0], 0)
    colours = np.union1d(pixels, np.zeros(int(transparent), np.uint32)).astype("<u4")
    if len(colours) > PALETTE_SIZE:
        raise PictureError(f"GIF cannot hold {len(colours):,} colours in a frame: write PNG or WebP instead")
    image = Image.fromarray(np.searchsorted(colours, pixels).astype(np.uint8))
    image.putpalette(colours.tobytes(), "RGBX")
    return image

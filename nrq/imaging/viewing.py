"""Picture -> a file that ordinary viewers show rightly, which is not always the one that keeps most."""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from nrq.errors import PictureError
from nrq.imaging import arrays
from nrq.imaging.picture import Colour, Frame, Metadata, Page, Picture
from nrq.imaging.spool import Spool, in_turn
from nrq.imaging.writing import SUFFIXES, write_picture_into

DARK_SHARE = 1 / 8  # of the range; 12-bit samples stored in 16 stay below it, and would look black

Create = Callable[[str], AbstractContextManager[BinaryIO]]  # a new file with this suffix, which a failure removes


def write_for_viewer(picture: Picture, create: Create, notes: list[str]) -> Path:
    """Adds to `notes` where what is shown may mislead."""
    picture = _stretched(_displayable(picture), notes)
    if picture.is_animation:
        # Few viewers play a PNG. GIF refuses what it would have to change, and viewers ignore its profile.
        has_own_colours = picture.metadata.icc or any(frame.depth > 8 for frame in picture.frames)
        for format in ("webp",) if has_own_colours else ("gif", "webp"):
            with suppress(PictureError):
                return _written(_with_frames(picture, _shallow), format, create)
    elif len(picture.frames) > 1:
        notes.append(f"has {len(picture.frames):,} pages; if the viewer shows only one, use nrq decode --frame")
        return _written(_with_frames(picture, lambda frame: replace(frame, duration=None)), "tiff", create)
    return _written(picture, "png", create)


def _written(picture: Picture, format: str, create: Create) -> Path:
    with create(SUFFIXES[format][0]) as file:
        write_picture_into(file, picture, format, notes=[])
    return Path(file.name)


def _with_frames(picture: Picture, change: Callable[[Frame], Frame]) -> Picture:
    """Only frames with new samples are copied."""
    spool = Spool()
    pairs = ((frame, change(frame)) for frame in in_turn(picture.frames))
    return replace(picture, frames=tuple(new if new.samples is old.samples else spool.kept(new) for old, new in pairs))


def _displayable(picture: Picture) -> Picture:
    """Grey or RGB, with no metadata but what affects the look: any other could only make a writer or viewer fail."""
    metadata, is_paged = picture.metadata, len(picture.frames) > 1 and not picture.is_animation

    def profile_of(frame: Frame) -> bytes | None:
        return (metadata.icc if frame.page.icc is None else frame.page.icc) or None

    def converted(frame: Frame) -> Frame:
        frame, profile = frame.without_band(), profile_of(frame)
        if frame.colour is Colour.CMYK:
            frame, profile = _from_cmyk(frame, profile), None
        return replace(frame, page=Page(icc=profile or b"") if is_paged else Page())

    first = picture.frames[0]
    icc = None if first.colour is Colour.CMYK else profile_of(first)
    kept = Metadata(icc=icc, png_colour=metadata.png_colour, dpi=metadata.dpi)
    return replace(_with_frames(picture, converted), metadata=kept, sides=())


def _shallow(frame: Frame) -> Frame:
    return replace(frame, samples=arrays.rescale(frame.samples, frame.depth, 8), depth=8)


def _from_cmyk(frame: Frame, profile: bytes | None) -> Frame:
    from PIL import ImageCms

    frame = _shallow(frame)
    inks = arrays.to_pil(Frame(frame.samples[..., :4], Colour.CMYK, 8))
    colours = None
    if profile:
        with suppress(ImageCms.PyCMSError):
            colours = ImageCms.profileToProfile(
                inks, io.BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB"
            )
    samples = np.dstack([np.asarray(colours or inks.convert("RGB")), frame.samples[..., 4:]])
    return replace(frame, samples=samples, colour=Colour.RGB, signed=False)


def _stretched(picture: Picture, notes: list[str]) -> Picture:
    """Samples that are signed, or use a corner of their depth, are spread from black to white, in all frames alike."""

    def is_deep(frame: Frame) -> bool:
        return frame.depth > 8 or frame.signed

    shares = [
        float(extreme(frame.samples[..., : frame.colour.value])) / ((1 << frame.depth) - 1)
        for frame in in_turn(filter(is_deep, picture.frames))
        for extreme in (np.min, np.max)
    ]
    low, high = min(shares, default=0), max(shares, default=0)
    is_needed = low < high and (high < DARK_SHARE or any(frame.signed for frame in picture.frames))
    if is_needed:
        notes.append("shown with its samples stretched from black to white")

    def stretched(frame: Frame) -> Frame:
        if not (is_needed and is_deep(frame)):
            return replace(frame, signed=False)
        peak, samples = (1 << frame.depth) - 1, frame.samples.copy()
        levels = np.rint(np.interp(np.arange(peak + 1), (low * peak, high * peak), (0, peak))).astype(samples.dtype)
        samples[..., : frame.colour.value] = levels[samples[..., : frame.colour.value]]
        return replace(frame, samples=samples, signed=False)

    return _with_frames(picture, stretched)

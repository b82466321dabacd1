"""Frames and metadata from Pillow's images, and back into its keywords."""

import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast

import numpy as np
from PIL import Image

from nrq.errors import PictureError
from nrq.imaging import arrays
from nrq.imaging.budget import Budget
from nrq.imaging.picture import COMMENT, EXIF_PREFIX, Colour, Frame, Metadata, Picture
from nrq.imaging.spool import Spool, in_turn, spooled

NOT_UTF8 = "converted a comment that is not UTF-8, taking it for Latin-1"
PNG_FIXED_POINT = 100_000
DIRECT_MODES = ("1", "L", "LA", "RGB", "RGBA", "CMYK", "I", "I;16", "I;16L", "I;16B", "I;16N")


def picture_of(image: Image.Image, budget: Budget | None = None) -> Picture:
    """All the frames of an image, which is left at the frame where it was."""
    position = image.tell()
    first = 1 if image.info.get("default_image") else 0  # an APNG's stand-in for the animation
    frames, spool = [], Spool()
    for index in range(first, 1 if image.format == "MPO" else getattr(image, "n_frames", 1)):
        image.seek(index)
        if budget:
            budget.spend(*image.size)
        frames.append(timed(spool.kept(frame_of(image)), image.info.get("duration")))
        if index == first:
            info = dict(image.info)
    image.seek(position)
    if len(frames) == 1:
        return Picture((replace(frames[0], duration=None),), metadata_of(info))
    return Picture(alike(frames), metadata_of(info), plays_of(info))


def plays_of(info: Mapping[Any, Any]) -> int:
    """A GIF counts repeats after the first play, and without a count plays once."""
    loop: int | None = info.get("loop")
    if info.get("version") in (b"GIF87a", b"GIF89a"):  # which copies of its frames keep too
        return 1 if loop is None else loop and loop + 1
    return loop or 0


def timed(frame: Frame, milliseconds: float | None) -> Frame:
    if milliseconds is None:
        return frame
    return replace(frame, duration=Fraction(milliseconds / 1000).limit_denominator(0xFFFF))


def alike(frames: list[Frame]) -> tuple[Frame, ...]:
    """An animation's frames with the same channels throughout, and a duration each. Pages are left as they are."""
    if all(frame.duration is None for frame in frames):
        return tuple(frames)
    frames = [replace(frame, duration=frame.duration or Fraction(0)) for frame in frames]
    if len({(frame.colour, frame.has_alpha, frame.depth, frame.signed) for frame in frames}) == 1:
        return tuple(frames)
    if any(frame.colour is Colour.CMYK or frame.signed for frame in frames):
        raise PictureError("an animation cannot mix CMYK or signed frames with others: convert them to one mode")
    depth, alpha = max(8, *(frame.depth for frame in frames)), any(frame.has_alpha for frame in frames)
    return spooled(
        Frame(arrays.colours_of(frame, depth, alpha), Colour.RGB, depth, duration=frame.duration)
        for frame in in_turn(frames)
    )


def frame_of(image: Image.Image) -> Frame:
    """The current frame, copied strip by strip: asking Pillow for all of it at once takes two more copies."""
    image.load()
    if image.mode in ("F", "LAB"):
        kind = "floating-point" if image.mode == "F" else "Lab"
        raise PictureError(f"{kind} samples cannot be kept: convert them to 8- or 16-bit grey or RGB first")
    if image.width == 0 or image.height == 0:
        raise PictureError(f"has no pixels: its size is {image.width}x{image.height}")
    corner = _samples(image.crop((0, 0, 1, 1)))
    dtype = _narrow_type(image) if image.mode == "I" else np.dtype(f"u{corner.itemsize}")
    samples = np.empty((image.height, image.width, *corner.shape[2:]), dtype)
    for rows in arrays.strips(samples):
        samples[rows] = _samples(image.crop((0, rows.start, image.width, rows.stop)))
    colour = Colour.CMYK if image.mode == "CMYK" else None
    return arrays.frame_of(samples, colour, 1 if corner.dtype == bool else None)


def _samples(image: Image.Image) -> Any:
    if image.mode.startswith("I") and "transparency" in image.info:
        grey = np.asarray(image).astype(np.uint16)
        return np.dstack([grey, (grey != image.info["transparency"]) * np.uint16(0xFFFF)])
    if image.has_transparency_data and image.mode not in ("LA", "RGBA"):
        image = image.convert("LA" if image.mode in ("1", "L", "La") else "RGBA")
    elif image.mode not in DIRECT_MODES:
        image = image.convert("RGB")
    return np.asarray(image)


def _narrow_type(image: Image.Image) -> np.dtype[Any]:
    low, high = cast(tuple[int, int], image.getextrema())
    for dtype in (np.uint16, np.int16):
        if np.iinfo(dtype).min <= low and high <= np.iinfo(dtype).max:
            return np.dtype(dtype)
    raise PictureError(f"samples from {low} to {high} do not fit 16 bits: scale them first")


def metadata_of(info: Mapping[Any, Any]) -> Metadata:
    """From an image's `info`, or the keywords of `save`."""
    exif, xmp, dpi = info.get("exif") or b"", info.get("xmp"), info.get("dpi")
    exif = exif.tobytes() if isinstance(exif, Image.Exif) else exif
    dpi = (float(dpi[0]), float(dpi[1])) if dpi else None
    return Metadata(
        icc=info.get("icc_profile") or None,
        exif=exif.removeprefix(EXIF_PREFIX) or None,
        xmp=(xmp.encode() if isinstance(xmp, str) else xmp) or None,
        png_colour=tuple(info.get("png_colour") or _colour_chunks(info)),
        text=((COMMENT, text_of(info["comment"])),) if info.get("comment") else (),
        dpi=dpi if dpi and all(0 < value < math.inf for value in dpi) else None,
    )


def without_invented_dpi(info: Mapping[Any, Any]) -> dict[Any, Any]:
    """Pillow gives 72 to a JPEG whose EXIF has no resolution, and 1 to a TIFF without one."""
    dpi = info.get("dpi")
    is_whole = isinstance(dpi, tuple) and all(isinstance(each, int) for each in dpi)
    of_jpeg = dpi == (72, 72) and "exif" in info and info.get("jfif_unit") not in (1, 2)
    of_tiff = dpi == (1, 1) and "compression" in info
    return {key: value for key, value in info.items() if key != "dpi" or not (is_whole and (of_jpeg or of_tiff))}


def _colour_chunks(info: Mapping[Any, Any]) -> Iterator[tuple[str, bytes]]:
    """Those that Pillow reads from a PNG."""
    for key, name in (("gamma", "gAMA"), ("chromaticity", "cHRM")):
        if key in info:
            yield name, np.rint(np.ravel(info[key]) * PNG_FIXED_POINT).astype(">u4").tobytes()
    if "srgb" in info:
        yield "sRGB", bytes([info["srgb"]])


def text_of(comment: bytes | str, notes: list[str] | None = None) -> str:
    """Comments declare no encoding. Latin-1 reads any bytes, but most writers will not give the same ones back."""
    if isinstance(comment, str):
        return comment
    try:
        return comment.decode()
    except UnicodeDecodeError:
        if notes is not None and NOT_UTF8 not in notes:
            notes.append(NOT_UTF8)
        return comment.decode("latin-1")


def info_of(metadata: Metadata) -> dict[str, Any]:
    info = {
        "icc_profile": metadata.icc,
        "exif": metadata.exif and EXIF_PREFIX + metadata.exif,
        "xmp": metadata.xmp,
        "comment": metadata.comment.encode(),
        "dpi": metadata.dpi,
    }
    return {key: value for key, value in info.items() if value}


def durations(picture: Picture, tick: int, notes: list[str]) -> list[int]:
    """In milliseconds, rounded to multiples of `tick` so that the errors do not add up."""
    exact = [1000 * (frame.duration or Fraction(0)) for frame in picture.frames]
    ends = [tick * round(end / tick) for end in np.cumsum([Fraction(0), *exact])]
    rounded = [int(duration) for duration in np.diff(ends)]
    if rounded != exact:
        notes.append(f"rounded the frames' durations to multiples of {tick} ms")
    return rounded


def save(images: list[Image.Image], format: str, **keywords: Any) -> bytes:
    file = io.BytesIO()
    images[0].save(file, format, save_all=len(images) > 1, append_images=images[1:], **keywords)
    return file.getvalue()


def images_of(picture: Picture) -> list[Image.Image]:
    """For formats whose shallowest samples have 8 bits."""
    return [image.convert("L") if image.mode == "1" else image for image in map(arrays.to_pil, in_turn(picture.frames))]

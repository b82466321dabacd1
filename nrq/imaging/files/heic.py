"""HEIC, through the optional pillow-heif. Several pictures in one file are pages, the primary one first."""

import io
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from nrq.errors import PictureError
from nrq.imaging import arrays, pil
from nrq.imaging.budget import Budget
from nrq.imaging.files import boxes
from nrq.imaging.orientation import take_orientation
from nrq.imaging.picture import Frame, Picture

LOSSLESS = -1
IDENTITY_MATRIX = 0


def _library() -> Any:
    try:
        import pillow_heif
    except ImportError as error:
        raise PictureError("HEIC needs an extra: pip install 'nrq[heif]'") from error
    return pillow_heif


def read(file: BinaryIO, budget: Budget) -> Picture:
    heif = _library().open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    images = sorted(heif, key=lambda image: not image.info["primary"])
    for image in images:
        budget.spend(*image.size)
    info = images[0].info
    # libheif has applied the container's rotation, of which EXIF's is only a copy.
    metadata, _ = take_orientation(pil.metadata_of(info))
    if space := info.get("nclx_profile"):
        chunk = boxes.cicp_chunk(space["color_primaries"], space["transfer_characteristics"])
        metadata = replace(metadata, png_colour=chunk)
    notes = ("left out the depth maps, gain maps or mattes",) if info.get("aux") or info["depth_images"] else ()
    return Picture(tuple(map(_frame, images)), metadata, notes=notes)


def _frame(image: Any) -> Frame:
    frame = arrays.frame_of(np.asarray(image)[:, : image.size[0]], depth=image.info["bit_depth"])
    if image.premultiplied_alpha:
        frame = replace(frame, samples=frame.samples.copy())
        arrays.unpremultiply(frame.samples, frame.depth)
    return frame


def write(picture: Picture, notes: list[str]) -> bytes:
    """Losslessly, in RGB."""
    heif = _library().HeifFile()
    for frame in picture.frames:
        depth = next(depth for depth in (8, 10, 12) if depth >= frame.depth)
        samples = arrays.colours_of(frame, depth, frame.has_alpha)
        mode = ("RGBA" if frame.has_alpha else "RGB") + (f";{depth}" if depth > 8 else "")
        image = heif.add_frombytes(mode, samples.shape[1::-1], samples.astype(f"<u{samples.itemsize}").tobytes())
        image.info.update(pil.info_of(picture.metadata))
    primaries, transfer = boxes.colour_space(picture.metadata)
    file = io.BytesIO()
    heif.save(
        file,
        quality=LOSSLESS,
        chroma=444,
        matrix_coefficients=IDENTITY_MATRIX,
        color_primaries=primaries,
        transfer_characteristics=transfer,
    )
    return file.getvalue()

"""HEIC, through the optional pillow-heif. Several pictures in one file are pages, the primary one first."""

import io
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from nrq.errors import PictureError
from nrq.imaging import arrays
from nrq.imaging.budget import Budget
from nrq.imaging.files import heif_contents, heif_metadata, heif_sides, heif_tracks
from nrq.imaging.files.heif_contents import Contents
from nrq.imaging.files.heif_items import Item
from nrq.imaging.files.heif_metadata import UNSPECIFIED
from nrq.imaging.files.heif_tracks import Track
from nrq.imaging.orientation import turn_metadata, upright
from nrq.imaging.picture import Colour, Frame, Picture

LOSSLESS = -1
IDENTITY_MATRIX = 0
BRAND = b"heic"


def _library() -> Any:
    try:
        import pillow_heif
    except ImportError as error:
        raise PictureError("HEIC needs an extra: pip install 'nrq[heif]'") from error
    return pillow_heif


def read(file: BinaryIO, budget: Budget) -> Picture:
    data = file.read()
    contents = Contents(data, "HEIC")
    track = contents.sequence(())
    picture = _read_sequence(contents, track, budget) if track else _read_stills(data, contents, budget)
    return replace(picture, notes=(*picture.notes, *contents.notes()))


def _read_stills(data: bytes, contents: Contents, budget: Budget) -> Picture:
    images = _open(data, budget)
    if len(images) < len(contents.stills):
        raise contents.unsupported(f"{len(contents.stills)} pictures of which libheif reads {len(images)}")
    notes: list[str] = []
    metadata, first = contents.take_stills(), contents.stills[0]
    metadata = turn_metadata(metadata, heif_metadata.orientation_of(first), first.size, notes)  # libheif turns samples
    pages = (heif_metadata.as_page(_frame(image), image.info.get("icc_profile"), metadata) for image in images[1:])
    picture = Picture((_frame(images[0]), *pages), metadata, notes=tuple(notes))
    return heif_sides.added(picture, contents, partial(_decode_item, budget=budget))


def _read_sequence(contents: Contents, track: Track, budget: Budget) -> Picture:
    """pillow-heif reads no tracks, so each frame is given to it as a still."""
    description = track.description
    if description.kind != b"hvc1" or not track.frames_stand_alone or contents.alpha_tracks():
        raise contents.unsupported(f"a track of {track.count} frames that are coded as video")
    if track.count > len(contents.data):
        raise ValueError("it is cut short")
    Budget(budget.max_pixels).spend(*description.size, track.count)
    metadata = contents.take_sequence(track)
    frames = [_decode_item(replace(description, extents=[contents.data[span]]), budget) for span in track.spans()]
    if len(frames) != track.count or not frames:
        raise ValueError("its track lacks frames")
    orientation = heif_metadata.orientation_of(contents.stills[0] if contents.stills else description)
    return upright(heif_tracks.animation(track, frames, metadata), orientation)


def _open(data: bytes, budget: Budget) -> list[Any]:
    heif = _library().open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    images = sorted(heif, key=lambda image: not image.info["primary"])
    for image in images:
        budget.spend(*image.size)
    return images


def _decode_item(item: Item, budget: Budget) -> Frame:
    return _frame(_open(heif_contents.alone(item, BRAND), budget)[0])


def _frame(image: Any) -> Frame:
    frame = arrays.frame_of(np.asarray(image)[:, : image.size[0]], depth=image.info["bit_depth"])
    if image.premultiplied_alpha:
        frame = replace(frame, samples=frame.samples.copy())
        arrays.unpremultiply(frame.samples, frame.depth)
    return frame


def write(picture: Picture, notes: list[str]) -> bytes:
    """Losslessly, in RGB."""
    frames = []
    for frame in picture.frames:
        depth = next(depth for depth in (8, 10, 12) if depth >= frame.depth)
        frames.append(Frame(arrays.colours_of(frame, depth, frame.has_alpha), Colour.RGB, depth))
    data = _encode(frames, *heif_metadata.colour_space(picture.metadata))
    return heif_sides.completed(data, picture, lambda frame: _encode([frame], UNSPECIFIED, UNSPECIFIED), notes)


def _encode(frames: list[Frame], primaries: int, transfer: int) -> bytes:
    heif = _library().HeifFile()
    for frame in frames:
        samples = frame.samples
        mode = "L" if frame.colour is Colour.GREY else "RGBA" if frame.has_alpha else "RGB"
        mode += f";{frame.depth}" if frame.depth > 8 else ""
        heif.add_frombytes(mode, samples.shape[1::-1], samples.astype(f"<u{samples.itemsize}").tobytes())
    in_colour = {"chroma": 444, "matrix_coefficients": IDENTITY_MATRIX} if frames[0].colour is Colour.RGB else {}
    file = io.BytesIO()
    heif.save(file, quality=LOSSLESS, color_primaries=primaries, transfer_characteristics=transfer, **in_colour)
    return file.getvalue()

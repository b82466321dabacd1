"""AVIF, still or animated. Several pictures in one file are pages, the primary one first."""

import io
import struct
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import numpy as np
from imagecodecs import avif_decode, avif_encode
from PIL.AvifImagePlugin import AvifImageFile

from nrq.errors import PictureError
from nrq.imaging import arrays, pil, sides
from nrq.imaging.budget import Budget
from nrq.imaging.files import boxes, heif_contents, heif_metadata, heif_sides, heif_tracks
from nrq.imaging.files.heif_contents import Contents
from nrq.imaging.files.heif_items import Item
from nrq.imaging.files.heif_metadata import UNSPECIFIED
from nrq.imaging.orientation import turn, upright
from nrq.imaging.picture import Frame, Picture

TWELVE_BITS = 0x20  # a flag in av1C
EMPTY_EXIF = b"II*\0\x08" + bytes(9)
SPEED = 8
MOST_STILLS = 1000
STILL_BRAND, SEQUENCE_BRAND = b"avif", b"avis"
LOSSY = {"quality": 100, "subsampling": "4:4:4", "speed": SPEED}


def read(file: BinaryIO, budget: Budget) -> Picture:
    data = file.read()
    contents = Contents(data, "AVIF")
    if track := contents.sequence((b"av01",)):
        shown = [track.description]
        frames = _decode(data[:8] + SEQUENCE_BRAND + data[12:], shown[0], budget)  # the brand picks what is decoded
        picture = heif_tracks.animation(track, frames, contents.take_sequence(track))
        picture = upright(picture, heif_metadata.orientation_of(contents.stills[0] if contents.stills else shown[0]))
    else:
        picture, shown = _read_stills(contents, budget), contents.stills
    notes = [*picture.notes, *contents.notes()]
    if any(item.get(b"clap") for item in (*shown, *contents.stills)):
        notes.append("kept the whole picture, though the file asks viewers to crop it")
    return replace(picture, notes=tuple(notes))


def _read_stills(contents: Contents, budget: Budget) -> Picture:
    if len(contents.stills) > MOST_STILLS:
        raise contents.unsupported(f"more than {MOST_STILLS:,} pictures")
    if any(still.kind not in (b"av01", b"grid") for still in contents.stills):
        raise contents.unsupported("pictures that are derived from others, or not coded as AV1")
    metadata, decode = contents.take_stills(), partial(_decode_item, budget=budget)
    first, *others = contents.stills
    picture = upright(Picture((decode(first),), metadata), heif_metadata.orientation_of(first))
    pages = []
    for still in others:
        frame = turn(decode(still), heif_metadata.orientation_of(still))
        pages.append(heif_metadata.as_page(frame, heif_metadata.metadata_of(still, ()).icc, metadata))
    return heif_sides.added(replace(picture, frames=(*picture.frames, *pages)), contents, decode)


def _decode_item(item: Item, budget: Budget) -> Frame:
    return _decode(heif_contents.alone(item, STILL_BRAND), item, budget)[0]


def _decode(data: bytes, description: Item, budget: Budget) -> list[Frame]:
    """Pillow tells the size beforehand, and imagecodecs gives the samples at their full depth, unturned."""
    image = AvifImageFile(io.BytesIO(data))
    budget.spend(*image.size, image.n_frames)
    samples = avif_decode(data, numthreads=1).reshape(image.n_frames, image.height, image.width, -1)
    flags = (description.inputs or [description])[0].get(b"av1C")[2]
    depth = 8 if samples.itemsize == 1 else 12 if flags & TWELVE_BITS else 10
    return [arrays.frame_of(frame, depth=depth) for frame in samples]


def write(picture: Picture, notes: list[str]) -> bytes:
    """Losslessly past 8 bits."""
    frame, metadata = picture.frames[0], picture.metadata
    if max(frame.depth for frame in picture.frames) > 8:
        if picture.is_animation:
            raise PictureError("nrq cannot write an AVIF animation of more than 8 bits: write PNG instead")
        depth = 10 if frame.depth <= 10 else 12
        colours = arrays.frame_of(arrays.colours_of(frame, depth, frame.has_alpha), depth=depth)
        return heif_sides.completed(_exact(colours, *heif_metadata.colour_space(metadata)), picture, _exact, notes)
    notes.append("AVIF is lossy: coded again at quality 100")
    if picture.is_animation:
        return _write_animation(picture, notes)
    data = bytearray(pil.save(pil.images_of(picture), "avif", **LOSSY))
    _state_colour_space(memoryview(data), picture)
    return heif_sides.completed(bytes(data), picture, _exact, notes)


def _exact(frame: Frame, primaries: int = UNSPECIFIED, transfer: int = UNSPECIFIED) -> bytes:
    samples = np.ascontiguousarray(arrays.to_array(frame))
    return bytes(
        avif_encode(samples, 100, speed=SPEED, bitspersample=frame.depth, primaries=primaries, transfer=transfer)
    )


def _state_colour_space(data: memoryview, picture: Picture) -> None:
    """In place, as Pillow takes none. Beside a profile, viewers expect none."""
    metadata = picture.metadata
    unstated = metadata.icc and "cICP" not in dict(metadata.png_colour)
    numbers = (UNSPECIFIED, UNSPECIFIED) if unstated else heif_metadata.colour_space(metadata)
    entries = [track.entry_boxes for track in heif_tracks.tracks_of(data)]
    for parent in (boxes.first(data, b"meta/iprp/ipco"), *entries):
        for colour in boxes.find(parent, b"colr"):
            if colour[:4] == heif_metadata.NUMBERED:
                struct.pack_into(">HH", colour, 4, *numbers)


def _write_animation(picture: Picture, notes: list[str]) -> bytes:
    metadata = picture.metadata
    if any(heif_metadata.properties_of(replace(metadata, icc=None))):
        notes.append("left out the light levels and the pixels' shape, which nrq cannot write into an AVIF animation")
    notes += [sides.left_out(side.kind) for side in picture.sides]
    durations = [max(duration, 1) for duration in pil.durations(picture, 1, notes)]
    # Pillow would write EXIF anew, which breaks makers' notes, so it is given an empty one of the same length.
    blank = EMPTY_EXIF.ljust(len(metadata.exif), b"\xa5") if metadata.exif else None
    keywords = pil.info_of(replace(metadata, exif=blank)) | LOSSY
    data = bytearray(pil.save(pil.images_of(picture), "avif", duration=durations, **keywords))
    if blank and metadata.exif:
        data = data.replace(blank, metadata.exif.ljust(len(blank), b"\0"))
    _state_colour_space(memoryview(data), picture)
    if picture.plays:  # Pillow always writes "for ever"
        for track in heif_tracks.tracks_of(memoryview(data)):
            track.duration_field[:] = (picture.plays * sum(durations)).to_bytes(len(track.duration_field))
    return bytes(data)

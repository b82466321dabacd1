"""AVIF, still or animated. Pillow gives the metadata, and imagecodecs the samples at their full depth."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice, repeat
from typing import BinaryIO

import numpy as np
from imagecodecs import avif_decode, avif_encode
from PIL.AvifImagePlugin import AvifImageFile

from nrq.errors import PictureError
from nrq.imaging import arrays, pil
from nrq.imaging.budget import Budget
from nrq.imaging.files import boxes
from nrq.imaging.orientation import ORIENTATION_TAG, take_orientation, turn
from nrq.imaging.picture import Frame, Picture

HIGH_DEPTH, TWELVE_BITS = 0x40, 0x20  # flags in av1C
SPEED = 8


def read(file: BinaryIO, budget: Budget) -> Picture:
    content = file.read()
    data = memoryview(content)
    file.seek(0)
    image = AvifImageFile(file)
    budget.spend(*image.size, image.n_frames)
    frames = _frames(image, content)
    # Only the container's rotation counts, which Pillow puts into the EXIF; XMP's never does.
    orientation = image.getexif().get(ORIENTATION_TAG, 1) if "exif" in image.info else 1
    metadata, _ = take_orientation(pil.metadata_of(image.info))
    spaces = (box for box in boxes.find(data, boxes.PROPERTIES + b"colr") if bytes(box[:4]) == b"nclx")
    if space := next(spaces, None):
        metadata = replace(metadata, png_colour=boxes.cicp_chunk(*struct.unpack_from(">HH", space, 4)))
    notes = tuple(_notes(data))
    frames = [turn(frame, orientation) for frame in frames]
    if len(frames) == 1:
        return Picture(tuple(frames), metadata, notes=notes)
    track = next(boxes.find(data, b"moov/trak"))
    timed = (replace(frame, duration=time) for frame, time in zip(frames, _durations(track, len(frames)), strict=True))
    return Picture(tuple(timed), metadata, _plays(track), notes)


def _notes(data: memoryview) -> Iterator[str]:
    if b"tmap" in bytes(next(boxes.find(data, b"ftyp"))):
        yield "left out the gain map"
    if any(boxes.find(data, boxes.PROPERTIES + b"clap")):
        yield "kept the whole picture, though the file asks viewers to crop it"


def _frames(image: AvifImageFile, data: bytes) -> list[Frame]:
    """Both libraries apply no rotation."""
    samples = avif_decode(data, numthreads=1).reshape(image.n_frames, image.height, image.width, -1)
    depth = 8 if samples.itemsize == 1 else _deep_depth(memoryview(data))
    return [arrays.frame_of(frame, depth=depth) for frame in samples]


def _deep_depth(data: memoryview) -> int:
    configurations = [bytes(box) for box in boxes.find(data, boxes.PROPERTIES + b"av1C")]
    if not configurations:  # a sequence with no still picture
        description = bytes(next(boxes.find(data, b"moov/trak/mdia/minf/stbl/stsd")))
        configurations = [description.partition(b"av1C")[2]]
    return 12 if next(box[2] for box in configurations if box[2] & HIGH_DEPTH) & TWELVE_BITS else 10


def _durations(track: memoryview, count: int) -> list[Fraction]:
    header = next(boxes.find(track, b"mdia/mdhd"))
    (timescale,) = struct.unpack_from(">I", header, 20 if header[0] else 12)
    runs = struct.iter_unpack(">II", next(boxes.find(track, b"mdia/minf/stbl/stts"))[8:])
    ticks = chain.from_iterable(repeat(length, frames) for frames, length in runs)
    return [Fraction(length, timescale) for length in islice(ticks, count)]


def _track_duration(track: memoryview) -> memoryview:
    header = next(boxes.find(track, b"tkhd"))
    return header[28:36] if header[0] else header[20:24]


def _plays(track: memoryview) -> int:
    """A repeating edit list fills the track's duration, which is all ones for ever."""
    edits = next(boxes.find(track, b"edts/elst"), None)
    if edits is None:
        return 0
    if not edits[3] & 1:
        return 1
    total = _track_duration(track)
    once = int.from_bytes(edits[8:16] if edits[0] else edits[8:12])
    plays = -(-int.from_bytes(total) // max(once, 1))
    return 0 if set(total) == {0xFF} or plays >= 2**31 else plays


def write(picture: Picture, notes: list[str]) -> bytes:
    if max(frame.depth for frame in picture.frames) > 8:
        return _write_deep(picture, notes)
    notes.append("AVIF is lossy: coded again at quality 100")
    if boxes.cicp_chunk(*boxes.colour_space(picture.metadata)):
        notes.append("left out the colour space (cICP), which nrq cannot write into an 8-bit AVIF")
    keywords = pil.info_of(picture.metadata) | {"quality": 100, "subsampling": "4:4:4", "speed": SPEED}
    if not picture.is_animation:
        return pil.save(pil.images_of(picture), "avif", **keywords)
    durations = [max(duration, 1) for duration in pil.durations(picture, 1, notes)]
    data = bytearray(pil.save(pil.images_of(picture), "avif", duration=durations, **keywords))
    if picture.plays:  # Pillow always writes "for ever"
        for track in boxes.find(memoryview(data), b"moov/trak"):
            field = _track_duration(track)
            field[:] = (picture.plays * sum(durations)).to_bytes(len(field))
    return bytes(data)


def _write_deep(picture: Picture, notes: list[str]) -> bytes:
    """Losslessly."""
    metadata, frame = picture.metadata, picture.frames[0]
    if picture.is_animation:
        raise PictureError("nrq cannot write an AVIF animation of more than 8 bits: write PNG instead")
    if metadata.icc or metadata.exif or metadata.xmp:
        notes.append("left out ICC, EXIF and XMP, which nrq cannot write into an AVIF of more than 8 bits")
    depth = 10 if frame.depth <= 10 else 12
    samples = np.ascontiguousarray(arrays.colours_of(frame, depth, frame.has_alpha))
    primaries, transfer = boxes.colour_space(metadata)
    return bytes(avif_encode(samples, 100, speed=SPEED, bitspersample=depth, primaries=primaries, transfer=transfer))

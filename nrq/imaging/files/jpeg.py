"""JPEG, and MPO: several JPEGs in one file, as phones and stereo cameras write."""

import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL.JpegImagePlugin import JpegImageFile, jpeg_factory
from PIL.MpoImagePlugin import MpoImageFile

from nrq.imaging import arrays, pil
from nrq.imaging.budget import Budget
from nrq.imaging.picture import EXIF_PREFIX, Colour, Frame, Picture

QUALITY = 95
END_OF_IMAGE = b"\xff\xd9"
MP_ENTRIES = 0xB002
SEGMENT_BYTES = 65533
XMP_LABEL_BYTES = 29
UNKEPT_SEGMENTS = {
    b"Photoshop 3.0\0": "Photoshop's and IPTC's records",
    b"http://ns.adobe.com/xmp/extension/\0": "extended XMP",
    b"JP": "content credentials",
}


def read(file: BinaryIO, budget: Budget, blank: bool = False) -> Picture:
    """With `blank`, no pixel is decoded."""
    image = jpeg_factory(file)
    scan_start = file.tell()
    info = dict(image.info)
    if info.get("jfif_unit") not in (1, 2):
        info.pop("dpi", None)  # Pillow made it up, or took it from the EXIF that we keep anyway
    notes = [
        f"left out {what}"
        for label, what in UNKEPT_SEGMENTS.items()
        if any(content.startswith(label) for _, content in image.applist)
    ]
    budget.spend(*image.size)
    frames = [_blank(image) if blank else _primary(image, file, scan_start)]
    if isinstance(image, MpoImageFile) and image.mpinfo:
        for index, entry in enumerate(image.mpinfo[MP_ENTRIES][1:], 1):
            if entry["Attribute"]["MPType"].startswith("Multi-Frame"):
                image.seek(index)
                budget.spend(*image.size)
                frames.append(_blank(image) if blank else pil.frame_of(image))
    has_more = any(content.startswith(b"MPF\0") for _, content in image.applist)
    if has_more and len(frames) != getattr(image, "n_frames", None):
        notes.append("left out the previews, gain maps or depth maps that follow the main picture")
    if re.search(rb"(MotionPhoto|MicroVideo)(=.|>)1", info.get("xmp", b"")):
        notes.append("left out the motion photo's video")
    return Picture(tuple(frames), pil.metadata_of(info), notes=tuple(notes))


def _blank(image: JpegImageFile) -> Frame:
    colour = Colour(len(image.getbands()))
    return Frame(np.broadcast_to(np.uint8(0), (image.height, image.width, colour.value)), colour, 8)


def _primary(image: JpegImageFile, file: BinaryIO, scan_start: int) -> Frame:
    """Decodes straight into an array, unless Pillow is needed to undo Adobe's inverted inks or to judge a cut file."""
    from imagecodecs import jpeg8_decode

    file.seek(0)
    data = file.read()
    if image.mode == "CMYK" or data.find(END_OF_IMAGE, scan_start) < 0:
        return pil.frame_of(image)
    return arrays.frame_of(jpeg8_decode(data))


def write(picture: Picture, notes: list[str]) -> bytes:
    metadata = picture.metadata
    if len(metadata.exif or b"") > SEGMENT_BYTES - len(EXIF_PREFIX):
        metadata = replace(metadata, exif=None)
    if len(metadata.xmp or b"") > SEGMENT_BYTES - XMP_LABEL_BYTES:
        metadata = replace(metadata, xmp=None)
    if len(metadata.comment.encode()) > SEGMENT_BYTES:
        metadata = replace(metadata, text=())
    if metadata != picture.metadata:
        notes.append("left out metadata too large for JPEG")
    notes.append(f"JPEG is lossy: coded again at quality {QUALITY}")
    return pil.save(pil.images_of(picture), "jpeg", quality=QUALITY, subsampling="4:4:4", **pil.info_of(metadata))

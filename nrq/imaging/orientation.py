"""Turns pictures upright, once: the samples move, and the metadata that asked for it is reset."""

import re
import struct
from dataclasses import replace

from nrq.imaging.picture import Frame, Metadata, Picture

ORIENTATION_TAG = 0x0112
SHORT, LONG = 3, 4
ENTRY_BYTES = 12
XMP_ORIENTATION = rb"""(tiff:Orientation(?:\s*=\s*["']|>\s*))([1-8])"""


def upright(picture: Picture) -> Picture:
    metadata, orientation = take_orientation(picture.metadata)
    sides = tuple(replace(side, frame=turn(side.frame, orientation)) for side in picture.sides)
    return replace(
        picture, sides=sides, frames=tuple(turn(frame, orientation) for frame in picture.frames), metadata=metadata
    )


def turn(frame: Frame, orientation: int) -> Frame:
    """Applies an EXIF orientation, as a view of the same samples."""
    samples = frame.samples.swapaxes(0, 1) if orientation in (5, 6, 7, 8) else frame.samples
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return replace(frame, samples=samples)


def take_orientation(metadata: Metadata) -> tuple[Metadata, int]:
    """The metadata of the upright picture, and the orientation that it had: EXIF's, or failing that XMP's."""
    exif, orientation = _take_from_exif(metadata.exif) if metadata.exif else (None, None)
    xmp = metadata.xmp
    if xmp and (match := re.search(XMP_ORIENTATION, xmp)):
        orientation = orientation or int(match[2])
        xmp = re.sub(XMP_ORIENTATION, rb"\g<1>1", xmp)
    dpi = metadata.dpi[::-1] if metadata.dpi and orientation in (5, 6, 7, 8) else metadata.dpi
    return replace(metadata, exif=exif, xmp=xmp, dpi=dpi), orientation or 1


def _take_from_exif(exif: bytes) -> tuple[bytes, int | None]:
    """Patches in place, because writing EXIF anew breaks the offsets inside makers' notes."""
    order = "<" if exif.startswith(b"II") else ">"
    try:
        (directory,) = struct.unpack_from(order + "I", exif, 4)
        (count,) = struct.unpack_from(order + "H", exif, directory)
        end = directory + 2 + count * ENTRY_BYTES
        for entry in range(directory + 2, end, ENTRY_BYTES):
            tag, kind = struct.unpack_from(order + "HH", exif, entry)
            if tag != ORIENTATION_TAG or kind not in (SHORT, LONG):
                continue
            layout = order + ("H" if kind == SHORT else "I")
            (orientation,) = struct.unpack_from(layout, exif, entry + 8)
            if not 2 <= orientation <= 8:
                return exif, 1
            patched = bytearray(exif)
            struct.pack_into(layout, patched, entry + 8, 1)
            if end + 4 <= len(exif):
                patched[end : end + 4] = bytes(4)  # unlinks the thumbnail, which would now show sideways
            return bytes(patched), orientation
    except struct.error:
        pass  # viewers ignore broken EXIF too
    return exif, None

"""Dropping metadata without changing the colours that a viewer shows."""

import struct
from dataclasses import replace

from nrq.imaging.picture import EXIF_PREFIX, Metadata, Page

# Cameras mark Adobe RGB with two EXIF tags in place of a profile: no calibrated colour space, and this index.
ADOBE_RGB = b"R03\0"
INTEROPERABILITY_INDEX, COLOUR_SPACE, UNCALIBRATED = 0x0001, 0xA001, 0xFFFF
EXIF_DIRECTORY, INTEROPERABILITY_DIRECTORY = 0x8769, 0xA005
ASCII = 2


def stripped(metadata: Metadata) -> Metadata:
    needs_exif = metadata.exif and not metadata.icc and _marks_adobe_rgb(metadata.exif)
    return Metadata(metadata.icc, _adobe_rgb_exif() if needs_exif else None, png_colour=metadata.png_colour)


def stripped_page(page: Page) -> Page:
    return replace(page, exif=None)


def _marks_adobe_rgb(exif: bytes) -> bool:
    """Looks for the index's whole directory entry, which is too long to occur by chance."""
    order = "<" if exif.startswith(b"II") else ">"
    return struct.pack(order + "HHI", INTEROPERABILITY_INDEX, ASCII, len(ADOBE_RGB)) + ADOBE_RGB in exif


def _adobe_rgb_exif() -> bytes:
    from PIL.Image import Exif

    exif = Exif()
    exif[EXIF_DIRECTORY] = {COLOUR_SPACE: UNCALIBRATED, INTEROPERABILITY_DIRECTORY: {INTEROPERABILITY_INDEX: "R03"}}
    return exif.tobytes().removeprefix(EXIF_PREFIX)

"""The types of section in a .nrq file."""

from enum import IntEnum

REQUIRED = 1  # the lowest bit of a type: a reader that does not know the type must refuse the file
PAGES = 24  # skipped and forgiven like an `Extra`, but about single frames
SIDE_PICTURES = 26  # skipped and forgiven like an `Extra`, but not metadata
PREVIEW = 28  # read only from the start of a file, and never a reason to refuse it


class Section(IntEnum):
    PADDING = 0
    FRAME = 1
    PLAYS = 2
    CODEBOOK = 3
    ICC = 4
    EXIF = 6
    XMP = 8
    PNG_COLOUR = 10
    TEXT = 12
    DPI = 14


class Extra(IntEnum):
    """Sections that the first readers skip. Files were valid whatever they held, so an unusable one is absent."""

    PHOTOSHOP = 18
    EXTENDED_XMP = 20
    SEGMENTS = 22

"""The table of ordinary formats: how each is recognised, and what we can write into it."""

from dataclasses import dataclass
from enum import Enum
from importlib import import_module
from typing import BinaryIO, Protocol, cast

from nrq.imaging.budget import Budget
from nrq.imaging.picture import Picture


class Feature(Enum):
    """What a picture may have and a format may lack. The values go into messages."""

    ALPHA = "transparency"
    CMYK = "CMYK"
    SIGNED = "signed samples"
    ANIMATION = "an animation"
    PAGES = "several pages"
    BAND = "the extra channel that is not alpha"
    PAGE_ICC = "the pages' own ICC profiles"
    PAGE_TAGS = "the later pages' tags"
    ICC = "the ICC profile"
    EXIF = "EXIF"
    XMP = "XMP"
    PNG_COLOUR = "PNG's colour chunks"
    CICP = "the colour space (cICP)"
    TEXT = "text by keyword"
    COMMENT = "the comment"
    DPI = "the resolution"
    PIXEL_SHAPE = "the pixels' shape"
    LIGHT_LEVELS = "the light levels"
    PHOTOSHOP = "IPTC's and Photoshop's records"
    EXTENDED_XMP = "extended XMP"
    SEGMENTS = "the vendors' JPEG segments"
    GAIN_MAP = "the gain map"
    DEPTH_MAP = "the depth map"


class Module(Protocol):
    """What each format's module in nrq.imaging.files offers."""

    def read(self, file: BinaryIO, budget: Budget) -> Picture:
        """Samples as stored: the orientation that the result's EXIF asks for is still to be applied."""

    def write(self, picture: Picture, notes: list[str]) -> bytes:
        """Called only with a picture that the format's row admits. Adds to `notes` what else is lost."""

    def write_into(self, file: BinaryIO, picture: Picture, notes: list[str]) -> None:
        """As `write`, frame by frame into an empty file that can seek. Only some modules have it."""


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]  # the first is the one to give a new file
    signature: bytes  # a regular expression for the first bytes
    max_depth: int
    max_side: int
    holds: str  # names of features

    def has(self, feature: Feature) -> bool:
        return feature.name in self.holds.split()

    @property
    def module(self) -> Module:
        return cast(Module, import_module(f"nrq.imaging.files.{self.name}"))


UNLIMITED = 2**31 - 1
HEIF = "ICC EXIF XMP CICP PIXEL_SHAPE LIGHT_LEVELS GAIN_MAP DEPTH_MAP"
FORMATS = (
    Format(
        "png",
        (".png", ".apng"),
        rb".PNG....\0\0\0.(IHDR|CgBI)|\x89PNG",  # loose, so that a mangled signature is called damaged, not skipped
        16,
        UNLIMITED,
        "ALPHA ANIMATION ICC EXIF XMP PNG_COLOUR CICP TEXT COMMENT DPI PIXEL_SHAPE LIGHT_LEVELS PHOTOSHOP",
    ),
    Format(
        "tiff",
        (".tiff", ".tif"),
        rb"II[*+]\0|MM\0[*+]",
        16,
        UNLIMITED,
        "ALPHA CMYK SIGNED PAGES BAND PAGE_ICC PAGE_TAGS ICC EXIF XMP COMMENT DPI PIXEL_SHAPE PHOTOSHOP",
    ),
    Format(
        "jpeg",
        (".jpg", ".jpeg"),
        rb"\xff\xd8\xff",
        8,
        65500,
        "CMYK ICC EXIF XMP COMMENT DPI PIXEL_SHAPE PHOTOSHOP EXTENDED_XMP SEGMENTS GAIN_MAP",
    ),
    Format("webp", (".webp",), rb"RIFF....WEBP", 8, 16383, "ALPHA ANIMATION ICC EXIF XMP"),
    Format(
        "avif",
        (".avif",),
        rb"....ftyp(avi[fs]|m[is]f1(....){1,12}?avi[fs])",
        12,
        16384,
        f"ALPHA ANIMATION {HEIF}",
    ),
    Format("heic", (".heic", ".heif"), rb"....ftyp(he[iv][cxms]|m[is]f1)", 12, 16384, f"ALPHA PAGES PAGE_ICC {HEIF}"),
    Format("gif", (".gif",), rb"GIF8[79]a", 8, 65535, "ALPHA ANIMATION ICC XMP COMMENT PIXEL_SHAPE"),
    Format("bmp", (".bmp",), rb"BM.{12}[\x0c\x10-\x40\x6c\x7c]\0\0\0", 8, UNLIMITED, "ALPHA ICC DPI"),
    Format(
        "pnm",
        (".pnm", ".pbm", ".pgm", ".ppm", ".pam"),
        rb"(\xef\xbb\xbf)?\s*(P[1-6fF](\s*#|\s+\d+\s*[\s#])|P7\s+(#|WIDTH|HEIGHT|DEPTH|MAXVAL|TUPLTYPE))"
        rb"|\xff\xfeP\0[1-3]\0\s|\xfe\xff\0P\0[1-3]\0\s",
        16,
        UNLIMITED,
        "ALPHA PAGES COMMENT",
    ),
)
BY_NAME = {row.name: row for row in FORMATS}

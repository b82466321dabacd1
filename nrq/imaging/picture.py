"""A picture in memory: frames of samples, and what describes them."""

from dataclasses import dataclass, field, replace
from enum import Enum
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

COMMENT = "Comment"  # the keyword of text from formats that have no keywords
EXIF_PREFIX = b"Exif\0\0"  # what JPEG, and so Pillow, puts before the TIFF header


def sample_type(depth: int) -> type[np.uint8 | np.uint16]:
    return np.uint8 if depth <= 8 else np.uint16


class Colour(Enum):
    """A colour model; the value is its number of channels."""

    GREY = 1
    RGB = 3
    CMYK = 4


@dataclass(frozen=True)
class Page:
    """What a frame has of its own, beside the picture's metadata."""

    icc: bytes | None = None  # in place of the picture's profile; empty where the page has none
    exif: bytes | None = None  # the tags of a page after the first
    has_band: bool = False  # its last channel is not alpha, but data such as infrared


@dataclass(frozen=True, eq=False)
class GifImage:
    """How a GIF drew a frame. It is a hint, to be checked against the samples, which may have changed since."""

    area: tuple[int, int, int, int]  # x, y, width, height
    wiped: tuple[int, int, int, int] | None  # what the frames before had restored to the background
    interlaced: bool
    transparent_index: int | None
    code_size: int
    codes: NDArray[np.uint8]  # LZW, packed as in the file


@dataclass(frozen=True, eq=False)
class Frame:
    """One whole frame of an animation, or one page.

    `samples` is (height, width, channels) with straight alpha or a band last: uint8 up to 8 bits, uint16 above, each
    below 2**depth. Signed samples are held with 2**(depth - 1) added.
    """

    samples: NDArray[Any]
    colour: Colour
    depth: int
    signed: bool = False
    duration: Fraction | None = None  # seconds; None for a still picture or a page
    page: Page = Page()
    gif_image: GifImage | None = field(default=None, repr=False)

    @property
    def has_extra_channel(self) -> bool:
        return bool(self.samples.shape[2] > self.colour.value)

    @property
    def has_alpha(self) -> bool:
        return self.has_extra_channel and not self.page.has_band

    def without_band(self) -> "Frame":
        if not self.page.has_band:
            return self
        return replace(self, samples=self.samples[..., :-1], page=replace(self.page, has_band=False))


@dataclass(frozen=True)
class Metadata:
    """What a file says besides its samples, which are always upright: EXIF and XMP here ask for no rotation."""

    icc: bytes | None = None
    exif: bytes | None = None  # from its TIFF header on
    xmp: bytes | None = None
    png_colour: tuple[tuple[str, bytes], ...] = ()  # gAMA, cHRM, sRGB, cICP and the like, by chunk name
    text: tuple[tuple[str, str], ...] = ()  # comments, by keyword
    dpi: tuple[float, float] | None = None
    photoshop: bytes | None = None  # its image resource blocks, of which IPTC's records are one
    extended_xmp: bytes | None = None  # the rest of an XMP packet that was too large for one JPEG segment
    segments: tuple[tuple[int, bytes], ...] = ()  # vendors' APP segments of a JPEG, by number

    @property
    def comment(self) -> str:
        return "\n".join(value for keyword, value in self.text if keyword == COMMENT)


class SideKind(Enum):
    GAIN_MAP = "gain map"
    DEPTH_MAP = "depth map"


@dataclass(frozen=True, eq=False)
class SidePicture:
    """A map that is stretched over a picture's first frame, and is turned and cropped with it.

    Its own metadata says what its samples mean, as in a JPEG: XMP, or for a gain map an ISO 21496-1 segment.
    """

    kind: SideKind
    frame: Frame
    metadata: Metadata = field(default_factory=Metadata)


@dataclass(frozen=True, eq=False)
class Picture:
    frames: tuple[Frame, ...]
    metadata: Metadata = field(default_factory=Metadata)
    plays: int = 0  # how often an animation runs; 0 is for ever
    notes: tuple[str, ...] = ()  # what reading the file left out or changed, to be told to the user
    sides: tuple[SidePicture, ...] = ()
    converted_from: str | None = None  # the file's colour model, if the frames hold its colours only roughly

    @property
    def pixels(self) -> int:
        return sum(frame.samples.shape[0] * frame.samples.shape[1] for frame in self.frames)

    @property
    def is_animation(self) -> bool:
        """Frames of one size with durations. Any other frames are pages."""
        timed = all(frame.duration is not None for frame in self.frames)
        return len(self.frames) > 1 and timed and len({frame.samples.shape[:2] for frame in self.frames}) == 1

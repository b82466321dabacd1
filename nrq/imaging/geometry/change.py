"""A turn or a crop of a picture, and what it does to sizes, points and thumbnails."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")
Size = tuple[int, int]  # width, height
THUMBNAIL_PIXELS = 1 << 21
THUMBNAIL_QUALITIES = (90, 75, 60, 40)


@dataclass(frozen=True)
class Change:
    orientation: int = 1  # EXIF's, which is being applied
    stored: Size | None = None  # before the turn, where it is known
    cropped: Size | None = None
    notes: list[str] = field(default_factory=list)
    corner: tuple[int, int] = (0, 0)  # a crop's left and top

    @property
    def moves(self) -> bool:
        return self.orientation != 1 or self.cropped is not None

    @property
    def swaps(self) -> bool:
        return self.orientation in (5, 6, 7, 8)

    @property
    def mirrors(self) -> bool:
        return self.orientation in (2, 4, 5, 7)

    def extent(self, across: T, down: T) -> tuple[T, T]:
        return (down, across) if self.swaps else (across, down)

    def point(self, x: float, y: float, width: float = 1, height: float = 1) -> tuple[float, float]:
        """Where a point of a picture of this size goes. With a size of 0, where a direction goes."""
        (x, y), (width, height) = self.extent(x, y), self.extent(width, height)
        return (
            width - x if self.orientation in (2, 3, 6, 7) else x,
            height - y if self.orientation in (3, 4, 7, 8) else y,
        )

    def rectangle(self, box: Sequence[float], width: float = 1, height: float = 1) -> tuple[float, ...]:
        """Left, top, width and height."""
        left, top, across, down = box
        corners = self.point(left, top, width, height), self.point(left + across, top + down, width, height)
        return (*map(min, *corners), *self.extent(across, down))

    def is_upright(self, width: float, height: float) -> bool:
        """Whether a declared size is the turned picture's already, as some programs write it."""
        return self.swaps and self.stored is not None and (width - height) * (self.stored[0] - self.stored[1]) < 0

    def size(self, width: int, height: int) -> Size:
        """What a declared size becomes."""
        return self.cropped or ((width, height) if self.is_upright(width, height) else self.extent(width, height))

    def subject(self, area: Sequence[int], declared: Size | None) -> list[int]:
        """EXIF's SubjectArea or SubjectLocation: a centre in pixels, then maybe a diameter, or a width and height."""
        size = declared if declared and not self.is_upright(*declared) else self.stored
        if self.cropped or not size or not 2 <= len(area) <= 4:
            self.leave("the subject's place")
            return list(area)
        centre = (min(max(round(value), 0), 0xFFFF) for value in self.point(area[0], area[1], *size))
        return [*centre, *(self.extent(*area[2:]) if len(area) == 4 else area[2:])]

    def thumbnail(self, jpeg: bytes, room: int | None = None) -> bytes | None:
        """The turned thumbnail, or None with a note."""
        turned = None if self.cropped else _turned_jpeg(jpeg, self.orientation, room)
        if not turned:
            self._tell(f"left out the thumbnail, which shows the picture before it was {self._verb}")
        return turned

    def leave(self, what: str) -> None:
        self._tell(f"the metadata still gives {what} as before the picture was {self._verb}")

    @property
    def _verb(self) -> str:
        return "cropped" if self.cropped else "turned upright"

    def _tell(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


def _turned_jpeg(jpeg: bytes, orientation: int, room: int | None) -> bytes | None:
    from PIL.Image import Transpose
    from PIL.JpegImagePlugin import JpegImageFile

    steps = ("FLIP_LEFT_RIGHT", "ROTATE_180", "FLIP_TOP_BOTTOM", "TRANSPOSE", "ROTATE_270", "TRANSVERSE", "ROTATE_90")
    try:
        image = JpegImageFile(io.BytesIO(jpeg))
        if image.width * image.height > min(THUMBNAIL_PIXELS, 256 * len(jpeg)):  # no real JPEG is denser
            return None
        turned = image.transpose(Transpose[steps[orientation - 2]])
        for quality in THUMBNAIL_QUALITIES:
            turned.save(file := io.BytesIO(), "jpeg", quality=quality, optimize=True)
            if room is None or file.tell() <= room:
                return file.getvalue()
    except Exception:  # Pillow raises errors of every kind for damaged files
        return None
    return None

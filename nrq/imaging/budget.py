"""The limit on how many pixels a file may make us allocate."""

from dataclasses import dataclass

from nrq.container import limits
from nrq.errors import LimitError, PictureError


@dataclass
class Budget:
    """A reader spends on each frame, from its header, before decoding it."""

    max_pixels: int | None = None
    spent: int = 0

    def spend(self, width: int, height: int, frames: int = 1) -> None:
        if width <= 0 or height <= 0:
            raise PictureError(f"has no pixels: its size is {width}x{height}")
        self.spent += width * height * frames
        limit = self.max_pixels or limits.MAX_PIXELS
        if self.spent > limit:
            raise LimitError(
                f"has {self.spent:,} pixels or more, past the limit of {limit:,}; raise it with --max-pixels"
            )

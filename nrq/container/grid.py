"""How a frame is cut into tiles: as evenly as edges on multiples of 64 pixels allow."""

from itertools import pairwise
from typing import NamedTuple

UNIT = 64


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    def overlap(self, other: "Box") -> "Box | None":
        x, y = max(self.x, other.x), max(self.y, other.y)
        width = min(self.x + self.width, other.x + other.width) - x
        height = min(self.y + self.height, other.y + other.height) - y
        return Box(x, y, width, height) if width > 0 and height > 0 else None

    def slices(self, origin: "Box | None" = None) -> tuple[slice, slice]:
        """Where this box lies in an array that holds `origin`, or the whole frame."""
        x, y = (self.x - origin.x, self.y - origin.y) if origin else (self.x, self.y)
        return slice(y, y + self.height), slice(x, x + self.width)


def units(length: int) -> int:
    return -(-length // UNIT)


def fewest_tiles(length: int, tile_side: int) -> int:
    """How many tiles lie along a side of the frame, if none is to be longer than `tile_side`."""
    return -(-units(length) // (tile_side // UNIT))


def tiles(width: int, height: int, columns: int, rows: int) -> list[Box]:
    """In raster order."""
    across = _spans(width, columns)
    return [Box(x, y, wide, high) for y, high in _spans(height, rows) for x, wide in across]


def _spans(length: int, count: int) -> list[tuple[int, int]]:
    edges = [min(length, UNIT * (index * units(length) // count)) for index in range(count + 1)]
    return [(start, end - start) for start, end in pairwise(edges)]

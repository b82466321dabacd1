"""The Peano scan, in Hilbert's form: it finishes each quadrant before it enters the next."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray


@lru_cache(maxsize=4)
def scan(rows: int, columns: int) -> NDArray[np.intp]:
    """The raster index of each cell, in the order of the curve through the least power-of-two square that holds all."""
    y, x = np.indices((rows, columns), np.int32).reshape(2, -1)
    distance = np.zeros(rows * columns, np.int64)
    for level in reversed(range((max(rows, columns) - 1).bit_length())):
        right, below = x >> level & 1, y >> level & 1
        distance = 4 * distance + (3 * right ^ below)
        mirror = -(right & ~below)
        x, y = np.where(below, x, y ^ mirror), np.where(below, y, x ^ mirror)
    order = np.argsort(distance)
    order.flags.writeable = False
    return order

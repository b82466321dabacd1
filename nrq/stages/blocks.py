"""Planes to blocks and back. Blocks are in raster order, and so are the samples of each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Side = int | tuple[int, int]  # a square's side, or a block's height and width


def _sides(side: Side) -> tuple[int, int]:
    return side if isinstance(side, tuple) else (side, side)


def grid(shape: tuple[int, ...], side: Side) -> tuple[int, int]:
    """How many rows and columns of blocks cover a plane."""
    height, width = _sides(side)
    return -(-shape[0] // height), -(-shape[1] // width)


def padded_shape(shape: tuple[int, ...], side: Side) -> tuple[int, int]:
    (rows, columns), (height, width) = grid(shape, side), _sides(side)
    return rows * height, columns * width


def pad(plane: NDArray[Any], side: Side) -> NDArray[Any]:
    """Repeats the last row and column up to whole blocks. A plane that needs nothing is returned itself."""
    height, width = padded_shape(plane.shape, side)
    if (height, width) == plane.shape:
        return plane
    return np.pad(plane, ((0, height - plane.shape[0]), (0, width - plane.shape[1])), mode="edge")


def split(plane: NDArray[Any], side: Side) -> NDArray[Any]:
    """A row for each block of the padded plane."""
    (rows, columns), (height, width) = grid(plane.shape, side), _sides(side)
    return pad(plane, side).reshape(rows, height, columns, width).swapaxes(1, 2).reshape(-1, height * width)


def join(vectors: NDArray[Any], shape: tuple[int, ...], side: Side) -> NDArray[Any]:
    """The inverse of `split`: a plane of `shape`, without the padding."""
    (rows, columns), (height, width) = grid(shape, side), _sides(side)
    plane = vectors.reshape(rows, columns, height, width).swapaxes(1, 2).reshape(rows * height, columns * width)
    return plane[: shape[0], : shape[1]]


def rectangles(shape: tuple[int, ...], side: Side, labels: NDArray[Any] | int = 0) -> NDArray[np.int32]:
    """A row for each block: x, y, width and height within the plane, and its label."""
    height, width = _sides(side)
    row, column = np.indices(grid(shape, side)).reshape(2, -1)
    return clipped(shape, column * width, row * height, width, height, np.ravel(labels))


def clipped(shape: tuple[int, ...], x: Any, y: Any, width: Any, height: Any, labels: Any) -> NDArray[np.int32]:
    """Rows of x, y, width, height and label, cut to the plane; without those that lie outside it."""
    columns = np.broadcast_arrays(x, y, np.minimum(width, shape[1] - x), np.minimum(height, shape[0] - y), labels)
    table = np.stack(columns, axis=1).astype(np.int32)
    inside: NDArray[np.int32] = table[(table[:, 2] > 0) & (table[:, 3] > 0)]
    return inside

"""Orthonormal transforms of 8x8 blocks. A basis has a row for each vector; a block's samples are in raster order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

SIDE = 8
AREA = SIDE * SIDE


def _dct() -> NDArray[np.float32]:
    frequency, position = np.ogrid[:SIDE, :SIDE]
    cosines = np.cos(np.pi * frequency * (position + 0.5) / SIDE)
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    return np.kron(cosines, cosines).astype(np.float32)


DCT = _dct()  # row 8u + v has vertical frequency u and horizontal frequency v


def klt(blocks: NDArray[Any]) -> NDArray[np.int8]:
    """The eigenvectors of the blocks' correlation matrix by falling eigenvalue, each scaled to fill a signed byte."""
    samples = blocks.astype(np.float64)
    vectors = np.linalg.eigh(samples.T @ samples).eigenvectors.T[::-1]
    peaks = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1, keepdims=True), axis=1)
    return np.asarray(np.rint(127 * vectors / peaks), np.int8)


def orthonormal(vectors: NDArray[Any]) -> NDArray[np.float32]:
    """What Gram-Schmidt makes of the rows, in order. The result is orthonormal even if they are dependent."""
    columns, triangle = np.linalg.qr(vectors.T.astype(np.float64))
    return np.ascontiguousarray((columns * np.where(triangle.diagonal() < 0, -1, 1)).T, np.float32)

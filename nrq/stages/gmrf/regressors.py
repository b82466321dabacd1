"""A one-sided model of a plane, which turns it into an error image and back (Balram and Moura, eqs. 15 and 19)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native import recursion as kernels

Plane = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Regressors:
    """Banded rows of the forward factor L, where A = L'L, laid out as in native/recursion.h.

    A looks the same when the lattice is turned by 180 degrees, so the backward factor U is L on the turned plane.
    """

    taps: NDArray[np.float32]
    kinds: NDArray[np.int32]  # for each row of the plane, the index of its taps
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.kinds), self.width

    @property
    def native(self) -> kernels.Recursion:
        return kernels.Recursion(self.taps, self.kinds, self.width)

    @property
    def diagonal(self) -> Plane:
        """For each pixel, the tap on itself."""
        return np.asarray(self.taps[self.kinds[:, None], 0, self.taps.shape[2] // 2, self._places])

    @property
    def _places(self) -> NDArray[np.int32]:
        return stretched(self.taps.shape[3], self.width, self.taps.shape[3] // 2)

    def whiten(self, plane: NDArray[Any], backward: bool = False) -> Plane:
        errors = np.empty(self.shape, np.float32)
        kernels.whiten(self.native, self._in_order(plane, backward), errors)
        return errors[::-1, ::-1] if backward else errors

    def synthesise(self, errors: NDArray[Any], backward: bool = False) -> Plane:
        plane = self._in_order(errors, backward)
        kernels.synthesise(self.native, plane, 0, len(plane))
        return plane[::-1, ::-1] if backward else plane

    def dense(self, rows: NDArray[Any], columns: NDArray[Any]) -> NDArray[np.float64]:
        """The part of L that links the pixels at these positions to each other."""
        _, lines, span, _ = self.taps.shape
        up, across = rows[:, None] - rows, columns - columns[:, None] + span // 2
        linked = (up >= 0) & (up < lines) & (across >= 0) & (across < span)
        place = self._places[columns, None]
        return np.where(linked, self.taps[self.kinds[rows, None], up * linked, across * linked, place], np.float64(0))

    def _in_order(self, plane: NDArray[Any], backward: bool) -> Plane:
        if plane.shape != self.shape:
            raise ValueError(f"regressors for {self.shape} do not fit a plane of {plane.shape}")
        return np.array(plane[::-1, ::-1] if backward else plane, np.float32, order="C")


def stretched(count: int, length: int, repeated: int) -> NDArray[np.int32]:
    """The numbers below `count`, with one of them repeated until there are `length`."""
    position = np.arange(length, dtype=np.int32)
    return np.maximum(np.minimum(position, repeated), position - (length - count))


def markov_mesh(shape: tuple[int, ...], horizontal: float = 0, vertical: float = 0, diagonal: float = 0) -> Regressors:
    """The causal model of eq. 1. With no coefficients it predicts nothing."""
    taps = np.array([[-horizontal, 1, 0], [-diagonal, -vertical, 0]], np.float32)
    return Regressors(taps.reshape(1, 2, 3, 1), np.zeros(shape[0], np.int32), shape[1])

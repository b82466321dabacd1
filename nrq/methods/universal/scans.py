"""How a plane becomes a sequence of blocks, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.stages import blocks, peano


@dataclass(frozen=True)
class Scan:
    side: int  # of a block
    vector_side: int  # a block's samples go vector by vector, each in raster order
    variable_dimension: bool = False  # blocks follow the Peano scan, and runs of them share a code

    @property
    def area(self) -> int:
        return self.side**2

    @property
    def patch_side(self) -> int:
        """Of the squares in which training samples a picture. Parsing needs long runs of the scan."""
        return 32 if self.variable_dimension else self.side

    def grid(self, shape: tuple[int, ...]) -> tuple[int, int]:
        return blocks.grid(shape, self.side)

    def order(self, shape: tuple[int, ...]) -> NDArray[np.intp]:
        """The raster index of each block, in coding order."""
        rows, columns = self.grid(shape)
        return peano.scan(rows, columns) if self.variable_dimension else np.arange(rows * columns)

    def split(self, plane: NDArray[Any]) -> NDArray[np.float32]:
        """A row for each block, in raster order."""
        across, within = self.side // self.vector_side, self.vector_side
        samples = blocks.split(plane, self.side).reshape(-1, across, within, across, within)
        return np.ascontiguousarray(samples.swapaxes(2, 3), np.float32).reshape(-1, self.area)

    def join(self, rows: NDArray[np.float32], shape: tuple[int, ...]) -> NDArray[np.float32]:
        across, within = self.side // self.vector_side, self.vector_side
        return blocks.join(rows.reshape(-1, across, across, within, within).swapaxes(2, 3), shape, self.side)

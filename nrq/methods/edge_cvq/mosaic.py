"""A decoded plane before smoothing, which both forms of the method arrive at."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nrq.methods.edge_cvq.classifier import Kind
from nrq.native import edge_cvq as kernels
from nrq.stages.quadtree import Quadtree

ROOT_SIDE = 16
CELL_SIDE = 4


@dataclass(frozen=True, eq=False)
class Mosaic:
    shape: tuple[int, ...]  # of the plane
    pixels: NDArray[np.uint8]  # padded to whole cells
    levels: NDArray[np.uint8]  # for each cell: its leaf's side is CELL_SIDE << level
    kinds: NDArray[np.uint8]  # for each cell
    smoothing: bool

    def picture(self) -> NDArray[np.float32]:
        """Each low-activity pixel becomes the mean of those around it, within 3x3, 5x5 or 9x9 by its block (eq. 7)."""
        plane = self.pixels.astype(np.float32)
        if self.smoothing:
            kernels.smooth(self.pixels, self.levels, self.kinds, *self.levels.shape, plane)
        return plane[: self.shape[0], : self.shape[1]]

    def rectangles(self) -> NDArray[np.int32]:
        tree = Quadtree(self.shape, ROOT_SIDE, CELL_SIDE, self.levels, self.kinds != Kind.LOW_ACTIVITY)
        return tree.rectangles(self.kinds[tree.leaves])

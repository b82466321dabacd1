"""What a codeword does to the picture, as a Euclidean distance that plain VQ search can minimise.

Take a window of pixels around a cell, with error r so far. The cell's codeword c removes H c from it, and the cells
coded later will remove F u, at a price that grows with u. What is left for c to minimise is

    min over u of |r - H c - F u|^2 + price |u|^2  =  (r - H c)' W (r - H c),   W = (I + F F' / price)^-1.

With H'W H = M'M that is |t - M c|^2 plus a constant, for the target t = M^-T H'W r.

A later cell whose error image is strong is sure to be coded, whatever the price. So r is measured with a forecast in
its place, and u is only the departure from that.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native import vq
from nrq.native.cascade import CELL, CELL_SIDE, VIEW, WINDOW, WINDOW_COLUMNS, WINDOW_LEFT, WINDOW_ROWS
from nrq.stages import blocks
from nrq.stages.gmrf.regressors import Regressors

PRICE = 0.6
_UNCODED_LENGTH = 48


Views = NDArray[Any]  # of VIEW: the regressors change near the edges, so corners, sides and middle each have their own


def view_of_cells(rows: int, columns: int) -> NDArray[np.uint8]:
    def thirds(count: int) -> NDArray[Any]:
        position = np.arange(count)
        return np.where(position == 0, 0, np.where(position == count - 1, 2, 1))

    return np.asarray(3 * thirds(rows)[:, None] + thirds(columns), np.uint8)


def views(regressors: Regressors, codewords: NDArray[np.int16]) -> Views:
    rows, columns = (side // CELL_SIDE for side in regressors.shape)
    cells = [(row, column) for row in (0, rows // 2, rows - 1) for column in (0, columns // 2, columns - 1)]
    table = np.zeros(len(cells), VIEW)
    for number, (row, column) in enumerate(cells):
        response, weighted = _responses(regressors, row, column)
        metric = np.linalg.cholesky(response.T @ weighted).T
        seen = codewords @ metric.T
        table[number] = (
            np.linalg.solve(metric.T, weighted.T).T,
            response.T,
            metric.T,
            np.square(seen).sum(axis=-1).mean(axis=-1),
            vq.grouped(seen.reshape(-1, CELL)),
        )
    return table


def forecast(errors: NDArray[np.float32]) -> NDArray[np.int16]:
    """For each cell of the error image, the part that is too strong to go uncoded."""
    cells = blocks.split(errors, CELL_SIDE)
    lengths = np.sqrt(np.vecdot(cells, cells))
    shares = 1 - _UNCODED_LENGTH / np.maximum(lengths, _UNCODED_LENGTH)
    return np.asarray(np.clip(cells * shares[:, None], -32767, 32767), np.int16)


def _responses(regressors: Regressors, row: int, column: int) -> NDArray[np.float64]:
    """H and W H of one cell. They are zero where its window leaves the plane."""
    down, across = np.indices((WINDOW_ROWS, WINDOW_COLUMNS)).reshape(2, -1) - [[0], [WINDOW_LEFT]]
    y, x = CELL_SIDE * row + down, CELL_SIDE * column + across
    inside = (y < regressors.shape[0]) & (x >= 0) & (x < regressors.shape[1])
    later = ((down >= CELL_SIDE) | (across >= CELL_SIDE))[inside]
    own = ~later & (across >= 0)[inside]
    synthesis = np.linalg.inv(regressors.dense(y[inside], x[inside]))
    response, future = synthesis[:, own], synthesis[:, later]
    both = np.zeros((2, WINDOW, CELL))
    both[:, inside] = response, np.linalg.solve(np.eye(len(future)) + future @ future.T / PRICE, response)
    return both

"""What a codeword does to the picture, as a Euclidean distance that plain VQ search can minimise.

Take a window of pixels around a cell, with error r so far. The cell's codeword c removes H c from it, and the cells
coded later will remove F u, at a price that grows with u. What is left for c to minimise is

    min over u of |r - H c - F u|^2 + price |u|^2  =  (r - H c)' W (r - H c),   W = (I + F F' / price)^-1.

With H'W H = M'M that is |t - M c|^2 plus a constant, for the target t = M^-T H'W r.

Two corrections follow from the error image. A later cell that is strong there is sure to be coded, so r is measured
with a forecast in its place, and u is only the departure from that. In a calm area later cells are unlikely to be coded
at all, so the price is higher, and W also counts the mean error, which will persist far beyond the window.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrq.native import vq
from nrq.native.cascade import CELL, CELL_SIDE, VIEW, WINDOW, WINDOW_COLUMNS, WINDOW_LEFT, WINDOW_ROWS
from nrq.stages import blocks
from nrq.stages.gmrf.regressors import Regressors

Views = NDArray[Any]  # of VIEW


class Outlook(NamedTuple):
    power: float  # it holds where the error image's mean square, over 3x3 cells, is below this
    price: float
    persistence: float  # the extra weight of the mean error


BUSY = Outlook(np.inf, 0.6, 0)
_CALM = (Outlook(5, 4, 0.05), Outlook(0.7, 5, 0.8))
_PLACES = 9
_UNCODED_LENGTH = 48


def views(regressors: Regressors, codewords: NDArray[np.int16]) -> Views:
    """The regressors change near the edges, so corners, sides and middle each have a view. The calm ones follow."""
    rows, columns = (side // CELL_SIDE for side in regressors.shape)
    cases = [(row, column, BUSY) for row in (0, rows // 2, rows - 1) for column in (0, columns // 2, columns - 1)]
    cases += [(rows // 2, columns // 2, outlook) for outlook in _CALM]
    table = np.zeros(len(cases), VIEW)
    for number, case in enumerate(cases):
        response, weighted = _responses(regressors, *case)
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


def foresee(errors: NDArray[np.float32]) -> tuple[NDArray[np.uint8], NDArray[np.int16]]:
    """For each cell of the error image: its view, and its forecast, the part that is too strong to go uncoded."""
    cells = blocks.split(errors, CELL_SIDE).reshape(*blocks.grid(errors.shape, CELL_SIDE), CELL)
    energies = np.vecdot(cells, cells)
    shares = 1 - _UNCODED_LENGTH / np.maximum(np.sqrt(energies), _UNCODED_LENGTH)

    view = np.add.outer(3 * _thirds(cells.shape[0]), _thirds(cells.shape[1]))
    across = energies[:, :-2] + energies[:, 1:-1] + energies[:, 2:]
    powers = (across[:-2] + across[1:-1] + across[2:]) / (9 * CELL)
    for number, outlook in enumerate(_CALM, _PLACES):
        view[1:-1, 1:-1][powers < outlook.power] = number
    return view, np.clip(cells * shares[..., None], -32767, 32767).astype(np.int16)


def _thirds(count: int) -> NDArray[np.uint8]:
    thirds = np.ones(count, np.uint8)
    thirds[-1], thirds[0] = 2, 0
    return thirds


def _responses(regressors: Regressors, row: int, column: int, outlook: Outlook) -> NDArray[np.float64]:
    """H and W H of one cell. They are zero where its window leaves the plane."""
    down, across = np.indices((WINDOW_ROWS, WINDOW_COLUMNS)).reshape(2, -1) - [[0], [WINDOW_LEFT]]
    y, x = CELL_SIDE * row + down, CELL_SIDE * column + across
    inside = (y < regressors.shape[0]) & (x >= 0) & (x < regressors.shape[1])
    later = ((down >= CELL_SIDE) | (across >= CELL_SIDE))[inside]
    own = ~later & (across >= 0)[inside]
    lasting = ((down >= CELL_SIDE // 2) & (across >= -CELL_SIDE) & (across < 2 * CELL_SIDE))[inside]

    synthesis = np.linalg.inv(regressors.dense(y[inside], x[inside]))
    response, future = synthesis[:, own], synthesis[:, later]
    weighted = np.linalg.solve(np.eye(len(future)) + future @ future.T / outlook.price, response)
    weighted[lasting] += outlook.persistence * response[lasting].mean(axis=0)
    both = np.zeros((2, WINDOW, CELL))
    both[:, inside] = response, weighted
    return both

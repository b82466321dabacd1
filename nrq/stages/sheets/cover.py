"""Choosing the pieces that hold most of what recurs, as zstd's COVER trainer chooses the segments of a dictionary."""

import heapq
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def best_first(
    keys: Sequence[NDArray[Any]], worth: NDArray[Any], areas: Sequence[int], least_density: float
) -> Iterator[int]:
    """The pieces' numbers, by the worth per pixel of those of their keys that no earlier piece has.

    `keys` holds each piece's distinct indices into `worth`. Ties go to the earlier piece, which keeps neighbours
    together.
    """
    worth = worth.astype(np.float64)

    def entry(piece: int) -> tuple[float, int]:
        return -float(worth[keys[piece]].sum()) / areas[piece], piece

    # A piece's worth only falls, so it need not be brought up to date until it leads.
    queue = [entry(piece) for piece in range(len(keys))]
    heapq.heapify(queue)
    while queue and -queue[0][0] > least_density:
        current = entry(queue[0][1])
        if current == queue[0]:
            piece = heapq.heappop(queue)[1]
            worth[keys[piece]] = 0
            yield piece
        else:
            heapq.heapreplace(queue, current)

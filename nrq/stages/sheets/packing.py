"""Laying pieces out on a sheet, in shelves."""

import math
from collections.abc import Sequence

import numpy as np

from nrq.stages.repetition import Samples


def pack(pieces: Sequence[Samples]) -> Samples:
    """About square, which keeps vectors short. Each piece's edge runs on into the gap below or beside it."""
    area = sum(piece.shape[0] * piece.shape[1] for piece in pieces)
    width = max(math.isqrt(area), *(piece.shape[1] for piece in pieces))
    shelves: list[list[Samples]] = []
    rooms: list[int] = []
    for piece in sorted(pieces, key=lambda piece: -piece.shape[0]):
        number = next((number for number, room in enumerate(rooms) if room >= piece.shape[1]), len(rooms))
        if number == len(rooms):
            shelves.append([])
            rooms.append(width)
        shelves[number].append(piece)
        rooms[number] -= piece.shape[1]
    rows = (np.hstack([_grown(piece, len(shelf[0]), piece.shape[1]) for piece in shelf]) for shelf in shelves)
    return np.vstack([_grown(row, len(row), width - min(rooms)) for row in rows])


def _grown(piece: Samples, height: int, width: int) -> Samples:
    return np.pad(piece, ((0, height - piece.shape[0]), (0, width - piece.shape[1]), (0, 0)), "edge")

"""Finds the photographs within a drawing, from what matching took for each piece of it and a guess at filtering."""

import numpy as np
from numpy.typing import NDArray

from nrq.native.lossless import BLOCK, STRETCH, BlockKind, Plan, Tile

Bits = NDArray[np.int32]  # for each STRETCH x BLOCK pixels
Kinds = NDArray[np.uint8]

MARGIN = 48  # bits by which filters must win in a piece, on average with those around
WHOLE = 0.95  # the share of the pieces from which the tile is just a photograph
LEAST_BYTES, LEAST_SHARE = 300, 0.02  # that must be gained


def empty_map(tile: Tile) -> Bits:
    return np.zeros((tile.blocks[0], -(-tile.layout.width // STRETCH)), np.int32)


def guess_filtered(tile: Tile, plan: Plan, drawn: Bits) -> Bits:
    """Pieces that were cheap to draw keep that price."""
    bits = tile.guess_filtered(plan.levels, drawn, MARGIN)
    return np.where(drawn > MARGIN, bits // (max(plan.tolerances).bit_length() + 1), drawn)


def choose_kinds(tile: Tile, kept: Kinds | None, drawn: Bits, filtered: Bits, rival: int) -> Kinds | None:
    """None unless drawing some blocks and filtering others should clearly beat a payload of `rival` bytes."""
    saved = drawn - filtered
    cores = _around(np.clip(saved, -4 * MARGIN, 4 * MARGIN)) > 9 * MARGIN
    chosen = (cores & (drawn > MARGIN)) | ((_around(cores.astype(np.int32)) >= 3) & (saved > 0))
    gain = rival - (drawn.sum() - saved[chosen].sum()) / 8
    if gain <= max(LEAST_BYTES, LEAST_SHARE * rival) or chosen.mean() > WHOLE:
        return None
    kinds = np.zeros(tile.blocks, np.uint8) if kept is None else kept.copy()
    wanted = chosen.repeat(STRETCH // BLOCK, 1)[:, : kinds.shape[1]]
    kinds[wanted & (kinds == BlockKind.DRAWN_BLOCK)] = BlockKind.FILTERED_BLOCK
    return kinds


def _around(values: Bits) -> Bits:
    """The sum of each value and its eight neighbours."""
    padded = np.pad(values, 1, "edge")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return np.asarray(rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:])

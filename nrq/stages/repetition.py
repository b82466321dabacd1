"""Small samples of a picture, on which to try the tools for drawn content before paying for them on all of it.

Text and drawings repeat their pixels exactly, and photographs hardly do. That decides nothing here: it only ranks the
picture's patches. The caller codes some of them, and the bits decide.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]  # (rows, columns, channels)
Places = NDArray[np.intp]

PATCH_HEIGHT, PATCH_WIDTH = 32, 64
PROBE_SPACING = 16  # between the rows that are looked at
MOST_BANDS = 64  # rows of patches; those of a taller picture are spread over it
GROUP_GROWTH = 4
RUN = 8
ANCHOR_BITS = 3  # one run in 2^3 is looked up, chosen by its hash so that its repeats are too

_MULTIPLIER = np.uint32(0x9E3779B1)


class RankedPatches:
    """A picture's patches, by how much of their contrast lies beside an exact repeat."""

    def __init__(self, samples: Samples) -> None:
        height, width, _ = samples.shape
        self._samples, self._height, self._width = samples, min(PATCH_HEIGHT, height), min(PATCH_WIDTH, width)
        tops, lefts = _starts(height, self._height, MOST_BANDS), _starts(width, self._width, width)
        spacing = min(PROBE_SPACING, self._height)
        probed = (tops[:, None] + np.arange(spacing // 2, self._height, spacing)).ravel()
        here, above = (_brightness(samples[rows]) for rows in (probed, np.maximum(probed - 1, 0)))
        across, down = np.abs(here - np.column_stack([here[:, 0], here[:, :-1]])), np.abs(here - above)
        # Squares, so that a few glyphs count for more than the chance repeats in a photograph's smooth parts.
        promise = np.square((across + down) * (np.minimum(across, down) == 0), dtype=np.float64)
        repeats, originals = _repeated_runs(here)
        promise.flat[repeats] += np.square(across.flat[repeats] + 1.0) * (1 << ANCHOR_BITS)
        self._repeats, self._originals = (np.array([probed[at // width], at % width]) for at in (repeats, originals))
        by_patch = np.add.reduceat(promise.reshape(len(tops), -1, width).sum(1), lefts, axis=1)
        bands, columns = np.divmod(np.argsort(-by_patch, axis=None, kind="stable"), len(lefts))
        self._corners = np.column_stack([tops[bands], lefts[columns]])

    def typical(self, count: int, rows: int = PATCH_HEIGHT) -> Samples:
        """Stands for the whole: the first `rows` of up to `count` patches of evenly spaced ranks, stacked."""
        count = min(count, len(self._corners))
        ranks = (2 * np.arange(count) + 1) * len(self._corners) // (2 * count)
        return np.concatenate([patch[:rows] for rank in ranks.tolist() for patch in self._with_original(rank)])

    def tool_pays(self, costs: Callable[[Samples], tuple[float, float]], least_share: float, hopeful: float) -> bool:
        """Whether a tool saves `least_share` of the whole picture's cost. `costs` gives a sample's without and with it.

        The best patch stands for itself, and each later one for a larger group, so that a little text is found and
        counts for no more than it is. The trial ends with the first that saves no more than the share `hopeful`.
        """
        total = saved = 0.0
        first, count = 0, len(self._corners)
        while first < count:
            end = min(max(first * GROUP_GROWTH, 1), count)
            patches = self._with_original((first + end - 1) // 2)
            without, with_tool = (cost / len(patches) for cost in costs(np.concatenate(patches)))
            is_hopeful = without - with_tool > hopeful * without
            total += (end - first) * without
            saved += (end - first) * (without - with_tool) if is_hopeful else 0
            # The patches that are left are taken to cost as much as this one, and to save nothing.
            if saved > least_share * (total + (count - end) * without):
                return True
            first = end if is_hopeful else count
        return False

    def _with_original(self, rank: int) -> list[Samples]:
        """A patch, after the earlier part of the picture that it repeats, if there is one."""
        top, left = self._corners[rank]
        ys, xs = self._repeats
        inside = (ys >= top) & (ys < top + self._height) & (xs >= left) & (xs < left + self._width)
        moves = Counter(map(tuple, (self._originals - self._repeats)[:, inside].T.tolist()))
        for (down, across), votes in moves.most_common(1):
            if votes > 1 and (abs(down) >= self._height or abs(across) >= self._width // 2):
                return [self._patch(top + down, left + across), self._patch(top, left)]
        return [self._patch(top, left)]

    def _patch(self, top: int, left: int) -> Samples:
        height, width, _ = self._samples.shape
        top, left = min(max(top, 0), height - self._height), min(max(left, 0), width - self._width)
        return self._samples[top : top + self._height, left : left + self._width]


def _starts(length: int, piece: int, most: int) -> Places:
    """Of pieces that cover a length, or are spread evenly over it if that would take too many."""
    count = -(-length // piece)
    return np.minimum(np.arange(min(count, most)) * count // min(count, most) * piece, length - piece)


def _brightness(rows: Samples) -> NDArray[np.int32]:
    total = np.zeros(rows.shape[:2], np.int32)
    for channel in range(rows.shape[2]):
        total += rows[..., channel]
    return total


def _repeated_runs(rows: NDArray[np.int32]) -> tuple[Places, Places]:
    """Where, in the flattened rows, runs start that came before, and where each last did. Flat runs are left out."""
    pixels = rows.ravel()
    hashes: NDArray[Any] = pixels.view(np.uint32)
    for reach in (1 << doubling for doubling in range(RUN.bit_length() - 1)):
        hashes = (hashes[reach:] + hashes[:-reach] * np.uint32(2 * reach + 1)) * _MULTIPLIER ^ hashes[:-reach] >> 15
    is_anchor = (hashes >> (32 - ANCHOR_BITS) == 0) & (pixels[RUN - 1 :] != pixels[: len(hashes)])
    anchors = np.flatnonzero(is_anchor)
    anchors = anchors[np.argsort(hashes[anchors], kind="stable")]
    again = np.flatnonzero(np.diff(hashes[anchors]) == 0)
    return anchors[again + 1], anchors[again]

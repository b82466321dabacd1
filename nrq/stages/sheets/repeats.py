"""The pieces of drawn pictures that recur exactly in others: toolbars, icons, words, glyphs.

picture -> corners (pixels that their neighbours do not foretell) -> pieces (corners that lie close together)
                                                                  -> keys (hashes of the windows round some corners)
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from nrq.stages.repetition import Samples
from nrq.stages.sheets.cover import best_first

Hashes = NDArray[np.uint32]
Boxes = NDArray[np.int64]  # rows of top, left, bottom, right

# Height and width, in powers of two: a glyph saves its pixels, and a word or a region saves vectors as well.
WINDOWS = ((8, 4), (8, 16), (8, 32), (32, 32))
ANCHOR_BITS = 2  # one window in 2^2 is a key, chosen by its hash so that its repeats are too
GAP = (3, 13)  # corners within this height and width belong together
CELL = (128, 256)  # no piece crosses the lines of this grid
MARGIN = 5
SEEN_ONCE = 0.25  # what a key of one picture is worth, where each further picture adds 1
LEAST_RECURRING = 0.1  # of a piece's keys; below that it is a photograph, or one of a kind
LEAST_DENSITY = 0.01
WASTES = (0.6, 0.5, 0.4, 0.3, 0.15, 0)  # of the box that joins pieces, the share that nobody asked for
LEAST_REPEATED = 0.05  # of a drawn picture's glyph-sized windows

_MULTIPLIER = np.uint32(0x9E3779B1)


class Piece(NamedTuple):
    picture: int
    box: tuple[int, int, int, int]

    @property
    def area(self) -> int:
        return int(_areas(np.array(self.box)))


def busy_share(samples: Samples) -> float:
    """Of the pixels, the corners: nearly all of a photograph, and a tenth of a screenshot."""
    return float(_corners(_pixel_hashes(samples)).mean())


def repeats_itself(samples: Samples) -> bool:
    """As drawn text does, and a scan's does not."""
    pixels = _pixel_hashes(samples)
    windows = _window_hashes(pixels, 8, 8)[_corners(pixels)]
    return len(np.unique(windows)) < (1 - LEAST_REPEATED) * len(windows)


def recurring(pictures: Sequence[Samples], known: Sequence[Samples], room: int) -> list[Piece]:
    """The best pieces that fit in `room` pixels, best first. What the `known` pictures hold is worth nothing."""
    pieces, hashes, by_picture = [], [], []
    for number, samples in enumerate(pictures):
        found = list(_pieces(samples))
        pieces += [Piece(number, box) for box, _ in found]
        hashes += [keys for _, keys in found]
        by_picture.append(np.unique(np.concatenate([np.empty(0, np.uint32), *(keys for _, keys in found)])))
    distinct, counts = np.unique(np.concatenate(by_picture), return_counts=True)
    keys = [np.searchsorted(distinct, own) for own in hashes]
    keys = [own if (counts[own] > 1).sum() >= LEAST_RECURRING * len(own) else own[:0] for own in keys]
    worth = counts - 1 + SEEN_ONCE
    for samples in known:
        worth[np.isin(distinct, _keys(_pixel_hashes(samples))[1])] = 0

    chosen = []
    for number in best_first(keys, worth, [piece.area for piece in pieces], LEAST_DENSITY):
        if (room := room - pieces[number].area) < 0:
            break
        chosen.append(pieces[number])
    return chosen


def cut_out(pictures: Sequence[Samples], pieces: Sequence[Piece], room: int) -> list[Samples]:
    """Neighbours stay together as far as `room` allows, so that one vector can fetch them all."""
    apart = [[piece.box for piece in pieces if piece.picture == number] for number in range(len(pictures))]
    for waste in WASTES:
        joined = [_joined(boxes, waste) for boxes in apart]
        if sum(_areas(boxes).sum() for boxes in joined) <= room:
            break
    return [
        samples[top:bottom, left:right]
        for samples, boxes in zip(pictures, joined, strict=True)
        for top, left, bottom, right in boxes
    ]


def _joined(apart: Sequence[tuple[int, int, int, int]], waste: float) -> Boxes:
    boxes: Boxes = np.empty((0, 4), np.int64)
    used = np.empty(0, np.int64)  # how much of each was asked for
    for box in map(np.array, sorted(apart)):
        own = _areas(box)
        while len(boxes):
            unions = np.hstack([np.minimum(boxes[:, :2], box[:2]), np.maximum(boxes[:, 2:], box[2:])])
            shares = (used + own) / _areas(unions)
            best = shares.argmax()
            if shares[best] < 1 - waste:
                break
            box, own = unions[best], min(used[best] + own, _areas(unions[best]))
            boxes, used = np.delete(boxes, best, 0), np.delete(used, best)
        boxes, used = np.vstack([boxes, box]), np.append(used, own)
    return boxes


def _areas(boxes: Boxes) -> Any:
    return (boxes[..., 2] - boxes[..., 0]) * (boxes[..., 3] - boxes[..., 1])


def _pieces(samples: Samples) -> Iterator[tuple[tuple[int, int, int, int], Hashes]]:
    """Each one's box and distinct keys."""
    pixels = _pixel_hashes(samples)
    height, width = pixels.shape
    corners = _corners(pixels)
    places, keys = _keys(pixels)
    groups = ndimage.label(ndimage.maximum_filter(corners, GAP))[0]
    rows, columns = np.nonzero(corners)
    cells = rows // CELL[0] * width + columns // CELL[1]
    labels = np.zeros(pixels.shape, np.int32)
    labels[corners] = 1 + np.unique(groups[corners].astype(np.int64) * pixels.size + cells, return_inverse=True)[1]
    owned = np.unique(labels.ravel()[places].astype(np.uint64) << np.uint64(32) | keys)
    extents = ndimage.find_objects(labels)
    starts = np.searchsorted(owned >> np.uint64(32), np.arange(1, len(extents) + 2, dtype=np.uint64))
    for (down, across), start, end in zip(extents, starts, starts[1:], strict=False):
        if end > start:
            top, left = max(down.start - MARGIN, 0), max(across.start - MARGIN, 0)
            box = top, left, min(down.stop + MARGIN, height), min(across.stop + MARGIN, width)
            yield box, owned[start:end].astype(np.uint32)


def _keys(pixels: Hashes) -> tuple[NDArray[np.intp], Hashes]:
    """Their places in the flattened picture, and their hashes."""
    corners = np.flatnonzero(_corners(pixels))
    hashes = np.concatenate([_window_hashes(pixels, *window).ravel()[corners] for window in WINDOWS])
    is_anchor = hashes >> (32 - ANCHOR_BITS) == 0
    return np.tile(corners, len(WINDOWS))[is_anchor], hashes[is_anchor]


def _pixel_hashes(samples: Samples) -> Hashes:
    hashes = np.ones(samples.shape[:2], np.uint32)
    for channel in range(samples.shape[2]):
        hashes = (hashes + samples[..., channel]) * _MULTIPLIER
    return hashes


def _corners(pixels: Hashes) -> NDArray[np.bool_]:
    """Flat areas and straight edges have none, and cost next to nothing."""
    corners = np.zeros(pixels.shape, np.bool_)
    corners[1:, 1:] = np.diff(np.diff(pixels, axis=0), axis=1) != 0
    return corners


def _window_hashes(pixels: Hashes, height: int, width: int) -> Hashes:
    """Of the window round each pixel."""
    hashes: NDArray[Any] = np.pad(pixels, ((height // 2, height // 2 - 1), (width // 2, width // 2 - 1)), "edge")
    for side in (height, width):
        for reach in (1 << doubling for doubling in range(side.bit_length() - 1)):
            hashes = (
                hashes[reach:] + (hashes[:-reach] ^ hashes[:-reach] >> 15) * np.uint32(4 * reach + 3)
            ) * _MULTIPLIER
        hashes = hashes.T
    return hashes

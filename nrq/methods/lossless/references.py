"""What a tile can take from other pictures: a backdrop that guides it, and exact copies."""

import threading
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from nrq.native.libnrq import Handle
from nrq.native.lossless import FIRST_SHEET, STRETCH, Packed, Patches, Tile, patches
from nrq.native.payload import Layout

SAMPLED_ROWS = 32
LEAST_LIKENESS = 0.02
LEAST_BORROWED = 0.03  # the share of a drawing below which the sheets are taken to have nothing for it
STRIP_ROWS, STRIP_PERIOD = 32, 128  # a strip is tall enough for a line of print
TRIES = (2, 4, 8, 12, 16, 32, 64, 128, 256)  # by effort: places with the same few pixels that are looked at

_indices: WeakKeyDictionary[Handle, dict[tuple[int, ...], Handle]] = WeakKeyDictionary()
_indices_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class Backdrop:
    """Another picture, in the tile's own place."""

    patch: Patches
    likeness: float  # about the share of the bits that it saves

    @property
    def source(self) -> int:
        return int(self.patch[0, 4])


def choose_backdrop(tile: Tile) -> Backdrop | None:
    """The latest frame, unless another picture is clearly more like the tile."""
    best, layout = None, tile.layout
    step = -(-layout.height // SAMPLED_ROWS)
    for source, (width, height) in tile.source_sizes().items():
        if source >= FIRST_SHEET:
            width, height = width - layout.x, height - layout.y
        width, height = min(width, layout.width), min(height, layout.height)
        if width <= 0 or height <= 0:
            continue
        patch = patches([0, 0, width, height, source, 0, 0])
        likeness = _likeness(tile.samples[::step], tile.read(patch[0], step))
        if likeness > (best.likeness if best else 0) + LEAST_LIKENESS or (not best and source < FIRST_SHEET):
            best = Backdrop(patch, likeness)
    return best


def _likeness(rows: Packed, other: Packed) -> float:
    """Compares steps from pixel to pixel, which a change of brightness leaves alone."""
    own = np.diff(rows.sum(2, dtype=np.int32))
    if not other[:, 1:].size:
        return 0
    height, width = other.shape[0], other.shape[1] - 1
    bits = _bits(own)
    saved = bits[:height, :width] - _bits(own[:height, :width] - np.diff(other.sum(2, dtype=np.int32)))
    by_stretch = np.add.reduceat(saved, np.arange(0, width, STRETCH), axis=1)
    return float(np.maximum(by_stretch, 0).sum() / max(bits.sum(), 1))


def _bits(steps: NDArray[np.int32]) -> NDArray[np.int32]:
    return np.asarray(np.frexp(3 * np.abs(steps))[1])


def find_copies(
    tile: Tile, kinds: NDArray[np.uint8] | None, drawn: bool, effort: int, may_be_scan: bool
) -> tuple[Patches, float]:
    """Exact copies outside the kept blocks, and about what share of the bits they stand for."""
    index = _sheet_index(tile, drawn)
    if index and not (drawn and may_be_scan and _sheets_are_hopeless(tile, index, effort)):
        copies, share, borrowed = tile.find_copies(index, kinds, drawn, TRIES[effort - 1])
        if borrowed > LEAST_BORROWED or not drawn:
            return copies, share
    return tile.find_copies(None, kinds, drawn, TRIES[effort // 3])[:2]


def _sheets_are_hopeless(tile: Tile, index: Handle, effort: int) -> bool:
    """Judged by some strips, since a scan's glyphs are slow to look up and never recur exactly."""
    if tile.layout.height < 2 * STRIP_PERIOD or borrowed_share(tile) > LEAST_BORROWED:
        return False
    strips = tile.samples[np.arange(tile.layout.height) % STRIP_PERIOD < STRIP_ROWS]
    layout = Layout.from_buffer_copy(tile.layout)
    layout.height = len(strips)
    return Tile(strips, layout, tile.codebook).find_copies(index, None, True, TRIES[effort - 1])[2] < LEAST_BORROWED


def borrowed_share(tile: Tile) -> float:
    """Of the bits, about what long copies from the sheets stand for. It needs only the quicker of their indices."""
    index = _sheet_index(tile, drawn=False)
    return tile.find_copies(index, None, False, TRIES[1])[2] if index else 0


def _sheet_index(tile: Tile, drawn: bool) -> Handle | None:
    """Built when first needed, once for each codebook and each way of seeing its sheets."""
    if tile.codebook is None or max(tile.source_sizes(), default=0) < FIRST_SHEET:
        return None
    layout = tile.layout
    view = layout.channels, layout.depth, layout.first_channel, layout.colours, drawn
    with _indices_lock:
        views = _indices.setdefault(tile.codebook, {})
        if view not in views:
            views[view] = tile.index_sheets(drawn)
        return views[view]

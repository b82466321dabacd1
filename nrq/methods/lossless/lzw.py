"""A frame by its GIF's own phrases. A lossy optimiser bends pixels to fit those, and no other model foresees that."""

import numpy as np
from numpy.typing import NDArray

from nrq.imaging import spool
from nrq.imaging.picture import GifImage
from nrq.native.library import address
from nrq.native.lossless import (
    FIRST_SHEET,
    SHOWS_BACKDROP,
    Mode,
    Overlay,
    Plan,
    Rectangle,
    Tile,
    mark_phrases,
    patches,
)

DEPTH, MAX_CHANNELS = 8, 4
LEAST_SHARE = 0.2  # of the GIF's bytes; the mode hardly ever needs less
PASSES = ((0, 8), (4, 8), (2, 4), (1, 2))  # of interlacing: the first row, and the step


def least_size(image: GifImage) -> float:
    return LEAST_SHARE * len(image.codes)


def encode(tile: Tile, image: GifImage, max_error: int, limit: int) -> tuple[bytes, bool] | None:
    """The payload and whether it follows, unless it passes `limit` bytes or the image does not give this tile."""
    layout = tile.layout
    area = _clipped(image.area, tile)
    is_whole = area.width and (area.width, area.height) == image.area[2:]
    if not is_whole or layout.depth != DEPTH or layout.channels > MAX_CHANNELS:
        return None
    in_order = np.empty((area.height, area.width), np.uint8)
    room = mark_phrases(image.codes, image.code_size, image.transparent_index, in_order)
    spool.release(image.codes)
    if not room:
        return None
    marks = np.full((layout.height, layout.width), SHOWS_BACKDROP, np.uint8)
    passes = PASSES if image.interlaced else ((0, 1),)
    marks[_slices(area)][np.concatenate([np.arange(first, area.height, step) for first, step in passes])] = in_order
    overlay = Overlay(area, room=room, interlaced=image.interlaced, marks=address(marks))
    overlay.transparent = bool((in_order & SHOWS_BACKDROP).any())
    wiped = _clipped(image.wiped, tile) if image.wiped else Rectangle()
    if not _choose_backdrop(tile, marks & SHOWS_BACKDROP > 0, wiped, max_error, overlay):
        return None
    every_value = np.ones((layout.channels, 1 << DEPTH), np.bool_)
    plan = Plan(Mode.LZW, every_value, follows=tile.earlier_levels() is not None, overlay=overlay)
    payload = tile.encode(plan, generation=2, effort=1, limit=limit)
    return (payload, plan.follows) if payload else None


def _choose_backdrop(tile: Tile, shown: NDArray[np.bool_], wiped: Rectangle, max_error: int, overlay: Overlay) -> bool:
    """Finds what gives the `shown` pixels: an earlier picture, with or without a wiped part, or else one colour."""
    height, width, channels = tile.samples.shape
    whole = Rectangle(0, 0, width, height)
    earlier = [
        source for source, size in tile.source_sizes().items() if source < FIRST_SHEET and size == (width, height)
    ]
    for source, filled in (*((source, wiped) for source in earlier), (0, whole)):
        backdrop = tile.read(patches([0, 0, width, height, source, 0, 0])[0]) if source else np.empty_like(tile.samples)
        colours = tile.samples[_slices(filled)][shown[_slices(filled)]]
        backdrop[_slices(filled)] = fill = colours[0] if len(colours) else np.zeros(channels, np.uint16)
        errors = np.abs(backdrop.view(np.int16) - tile.samples.view(np.int16))
        if not ((errors > max_error) & shown[..., None]).any():
            overlay.source, overlay.wiped = source, filled if source and len(colours) else Rectangle()
            overlay.fill[:channels] = fill.tolist()
            return True
    return False


def _clipped(box: tuple[int, int, int, int], tile: Tile) -> Rectangle:
    """The tile's part of a rectangle of the frame."""
    layout, (x, y, width, height) = tile.layout, box
    left, top = max(x - layout.x, 0), max(y - layout.y, 0)
    right, bottom = min(x + width - layout.x, layout.width), min(y + height - layout.y, layout.height)
    return Rectangle(left, top, right - left, bottom - top) if left < right and top < bottom else Rectangle()


def _slices(area: Rectangle) -> tuple[slice, slice]:
    return slice(area.y, area.y + area.height), slice(area.x, area.x + area.width)

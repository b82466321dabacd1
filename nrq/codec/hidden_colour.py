"""Stand-ins for the colour under fully transparent pixels, which are made from the visible pixels alone.

`flattened` suits drawings and exact coding, and `smoothed` the edge of a photograph. Both take a tile with alpha last.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nrq.imaging.likeness import sampled
from nrq.imaging.picture import Frame
from nrq.methods.protocol import Samples

POLLED_PIXELS = 4096
HALVINGS = 4  # the edge's colours fade to the mean over about 2**HALVINGS pixels
RELAXATIONS = 2
CELL = 1 << HALVINGS
SAMPLED_SIDE = 2048

Planes = NDArray[np.float32]  # (channels, height, width)


class StandIns:
    """Fills one tile in frame after frame, and changes no stand-in where nothing else changes."""

    def __init__(self, blank: int) -> None:
        self._blank = blank
        self._colour: Samples | None = None
        self._before: Samples | None = None

    def flat(self, samples: Samples) -> Samples:
        if self._colour is None and samples[..., -1].any():
            self._colour = _commonest(samples, self._blank)
        return flattened(samples, self._blank) if self._colour is None else _under(samples, self._colour)

    def smooth(self, samples: Samples) -> Samples:
        """Some pixel must be visible."""
        visible, before, fill = samples[..., -1:] > 0, self._before, smoothed(samples)
        if before is not None:
            changed = (visible != (before[..., -1:] > 0)) | visible & (samples[..., :-1] != before[..., :-1])
            np.copyto(fill, before, where=~visible & ~_near(changed.any(axis=2))[..., np.newaxis])
        self._before = fill
        return fill


def flattened(samples: Samples, blank: int = 0) -> Samples:
    """The commonest visible colour, or `blank` in every channel if nothing is visible."""
    return _under(samples, _commonest(samples, blank))


def _under(samples: Samples, colour: Samples) -> Samples:
    return np.where(samples[..., -1:] > 0, samples, colour)


def _commonest(samples: Samples, blank: int) -> Samples:
    places = np.flatnonzero(samples[..., -1])
    colour = np.full(samples.shape[2], blank, samples.dtype)
    if places.size:
        polled = samples[np.divmod(places[:: places.size // POLLED_PIXELS + 1], samples.shape[1])]
        colours, counts = np.unique(polled[:, :-1], axis=0, return_counts=True)
        colour[:-1] = colours[counts.argmax()]
    colour[-1] = 0
    return colour


def smoothed(samples: Samples) -> Samples:
    """The colours at the edge, carried outwards by push and pull through a pyramid. Some pixel must be visible."""
    visible = samples[..., -1] > 0
    weighted = np.empty((samples.shape[2], *visible.shape), np.float32)
    np.multiply(np.moveaxis(samples[..., :-1], 2, 0), visible, out=weighted[:-1])
    weighted[-1] = visible
    fill = _doubled(_filled(_halved(weighted), HALVINGS - 1), visible.shape)
    result = samples.copy()
    for channel, plane in enumerate(fill):
        np.copyto(result[..., channel], np.rint(plane), "unsafe", where=~visible)
    return result


def flattened_sample(frame: Frame) -> Frame:
    """Cut down to a mosaic, for estimates that hidden colour must not sway."""
    return replace(frame, samples=flattened(sampled(frame.samples, SAMPLED_SIDE)))


def _near(changed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The cells that hold a change, and their neighbours."""
    height, width = changed.shape
    padded = np.pad(changed, ((0, -height % CELL), (0, -width % CELL)))
    cells = padded.reshape(1, -1, CELL, padded.shape[1] // CELL, CELL).sum((2, 4), np.float32)
    near: NDArray[np.bool_] = _blurred(cells)[0] > 0
    return near.repeat(CELL, 0).repeat(CELL, 1)[:height, :width]


def _filled(weighted: Planes, halvings: int) -> Planes:
    """From sums of visible colours, with their counts as the last plane."""
    sums, counts = weighted[:-1], weighted[-1]
    if halvings:
        fill = _doubled(_filled(_halved(weighted), halvings - 1), counts.shape)
    else:
        fill = (sums.sum((1, 2), np.float64, keepdims=True) / counts.sum()).astype(np.float32)
    known, means = counts > 0, sums / np.maximum(counts, 1)
    fill = np.where(known, means, fill)
    for _ in range(RELAXATIONS):
        fill = np.where(known, means, _blurred(fill))
    return fill


def _halved(planes: Planes) -> Planes:
    even = np.pad(planes, ((0, 0), (0, planes.shape[1] % 2), (0, planes.shape[2] % 2)))
    rows = even[:, ::2] + even[:, 1::2]
    return rows[..., ::2] + rows[..., 1::2]


def _doubled(planes: Planes, shape: tuple[int, ...]) -> Planes:
    return _blurred(planes.repeat(2, 1).repeat(2, 2)[:, : shape[0], : shape[1]])


def _blurred(planes: Planes) -> Planes:
    """By 1, 2, 1 each way."""
    planes = np.pad(planes, ((0, 0), (1, 1), (1, 1)), "edge")
    for _ in range(2):
        planes = planes[:, 1:] + planes[:, :-1]
        planes = planes[..., 1:] + planes[..., :-1]
    planes /= 16
    return planes

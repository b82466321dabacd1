"""The pictures set aside, and what each costs with a codebook: at equal PSNR, or exactly."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from nrq.codec.checkpoint import Compartment
from nrq.codec.gathering import spread
from nrq.codec.options import EncodeOptions
from nrq.codec.parallel import Map
from nrq.codec.parts import groups_of
from nrq.codec.passes import frame_header
from nrq.codec.sources import Loader
from nrq.container import sheets
from nrq.container.codebook import ID_BYTES, Codebook
from nrq.container.frames import LOSSLESS_ID
from nrq.imaging.metrics import squared_error
from nrq.methods.protocol import Checkpoint

Floats = NDArray[np.float64]

MOST_PIXELS = 1_300_000  # of a picture, that are coded
QUALITIES = (30, 60)  # the last is the default
CONTAINER_BYTES = 24
LEAST_ERROR = 1e-3  # a pixel, so that an exact result has a PSNR
MOST_DECIBELS_BEYOND = 1  # the better of two points, for which a codebook is given credit


class Jury:
    """`plain` is a codebook that adds nothing. Each codebook is tried once, and the checkpoint keeps the outcome."""

    def __init__(self, pictures: Sequence[Loader], plain: Codebook, map: Map, checkpoint: Checkpoint) -> None:
        self._pictures, self._plain, self._map = pictures, plain, map
        self._record = Compartment(checkpoint, "jury")
        self._outcomes = dict(self._record.load() or {})

    def ratios(self, codebook: Codebook) -> Floats:
        """Each picture's size, against that with the plain codebook."""
        pairs = zip(self._points(self._plain), self._points(codebook), strict=True)
        return np.array([size_ratio(before, after) for before, after in pairs])

    def bytes_saved(self, codebook: Codebook) -> float:
        """On a mean picture, at the default quality."""
        return float(np.mean(self._points(self._plain)[:, -1, 0] * (1 - self.ratios(codebook))))

    def _points(self, codebook: Codebook) -> Floats:
        if codebook.id not in self._outcomes:
            self._outcomes[codebook.id] = np.array(list(self._map(partial(_code, codebook), self._pictures)))
            self._record.save(self._outcomes)
        return self._outcomes[codebook.id]


def size_ratio(before: Floats, after: Floats) -> float:
    """Of two pairs of size and PSNR. The log of the size is taken to grow evenly with the PSNR."""
    growth, rise = math.log(before[1, 0] / before[0, 0]), before[1, 1] - before[0, 1]
    slope = max(growth, 0) / max(rise, 1)
    gained = np.minimum(after[:, 1], before[:, 1].max() + MOST_DECIBELS_BEYOND) - before[:, 1]
    return float(np.exp(np.mean(np.log(after[:, 0] / before[:, 0]) - slope * gained)))


def _code(codebook: Codebook, loader: Loader) -> Floats:
    """The picture's size and PSNR at each quality. A large one is judged by a few of its tiles."""
    frame = loader.frame()
    exact = codebook.method_id == LOSSLESS_ID or frame.depth < 8  # with so few levels, the exact file is the one kept
    options = EncodeOptions(codebook=codebook, lossless=exact, tune=None if exact else "psnr")
    method = options.row.method
    header = frame_header(frame, method.traits)
    group, tiles = groups_of(header, method.traits.takes)[0], header.tiles()
    tiles = spread(tiles, max(MOST_PIXELS * len(tiles) // header.pixels, 1))
    sizes, errors = np.zeros((2, len(QUALITIES)))
    for tile in tiles:
        samples = group.split(frame.samples[tile.y : tile.y + tile.height, tile.x : tile.x + tile.width])[0]
        encode = method.encoder(samples, group.layout(tile), options.job())
        if exact:
            sizes += len(encode(0).payload)
        else:
            passes = [encode(quality) for quality in QUALITIES]
            sizes += [len(coded.payload) for coded in passes]
            errors += [squared_error(samples, coded.reconstruction()) for coded in passes]
    pixels = sum(tile.width * tile.height for tile in tiles)
    overhead = CONTAINER_BYTES + (ID_BYTES if exact and sheets.read(codebook) else 0)
    return np.column_stack([overhead + sizes * header.pixels / pixels, -10 * np.log10(errors / pixels + LEAST_ERROR)])

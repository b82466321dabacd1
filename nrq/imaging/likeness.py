"""How near two whole pictures are, whatever their frames, depths and channels."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import PictureError
from nrq.imaging import arrays, metrics
from nrq.imaging.picture import Colour, Frame, Picture
from nrq.imaging.spool import release

SCORED_SIDE = 2048  # the score's library takes 300 bytes of memory a pixel
BANDS = 4


@dataclass(frozen=True)
class Likeness:
    identical: bool  # in every sample, alpha included
    psnr: float  # over the colour samples of all frames
    max_error: int  # of any sample, alpha included
    ssimulacra2: float  # of the first frame, as `arrays.preview` shows it
    ssimulacra2_sampled: bool  # whether from parts of a large picture


def likeness(original: Picture, other: Picture) -> Likeness:
    pairs = paired(original, other)
    error, count, max_error = 0.0, 0, 0
    for first, second in pairs:
        colours = np.s_[..., : first.colour.value]
        error += metrics.squared_error(first.samples[colours], second.samples[colours]) / ((1 << first.depth) - 1) ** 2
        count += first.samples[colours].size
        for rows in arrays.strips(first.samples):
            max_error = max(max_error, int(np.abs(first.samples[rows].astype(np.int32) - second.samples[rows]).max()))
        release(first.samples)
        release(second.samples)
    first, second = (replace(frame, samples=sampled(frame.samples, SCORED_SIDE)) for frame in pairs[0])
    return Likeness(
        identical=max_error == 0,
        psnr=10 * math.log10(count / error) if error else math.inf,
        max_error=max_error,
        ssimulacra2=metrics.ssimulacra2(arrays.preview(first), arrays.preview(second, first)) if max_error else 100.0,
        ssimulacra2_sampled=first.samples.shape != pairs[0][0].samples.shape,
    )


def sampled(samples: NDArray[Any], side: int) -> NDArray[Any]:
    """At most `side` pixels each way, at full resolution: a mosaic of evenly spread patches."""
    for axis, length in enumerate(samples.shape[:2]):
        if length > side:
            band = side // BANDS
            starts = ((np.arange(BANDS) + 0.5) * length / BANDS - band / 2).astype(int)
            samples = samples.take((starts[:, np.newaxis] + np.arange(band)).ravel(), axis)
    return samples


def paired(original: Picture, other: Picture) -> list[tuple[Frame, Frame]]:
    """Frame by frame, each pair widened to the same depth and channels."""
    if len(original.frames) != len(other.frames):
        raise PictureError(f"the numbers of frames differ: {len(original.frames)} and {len(other.frames)}")
    return [_widened(first, second) for first, second in zip(original.frames, other.frames, strict=True)]


def _widened(first: Frame, second: Frame) -> tuple[Frame, Frame]:
    sizes = [f"{frame.samples.shape[1]}x{frame.samples.shape[0]}" for frame in (first, second)]
    if sizes[0] != sizes[1]:
        raise PictureError(f"the sizes differ: {sizes[0]} and {sizes[1]}")
    if first.signed != second.signed:
        raise PictureError("only one of them has signed samples")
    if first.colour is not second.colour or first.page.has_band != second.page.has_band:
        first, second = first.without_band(), second.without_band()
    depth, alpha = max(first.depth, second.depth), first.has_alpha or second.has_alpha
    alike = first.colour is second.colour and first.has_alpha == second.has_alpha
    if not alike and Colour.CMYK in (first.colour, second.colour):
        raise PictureError("CMYK can be compared only with CMYK of the same channels")

    def widen(frame: Frame) -> Frame:
        if alike:
            return replace(frame, samples=arrays.rescale(frame.samples, frame.depth, depth), depth=depth)
        return Frame(arrays.colours_of(frame, depth, alpha), Colour.RGB, depth)

    return widen(first), widen(second)

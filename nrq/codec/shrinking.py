"""A small version of a frame, in which each pixel is the mean of the area that it covers."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nrq.imaging.arrays import strips
from nrq.imaging.picture import Frame, Page, sample_type
from nrq.methods.protocol import Samples

LEAST_DEPTH = 8  # the means of a bilevel page are greys


def fitted(width: int, height: int, side: int) -> tuple[int, int]:
    """The size of that shape whose longer side is at most `side`."""
    scale = min(side / max(width, height), 1)
    return max(round(width * scale), 1), max(round(height * scale), 1)


def shrunk(frame: Frame, side: int) -> Frame:
    """Without any band or duration. Colours count by their alpha, so that hidden ones do not show."""
    frame = frame.without_band()
    width, height = fitted(frame.samples.shape[1], frame.samples.shape[0], side)
    down, across = np.linspace(0, len(frame.samples), height + 1), np.linspace(0, frame.samples.shape[1], width + 1)
    rows = (_mean_row(frame.samples, top, bottom, frame.has_alpha) for top, bottom in pairwise(down))
    means = np.stack([_means_between(row, across) for row in rows])
    if frame.has_alpha:
        np.divide(means[..., :-1], means[..., -1:], out=means[..., :-1], where=means[..., -1:] > 0)
    depth = max(frame.depth, LEAST_DEPTH)
    peak = (1 << depth) - 1
    samples = np.rint(means * (peak / ((1 << frame.depth) - 1))).clip(0, peak).astype(sample_type(depth))
    return replace(frame, samples=samples, depth=depth, duration=None, page=Page())


def _mean_row(samples: Samples, top: float, bottom: float, has_alpha: bool) -> NDArray[np.float32]:
    numbers = np.arange(int(top), int(np.ceil(bottom)))
    shares = ((np.minimum(numbers + 1, bottom) - np.maximum(numbers, top)) / (bottom - top)).astype(np.float32)
    covered, mean = samples[numbers[0] : numbers[-1] + 1], np.zeros(samples.shape[1:], np.float32)
    for strip in strips(covered):
        values = covered[strip].astype(np.float32)
        if has_alpha:
            for channel in range(values.shape[2] - 1):
                values[..., channel] *= values[..., -1]
        mean += np.einsum("y,yxc->xc", shares[strip], values)
    return mean


def _means_between(row: NDArray[np.float32], edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """The edges are at least a pixel apart. A pixel that one cuts is shared between its two sides."""
    starts = edges[:-1].astype(np.intp)
    sums = np.add.reduceat(row, starts, dtype=np.float64)
    before_edge = row[starts] * (edges[:-1] - starts)[:, np.newaxis]
    sums -= before_edge
    sums[:-1] += before_edge[1:]
    return sums / np.diff(edges)[:, np.newaxis]

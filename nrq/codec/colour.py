"""Samples <-> the form in which a method takes them."""

from collections.abc import Sequence

import numpy as np

from nrq.methods.protocol import Samples

CHROMA_ZERO = 128
BAND_SAMPLES = 1 << 15  # converted at a time, so that the steps between stay in the cache


def sample_type(depth: int) -> type[np.uint8 | np.uint16]:
    return np.uint8 if depth <= 8 else np.uint16


def to_planes(samples: Samples, window: tuple[int, int]) -> list[Samples]:
    """Grey, or Y, Cb and Cr as in JPEG, with the window stretched to 0..255."""
    low, high = window
    planes = [
        (samples[..., index].astype(np.float32) - low) * (255 / (high - low)) for index in range(samples.shape[2])
    ]
    if len(planes) == 1:
        return planes
    red, green, blue = planes
    luma = green + 0.299 * (red - green) + 0.114 * (blue - green)
    chroma = (blue - luma) / 1.772 + CHROMA_ZERO, (red - luma) / 1.402 + CHROMA_ZERO
    return [plane.clip(0, 255, out=plane) for plane in (luma, *chroma)]


def from_planes(planes: Sequence[Samples], depth: int, window: tuple[int, int]) -> Samples:
    samples = np.empty((*planes[0].shape, len(planes)), sample_type(depth))
    rows = max(BAND_SAMPLES // samples.shape[1], 1)
    for top in range(0, len(samples), rows):
        _fill_band(samples[top : top + rows], [plane[top : top + rows] for plane in planes], window)
    return samples


def _fill_band(samples: Samples, planes: Sequence[Samples], window: tuple[int, int]) -> None:
    low, high = window
    # A hostile codebook can make any float of a plane, and fmax turns a NaN into 0.
    planes = [np.fmin(np.fmax(plane, 0), 255) for plane in planes]
    if len(planes) == 3:
        luma, blue, red = planes[0], planes[1] - CHROMA_ZERO, planes[2] - CHROMA_ZERO
        planes = [luma + 1.402 * red, luma - 0.344136 * blue - 0.714136 * red, luma + 1.772 * blue]
    for index, plane in enumerate(planes):
        plane.clip(0, 255, out=plane)
        samples[..., index] = np.rint(plane if window == (0, 255) else plane * ((high - low) / 255) + low, out=plane)

"""Samples <-> the form in which a method takes them."""

from collections.abc import Sequence

import numpy as np

from nrq.imaging.picture import sample_type
from nrq.methods.protocol import Samples
from nrq.native.planes import to_samples

CHROMA_ZERO = 128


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
    return to_samples(planes, window, sample_type(depth))

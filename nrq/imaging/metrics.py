"""How near one picture is to another, and one rate-distortion curve to another."""

import io
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.imaging.arrays import colours_of, frame_of, strips

Curve = Iterable[tuple[float, float]]  # points of rate and quality
MS_SSIM_SIDE = 176  # its five scales need this many pixels each way
SSIMULACRA2_SIDE = 8


def squared_error(original: NDArray[Any], other: NDArray[Any]) -> float:
    """Summed strip by strip, so that a huge picture needs no copy."""
    if original.shape != other.shape:
        raise ValueError(f"shapes differ: {original.shape} and {other.shape}")
    total = 0.0
    for rows in strips(original):
        difference = np.subtract(original[rows], other[rows], dtype=np.float64).ravel()
        total += float(difference @ difference)
    return total


def psnr(original: NDArray[Any], other: NDArray[Any], peak: float = 255) -> float:
    """In dB, over all samples; infinite for equal pictures."""
    error = squared_error(original, other)
    return 10 * math.log10(peak**2 * original.size / error) if error else math.inf


def ssimulacra2(original: NDArray[np.uint8], other: NDArray[np.uint8]) -> float:
    """Of two 8-bit sRGB or grey pictures: 100 is equal, 90 visually lossless, 70 high and 50 medium quality.

    NaN for a picture too small to score.
    """
    if min(original.shape[:2]) < SSIMULACRA2_SIDE:
        return math.nan

    from PIL import Image
    from ssimulacra2 import compute_ssimulacra2

    files = io.BytesIO(), io.BytesIO()
    for pixels, file in zip((original, other), files, strict=True):
        Image.fromarray(colours_of(frame_of(pixels), 8, alpha=False)).save(file, "bmp")
    return float(compute_ssimulacra2(*files))


def ms_ssim(original: NDArray[np.uint8], other: NDArray[np.uint8]) -> float:
    """Multi-scale SSIM of the luma of two 8-bit pictures, in dB: -10 log10(1 - MS-SSIM). NaN if they are too small."""
    from blazediff_ssim import compare_rgba

    height, width = original.shape[:2]
    if min(height, width) < MS_SSIM_SIDE:
        return math.nan
    buffers = (colours_of(frame_of(pixels), 8, alpha=True).tobytes() for pixels in (original, other))
    score = compare_rgba(*buffers, width, height, metric="ms-ssim").score
    return -10 * math.log10(1 - score) if score < 1 else math.inf


def bd_rate(anchor: Curve, curve: Curve) -> float:
    """Bjontegaard's mean difference in rate at equal quality, in percent; negative where `curve` is smaller.

    Log rate is interpolated by PCHIP over the range of quality that both cover. NaN if there is none.
    """
    return 100 * (mean_ratio(_front(anchor), _front(curve)) - 1)


def mean_ratio(anchor: Curve, curve: Curve) -> float:
    """The geometric mean of one curve's cost (rate or time) over the other's, across the qualities that both cover."""
    from scipy.interpolate import PchipInterpolator

    costs = [{quality: cost for cost, quality in points if math.isfinite(quality)} for points in (anchor, curve)]
    if min(map(len, costs)) < 2:
        return math.nan
    low, high = max(map(min, costs)), min(map(max, costs))
    if low >= high:
        return math.nan
    anchor_area, area = (
        PchipInterpolator(sorted(cost), np.log([cost[quality] for quality in sorted(cost)])).integrate(low, high)
        for cost in costs
    )
    return math.exp((area - anchor_area) / (high - low))


def _front(curve: Curve) -> Curve:
    """The points that no cheaper point beats, by rising quality."""
    points: list[tuple[float, float]] = []
    for rate, quality in sorted(curve, key=lambda point: (point[0], -point[1])):
        if math.isfinite(quality) and (not points or quality > points[-1][1]):
            points.append((rate, quality))
    return points

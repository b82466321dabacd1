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
    from scipy.interpolate import PchipInterpolator

    fronts = _front(anchor), _front(curve)
    if min(map(len, fronts)) < 2:
        return math.nan
    low, high = max(front[0, 1] for front in fronts), min(front[-1, 1] for front in fronts)
    if low >= high:
        return math.nan
    anchor_area, area = (PchipInterpolator(front[:, 1], np.log(front[:, 0])).integrate(low, high) for front in fronts)
    return 100 * math.expm1((area - anchor_area) / (high - low))


def _front(curve: Curve) -> NDArray[np.float64]:
    """The points that no cheaper point beats, by rising quality."""
    points: list[tuple[float, float]] = []
    for rate, quality in sorted(curve, key=lambda point: (point[0], -point[1])):
        if math.isfinite(quality) and (not points or quality > points[-1][1]):
            points.append((rate, quality))
    return np.array(points)

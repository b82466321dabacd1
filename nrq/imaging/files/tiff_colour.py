"""TIFF's colour models that a frame does not have -> RGB."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.imaging import arrays
from nrq.imaging.tags.directories import RATIONAL, Directory

WHITE_POINT, COEFFICIENTS, REFERENCE_RANGES = 318, 529, 532
D50, D65 = [0.3457, 0.3585], [0.3127, 0.3290]  # Lab's white in Photoshop and ICC profiles, and sRGB's
XYZ_TO_SRGB = np.array([[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]])
BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def from_palette(indices: NDArray[Any], colormap: NDArray[Any], depth: int) -> NDArray[Any]:
    """Palettes have 16 bits, but nearly all were widened from 8, by 257 or 256, or never widened at all."""
    palette = colormap.T
    scale = 1 if palette.max() < 256 else next((scale for scale in (257, 256) if not (palette % scale).any()), None)
    if scale:
        palette = (palette // scale).astype(np.uint8)
    samples: NDArray[Any] = palette[indices[..., 0]]
    if indices.shape[2] > 1:
        samples = np.dstack([samples, arrays.rescale(indices[..., 1], depth, 8 * palette.itemsize)])
    return samples


def convert_ycbcr(samples: NDArray[Any], depth: int, tags: Directory) -> None:
    """In place, by section 21 of TIFF 6.0."""
    peak, middle = (1 << depth) - 1, 1 << (depth - 1)
    red, green, blue = _ratios(tags, COEFFICIENTS, [0.299, 0.587, 0.114])
    black, white = _ratios(tags, REFERENCE_RANGES, [0, peak, middle, peak, middle, peak]).reshape(3, 2).T
    if not black[1:].any():  # some writers state RGB's default, which would leave no negative chroma
        black[1:] = middle
    scale = np.array([peak, middle - 1, middle - 1]) / np.maximum(white - black, 1)
    to_red, to_blue = np.array([1, 0, 2 - 2 * red]), np.array([1, 2 - 2 * blue, 0])
    matrix = np.stack([to_red, (np.array([1, 0, 0]) - red * to_red - blue * to_blue) / green, to_blue])
    for rows in arrays.strips(samples):
        samples[rows, :, :3] = np.rint((samples[rows, :, :3] - black) * scale @ matrix.T).clip(0, peak)


def _ratios(tags: Directory, tag: int, default: list[float]) -> NDArray[np.float64]:
    numbers = np.array(tags.numbers(tag), float)
    if len(numbers) and tags.entries[tag].kind == RATIONAL:
        numbers = numbers[::2] / np.maximum(numbers[1::2], 1)
    return numbers if len(numbers) == len(default) and numbers.any() else np.array(default, float)


def convert_lab(samples: NDArray[Any], signed: bool, tags: Directory) -> None:
    """To sRGB, in place. CIELab has a and b with a sign, and ICCLab with 128 added."""
    peak, step = np.iinfo(samples.dtype).max, 1 << 8 * (samples.itemsize - 1)
    lightest = peak if signed else 255 * step
    white = _xyz(*_ratios(tags, WHITE_POINT, D50))
    adaptation = np.linalg.inv(BRADFORD) @ np.diag((BRADFORD @ _xyz(*D65)) / (BRADFORD @ white)) @ BRADFORD
    for rows in arrays.strips(samples):
        a, b = (((samples[rows, :, index] ^ (128 * step if signed else 0)) / step - 128) for index in (1, 2))
        y = (samples[rows, :, 0] * (100 / lightest) + 16) / 116
        roots = np.stack([y + a / 500, y, y - b / 200], axis=-1)
        xyz = white * np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * 108 / 841)
        linear = (xyz @ (XYZ_TO_SRGB @ adaptation).T).clip(0, 1)
        shown = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
        samples[rows, :, :3] = np.rint(peak * shown)


def _xyz(x: float, y: float) -> NDArray[np.float64]:
    return np.asarray(np.array([x, y, 1 - x - y]) / max(y, 0.01))

"""What the two papers on noncausal prediction share: their JPEG rival and their Table I."""

import io
from collections.abc import Iterable

import numpy as np
from PIL import Image

from nrq.imaging.metrics import psnr
from scripts.papers.coding import Pixels, Result


def jpeg(pixels: Pixels, bpp: float) -> tuple[float, float, Pixels]:
    """The rate, PSNR and picture of the baseline JPEG file, with optimised tables, whose size is nearest `bpp`."""

    def file(quality: int) -> bytes:
        stream = io.BytesIO()
        Image.fromarray(pixels).save(stream, "JPEG", quality=quality, optimize=True)
        return stream.getvalue()

    data = min(map(file, range(1, 60)), key=lambda data: abs(8 * len(data) / pixels.size - bpp))
    decoded = np.asarray(Image.open(io.BytesIO(data)))
    return 8 * len(data) / pixels.size, psnr(pixels, decoded), decoded


def counted(result: Result) -> float:
    """The rate as the papers count it: indices and selectors."""
    return result.rate(result.info.details["paper_bits"])


def rates(result: Result) -> list[str]:
    return [f"{counted(result):.3f}", f"{result.bpp:.3f}"]


def listed(coefficients: Iterable[float]) -> str:
    return ", ".join(f"{coefficient:.3f}" for coefficient in coefficients)

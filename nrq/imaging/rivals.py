"""Other codecs behind one small class, for `nrq compare` and the benchmark. Each codes on one thread."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from nrq.imaging import pil

Pixels = NDArray[Any]  # (H, W) or (H, W, C)
HIGHEST_QUALITY = 100


@dataclass(frozen=True)
class Rival:
    name: str
    encode: Callable[[Pixels, float], bytes]  # at a quality from 0 to 100
    decode: Callable[[bytes], Pixels | Image.Image]  # into the library's own form, so that no copy is timed
    ladder: tuple[float, ...] = (HIGHEST_QUALITY,)  # qualities that span about 0.15 to 3 bpp on photographs
    max_depth: int = 8

    def decoded(self, data: bytes, like: Pixels) -> Pixels:
        """With the channels of `like`, since some formats have no grey."""
        result = self.decode(data)
        return np.asarray(result.convert(Image.fromarray(like[:1]).mode)) if isinstance(result, Image.Image) else result

    def reaching(self, pixels: Pixels, measure: Callable[[bytes], float], goal: float) -> tuple[int, bytes, float]:
        """The lowest whole quality whose file measures `goal` or more, or else the highest; its file and measure."""

        @cache
        def attempt(quality: int) -> tuple[int, bytes, float]:
            data = self.encode(pixels, quality)
            return quality, data, measure(data)

        short, enough = -1, HIGHEST_QUALITY + 1
        while enough - short > 1:
            share = 0.5
            if short >= 0 and enough <= HIGHEST_QUALITY:
                share = (goal - attempt(short)[2]) / (attempt(enough)[2] - attempt(short)[2])
            quality = min(max(round(short + share * (enough - short)), short + 1), enough - 1)
            short, enough = (short, quality) if attempt(quality)[2] >= goal else (quality, enough)
        return attempt(min(enough, HIGHEST_QUALITY))


def _pillow_decode(data: bytes) -> Image.Image:
    image = Image.open(io.BytesIO(data))
    image.load()
    return image


def _pillow(name: str, format: str, ladder: tuple[float, ...], **keywords: Any) -> Rival:
    def encode(pixels: Pixels, quality: float) -> bytes:
        return pil.save([Image.fromarray(pixels)], format, **{"quality": round(quality), **keywords})

    return Rival(name, encode, _pillow_decode, ladder)


def _avif_for_psnr(name: str, speed: int, ladder: tuple[float, ...]) -> Rival:
    return _pillow(name, "avif", ladder, speed=speed, subsampling="4:4:4", advanced={"tune": "psnr"}, max_threads=1)


def _jpeg2000(pixels: Pixels, quality: float) -> bytes:
    """It has no quality setting: a quality stands for half as many dB."""
    target = {"quality_mode": "dB", "quality_layers": [max(quality, 1) / 2]}
    return pil.save([Image.fromarray(pixels)], "jpeg2000", irreversible=True, mct=1, no_jp2=True, **target)


def _jxl(name: str, ladder: tuple[float, ...], lossless: bool) -> Rival:
    def encode(pixels: Pixels, quality: float) -> bytes:
        level = None if lossless else round(quality)
        return bytes(imagecodecs.jpegxl_encode(pixels, level, lossless=lossless, effort=7, numthreads=1))

    return Rival(name, encode, lambda data: imagecodecs.jpegxl_decode(data, numthreads=1), ladder, 16)


_AVIF_LADDER = (12, 24, 36, 48, 60, 72, 84)
LOSSY = {
    rival.name: rival
    for rival in (
        _pillow("jpeg", "jpeg", (5, 10, 20, 35, 55, 75, 88), optimize=True),
        _pillow("webp", "webp", (0, 5, 20, 45, 70, 82, 90), method=6),
        Rival("jpeg2000", _jpeg2000, _pillow_decode, (50, 56, 60, 64, 70, 76, 82)),
        _jxl("jxl", (10, 22, 37, 55, 73, 85, 90), lossless=False),
        _pillow("avif-default", "avif", _AVIF_LADDER, max_threads=1),
        _avif_for_psnr("avif", 6, _AVIF_LADDER),
        _avif_for_psnr("avif-s9", 9, _AVIF_LADDER),
        _avif_for_psnr("avif-s8", 8, _AVIF_LADDER),
        _avif_for_psnr("avif-s3", 3, (12, 30, 48, 66, 84)),
    )
}
LOSSLESS = {
    rival.name: rival
    for rival in (
        Rival("png", lambda pixels, _: bytes(imagecodecs.png_encode(pixels, 9)), imagecodecs.png_decode, max_depth=16),
        _pillow("webp", "webp", (80,), lossless=True, exact=True),
        _jxl("jxl", (HIGHEST_QUALITY,), lossless=True),
    )
}

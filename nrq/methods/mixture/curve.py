"""The curve through which samples that are not perceptual, such as linear light or HDR, are coded.

    samples -> lightness, as 16 bits -> the codec -> the decoder's curve -> samples

formats/mixture-output.md, 5 specifies the decoder's side. Its slopes are fitted to the picture's transfer curve, and
the encoder inverts what they make, so a loose fit moves a little error between shades and loses nothing.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from nrq.imaging.transfer import Transfer
from nrq.methods.mixture.header import CURVE_KNOTS, STEPS_PER_OCTAVE, Header
from nrq.methods.protocol import Layout, Samples

PEAK = 65535
SLOPES = np.array([(16 + code % 16) << (code // 16) for code in range(256)])
FITTED_POINTS = 4096

# Headroom squeezes the rest of a picture. The step map takes that for dimness, and so makes up a part of it already.
HEADROOM_POWER = 0.75
WIDE_GAMUT_CHROMA_STEPS = (20, 6)  # taken off, since the same error in such primaries is a larger one of colour


@dataclass(frozen=True, eq=False)
class Curve:
    codes: bytes  # of each segment's slope
    lightness: NDArray[np.uint16]  # of each sample, from 0 at the window's low end to PEAK at its high end
    headroom: float  # how many times the range from black to white the window spans, and at least 1
    wide_gamut: bool

    def perceptual(self, samples: Samples) -> Samples:
        return self.lightness.take(samples, mode="clip")

    def perceptual_layout(self, layout: Layout) -> Layout:
        return replace(layout, depth=16, window=(0, PEAK))

    def refined(self, header: Header) -> Header:
        """With steps that look as the header's own do in sRGB."""
        step = header.step - round(STEPS_PER_OCTAVE * HEADROOM_POWER * np.log2(self.headroom))
        if not self.wide_gamut or len(header.colour) == 1:
            return replace(header, step=step)
        chroma_steps = tuple(own - less for own, less in zip(header.chroma_steps, WIDE_GAMUT_CHROMA_STEPS, strict=True))
        return replace(header, step=step, chroma_steps=chroma_steps)


@lru_cache(maxsize=4)  # a frame's tiles share one
def fitted_curve(transfer: Transfer, depth: int, window: tuple[int, int]) -> Curve | None:
    """None if the whole window looks alike."""
    low, high = window
    places = low + (high - low) * np.linspace(0, 1, FITTED_POINTS) ** 2  # closer where light changes lightness most
    lightness = np.maximum.accumulate(transfer.lightness(places / ((1 << depth) - 1)))
    if lightness[-1] <= lightness[0]:
        return None
    knots = np.array(CURVE_KNOTS)
    heights = np.interp(np.interp(knots, knots[[0, -1]], lightness[[0, -1]]), lightness, places)
    heights[[0, -1]] = window  # a curve may be level at its ends
    codes = _slope_codes(np.diff(heights) / np.diff(knots))
    heights = np.cumsum([0, *(SLOPES[codes] * np.diff(knots))])
    levels = np.interp(np.arange(high + 1), low + (high - low) * heights / heights[-1], knots)
    table = np.rint(levels * (PEAK / knots[-1])).astype(np.uint16)
    return Curve(codes.tobytes(), table, max(float(lightness[-1] - lightness[0]), 1), transfer.wide_gamut)


def _slope_codes(slopes: NDArray[np.float64]) -> NDArray[np.uint8]:
    """Only their ratios count, so the steepest takes the last code."""
    scaled = slopes * (SLOPES[-1] / slopes.max())
    codes: NDArray[np.uint8] = np.searchsorted((SLOPES[:-1] + SLOPES[1:]) / 2, scaled).astype(np.uint8)
    return codes

"""The search for the quality that meets a size or a PSNR.

Log size and PSNR are both close to linear in quality, so the search goes by secants, from drafts first where they are
cheap. Once it has passes on both sides of the target it stays between them, which also copes with steps and dips.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from nrq.codec.passes import Pass
from nrq.methods.protocol import DECIBELS_PER_POINT, LOG_SIZE_PER_POINT, Traits

SIZE_TOLERANCE = 0.02
PSNR_TOLERANCE = 0.1  # dB, which is about 1.5% in size
DRAFT_EXCESS = 1.2  # a draft's size over that of a real pass
DRAFT_SHORTFALL = 0.6  # dB by which its PSNR is lower
MAX_DRAFTS = 3
MAX_PASSES = 24
NEAR = 9  # points of quality within which a draft is trusted to lead to the target
RESOLUTION = 0.02  # points of quality between which there can only be a step


class Coder(Protocol):
    traits: Traits

    def __call__(self, quality: float, *, draft: bool = False, measure: bool = False) -> Pass: ...

    def forget(self) -> None: ...


@dataclass(frozen=True)
class SizeTarget:
    size: int
    pixels: int
    slope = LOG_SIZE_PER_POINT
    measured = False
    safe_end = 0  # the end of the quality range that is most likely to meet it

    def miss(self, result: Pass, draft: bool = False) -> float:
        """How far a pass lies above the middle of the tolerance."""
        size = len(result.data) / (DRAFT_EXCESS if draft else 1)
        return math.log(size) - math.log(max(self.size, 1)) - math.log(1 - SIZE_TOLERANCE / 2)

    def met_by(self, result: Pass) -> bool:
        return len(result.data) <= self.size

    def close_to(self, result: Pass) -> bool:
        return len(result.data) / (1 - SIZE_TOLERANCE) >= self.size

    def merit(self, result: Pass) -> float:
        return len(result.data)

    def refusal(self, nearest: Pass) -> str:
        size = len(nearest.data)
        bpp = math.ceil(8e4 * size / self.pixels + 1e-6) / 1e4
        return f"cannot fit in {self.size} bytes: the smallest possible is {size} bytes ({bpp:.4f} bpp)"


@dataclass(frozen=True)
class PsnrTarget:
    psnr: float
    slope = DECIBELS_PER_POINT
    measured = True
    safe_end = 1

    def miss(self, result: Pass, draft: bool = False) -> float:
        psnr = self.psnr + 10 if math.isinf(result.psnr) else result.psnr + DRAFT_SHORTFALL * draft
        return psnr - self.psnr - PSNR_TOLERANCE / 2

    def met_by(self, result: Pass) -> bool:
        return result.psnr >= self.psnr

    def close_to(self, result: Pass) -> bool:
        return result.psnr <= self.psnr + PSNR_TOLERANCE

    def merit(self, result: Pass) -> float:
        return -len(result.data)

    def refusal(self, nearest: Pass) -> str:
        highest = math.floor(100 * nearest.psnr) / 100
        return f"cannot reach {self.psnr:g} dB: the highest possible is {highest:.2f} dB, short of coding losslessly"


Target = SizeTarget | PsnrTarget


class _Point(NamedTuple):
    quality: float
    miss: float


def search(coder: Coder, target: Target) -> Pass:
    """A pass that meets the target, within its tolerance where the method's knob allows; failing that, the nearest."""
    quality, slope = coder.traits.default_quality, target.slope * coder.traits.steepness
    if coder.traits.drafts:
        quality, slope = _estimate_from_drafts(coder, target, quality, slope)
    points: list[_Point] = []
    best = None
    while len(points) < MAX_PASSES:
        result = coder(quality, measure=target.measured)
        if target.met_by(result):
            if target.close_to(result):
                return result
            best = max(best or result, result, key=target.merit)
        points.append(_Point(quality, target.miss(result)))
        slope = _slope(points, slope)
        quality = _next_quality(points, slope, coder.traits.quality_range)
        if any(abs(quality - point.quality) < RESOLUTION / 4 for point in points):
            break
    if best:
        return best
    coder.forget()  # a refusal must name a figure that a second try will meet, whatever passes that one makes
    return coder(coder.traits.quality_range[target.safe_end], measure=target.measured)


def _estimate_from_drafts(coder: Coder, target: Target, quality: float, slope: float) -> tuple[float, float]:
    """The quality for the first real pass, and the slope there."""
    points: list[_Point] = []
    for _ in range(MAX_DRAFTS):
        points.append(_Point(quality, target.miss(coder(quality, draft=True, measure=target.measured), draft=True)))
        slope = _slope(points, slope)
        quality = _clamp(quality - points[-1].miss / slope, *coder.traits.quality_range)
        if abs(quality - points[-1].quality) < NEAR:
            break
    return quality, slope


def _slope(points: list[_Point], previous: float) -> float:
    """The secant through the last two points. On a flat stretch or a dip it falls, so that the strides lengthen."""
    if len(points) < 2:
        return previous
    before, last = points[-2:]
    return max((last.miss - before.miss) / (last.quality - before.quality), previous / 4)


def _next_quality(points: list[_Point], slope: float, quality_range: tuple[float, float]) -> float:
    last = points[-1]
    guess = last.quality - math.copysign(max(abs(last.miss) / slope, RESOLUTION / 2), last.miss)
    opposite = [point.quality for point in points if (point.miss > 0) != (last.miss > 0)]
    if not opposite:
        return _clamp(guess, *quality_range)
    low, high = sorted((last.quality, min(opposite, key=lambda quality: abs(quality - last.quality))))
    if high - low < RESOLUTION:
        return last.quality
    converging = len(points) < 3 or abs(last.miss) < 0.7 * min(abs(point.miss) for point in points[:-1])
    return guess if converging and low + RESOLUTION / 4 < guess < high - RESOLUTION / 4 else (low + high) / 2


def _clamp(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)

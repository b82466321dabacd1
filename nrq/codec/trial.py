"""How a new codebook fares against the built-in one, on pictures that it was not trained on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from nrq.codec.options import EncodeOptions
from nrq.codec.passes import PictureCoder
from nrq.codec.sources import Loader
from nrq.errors import CodebookError, OptionError
from nrq.imaging.metrics import bd_rate
from nrq.imaging.picture import Frame, Picture

CROP_SIDE = 512
QUALITY_OFFSETS = (-25, -5, 15)  # from the method's default


@dataclass(frozen=True)
class Verdict:
    """On one part of a codebook."""

    part: str
    kept: bool
    percent_smaller: float | None  # than with the parts kept before it; None if it was not tried
    remark: str = ""  # why it was not tried


@dataclass(frozen=True)
class Report:
    trained_on: int
    set_aside: int
    percent_smaller: float | None  # at equal PSNR; negative if larger; None if it could not be measured
    summary: str  # all of this, in words
    parts: tuple[Verdict, ...] = ()
    pays_after: int | None = None  # so many pictures have saved the codebook's own size


@dataclass(frozen=True)
class Trial:
    """Encodes a picture with both codebooks, and gives the per cent by which the new one's files are smaller."""

    builtin: EncodeOptions
    new: EncodeOptions

    def __call__(self, loader: Loader) -> float:
        picture = Picture((_middle(loader.frame()),))
        try:
            return -bd_rate(_curve(picture, self.builtin), _curve(picture, self.new))
        except (CodebookError, OptionError):
            return math.nan  # the settings suit only one of the two, which must not cost the user the new one


def report(trained_on: int, set_aside: int, gains: Sequence[float] | None) -> Report:
    """`gains` is None where there is no built-in codebook."""
    measured = [gain for gain in gains or () if math.isfinite(gain)]
    percent = round(sum(measured) / len(measured), 2) if measured else None
    aside = f"The {counted_pictures(set_aside)} set aside"
    if not set_aside:
        outcome = "That is too few to set any aside for a comparison."
    elif gains is None:
        outcome = "There is no built-in codebook for these settings to compare with."
    elif percent is None:
        outcome = f"{aside} could not be coded at the same PSNR with both this codebook and the built-in one."
    elif percent >= 0.05:
        outcome = f"{aside} became {percent:.1f}% smaller than with the built-in codebook, at equal PSNR."
    else:
        outcome = f"{aside} did not get smaller: {abs(percent):.1f}% larger than with the built-in codebook."
    return Report(trained_on, set_aside, percent, f"Trained on {counted_pictures(trained_on)}. {outcome}")


def counted_pictures(count: int) -> str:
    return "1 picture" if count == 1 else f"{count} pictures"


def _middle(frame: Frame) -> Frame:
    top, left = (max(0, side - CROP_SIDE) // 2 for side in frame.samples.shape[:2])
    return replace(frame, samples=frame.samples[top : top + CROP_SIDE, left : left + CROP_SIDE, : frame.colour.value])


def _curve(picture: Picture, options: EncodeOptions) -> list[tuple[float, float]]:
    coder = PictureCoder(picture, options)
    qualities = (min(max(coder.traits.default_quality + offset, 0), 100) for offset in QUALITY_OFFSETS)
    passes = (coder(quality, measure=True) for quality in qualities)
    return [(len(result.data), result.psnr) for result in passes]

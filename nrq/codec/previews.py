"""Making a file's preview: the largest small version of the first frame that its share of the bytes can pay for."""

import math
import sys
from dataclasses import replace
from functools import cached_property

from nrq.codec import alpha, targets
from nrq.codec.options import DEFAULT_EFFORT, EncodeOptions
from nrq.codec.passes import Pass, PictureCoder
from nrq.codec.shrinking import fitted, shrunk
from nrq.codec.stripping import stripped
from nrq.container import preview
from nrq.imaging.picture import Frame, Metadata, Picture
from nrq.methods.protocol import LOG_SIZE_PER_POINT

DEFAULT_ABOVE_PIXELS = 2_000_000
SHARE = 0.015  # of the file
SIDES = (512, 384, 256, 192, 128, 96, 64, 32)
LEAST_BITS_PER_PIXEL = 0.3  # a side is not tried with less
BEST_QUALITY, WORST_QUALITY = 50, 25
MOST_EFFORT = 3
AIM = 0.95  # of the budget, so that a second try is usually the last
# A preview that was asked for gets this much, but no more than this share of a size target.
ASKED_BYTES, ASKED_SHARE, ASKED_SIDE = 4000, 0.25, 256


class Previews:
    """Adds a preview to the files of one picture, if the options call for one."""

    def __init__(self, picture: Picture, options: EncodeOptions) -> None:
        self._picture, self._options = picture, options
        height, width = picture.frames[0].samples.shape[:2]
        self._full_size = width, height
        self._is_asked = bool(options.preview)
        self._is_usual = options.preview is not False and options.is_lossy and width * height > DEFAULT_ABOVE_PIXELS

    def added_to(self, result: Pass) -> Pass:
        return self._with(result, self._for_file(len(result.data), ASKED_BYTES))

    def search(self, coder: PictureCoder, target: targets.SizeTarget) -> Pass:
        """Sets the preview's bytes aside first. Where the picture cannot spare them, the preview gives way."""
        expected = min(target.size, sys.maxsize)  # a larger integer may not fit in a float
        allowance = min(ASKED_BYTES, ASKED_SHARE * expected)
        inner = self._for_file(expected * (1 - targets.SIZE_TOLERANCE) * (1 - SHARE), allowance)
        result = targets.search(coder, replace(target, size=target.size - self._cost(inner)))
        size = len(result.data) + self._cost(inner)
        if size > target.size:
            inner = self._smallest() if self._is_asked else None
        elif not self._is_asked and self._cost(inner) > SHARE * size:  # the picture had no use for so many bytes
            inner = self._for_file(len(result.data), allowance)
        return self._with(result, inner)

    def _with(self, result: Pass, inner: bytes | None) -> Pass:
        return replace(result, data=preview.add(result.data, inner, self._full_size)) if inner else result

    def _cost(self, inner: bytes | None) -> int:
        return preview.added_bytes(inner, self._full_size) if inner else 0

    def _for_file(self, size: float, allowance: float) -> bytes | None:
        """`size` is the file's without a preview."""
        inner = self._within(size * SHARE / (1 - SHARE), SIDES[0]) if self._is_usual else None
        if inner or not self._is_asked:
            return inner
        return self._within(allowance, ASKED_SIDE) or self._smallest()

    def _smallest(self) -> bytes:
        return self._coded(shrunk(self._largest, SIDES[-1]), WORST_QUALITY)

    def _within(self, budget: float, longest: int) -> bytes | None:
        slope = LOG_SIZE_PER_POINT * EncodeOptions().row.method.traits.steepness
        for side in SIDES:
            if side > longest or 8 * budget < LEAST_BITS_PER_PIXEL * math.prod(fitted(*self._full_size, side)):
                continue
            frame, quality = shrunk(self._largest, side), float(BEST_QUALITY)
            while quality >= WORST_QUALITY:
                inner = self._coded(frame, quality)
                if self._cost(inner) <= budget:
                    return inner
                quality -= math.log(self._cost(inner) / (AIM * budget)) / slope
        return None

    @cached_property
    def _largest(self) -> Frame:
        return shrunk(self._picture.frames[0], SIDES[0])

    def _coded(self, frame: Frame, quality: float) -> bytes:
        """With the built-in codebook, so that it opens anywhere."""
        options = EncodeOptions(effort=min(self._options.effort or DEFAULT_EFFORT, MOST_EFFORT), threads=1)
        if alpha.may_be_lossy(options.row):
            options = replace(options, alpha_quality=quality)
        colour = stripped(self._picture.metadata)
        own = Metadata(exif=colour.exif)  # the rest is in the file that holds it
        return PictureCoder(Picture((frame,), own), options, colour_metadata=colour)(quality).data

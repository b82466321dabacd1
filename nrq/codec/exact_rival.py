"""The exact file that stands against a lossy one, which it beats for flat drawings and many GIFs."""

import math
from dataclasses import replace

from nrq.codec import hidden_colour
from nrq.codec.flatness import is_partly_in_sheets, least_exact_size
from nrq.codec.options import EncodeOptions
from nrq.codec.passes import Pass, PictureCoder
from nrq.codec.previews import Previews
from nrq.imaging.picture import Picture

LEFT_BY_SHEETS = 1 / 4  # a low guess at the share of a picture's bytes that sheets leave, where they only resemble it


class ExactRival:
    """It is begun only if it stands a chance, and given up once it has lost."""

    def __init__(self, picture: Picture, options: EncodeOptions) -> None:
        self._picture, self._options = picture, options.for_exact_rival()
        self._keeps_hidden_colour = options.keeps_hidden_colour
        self._least_size = self._guess()

    def within(self, size: float) -> Pass | None:
        if size < self._least_size:
            return None
        coder = PictureCoder(self._picture, self._options, keeps_hidden_colour=self._keeps_hidden_colour)
        result = coder.within(coder.traits.default_quality, size)
        result = result and Previews(self._picture, self._options).added_to(result)
        if result and len(result.data) <= size:
            return replace(result, psnr=math.inf)
        self._least_size = len(result.data) if result else size + 1
        return None

    def _guess(self) -> float:
        """From the first frame alone, as the others may cost next to nothing."""
        frame = sample = self._picture.frames[0]
        if frame.has_alpha and not self._keeps_hidden_colour:
            sample = hidden_colour.flattened_sample(frame)
        size = least_exact_size(sample) * frame.samples.size / sample.samples.size
        if not (self._options.codebook and (model := self._options.job().model)):
            return size
        return 0 if is_partly_in_sheets(frame, model) else size * LEFT_BY_SHEETS

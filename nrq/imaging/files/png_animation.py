"""APNG's frame controls, and the canvas on which its partial frames become whole ones."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrq.imaging.arrays import without_idle_alpha
from nrq.imaging.picture import Frame
from nrq.imaging.spool import spooled

CONTROL_LAYOUT = ">IIIIIHHBB"
DISPOSE_BACKGROUND, DISPOSE_PREVIOUS = 1, 2


class Control(NamedTuple):
    """An fcTL chunk."""

    sequence: int
    width: int
    height: int
    left: int
    top: int
    delay_numerator: int
    delay_denominator: int
    dispose: int = 0
    blend: int = 0

    @classmethod
    def parse(cls, content: bytes) -> "Control":
        return cls(*struct.unpack(CONTROL_LAYOUT, content))

    def pack(self) -> bytes:
        return struct.pack(CONTROL_LAYOUT, *self)


def compose(width: int, height: int, patches: Iterable[tuple[Control, Frame]]) -> tuple[Frame, ...]:
    """Whole frames, at the patches' depth. They have alpha if the patches do, or if any leaves the canvas bare."""
    return without_idle_alpha(spooled(_paint(width, height, patches)))


def _paint(width: int, height: int, patches: Iterable[tuple[Control, Frame]]) -> Iterator[Frame]:
    canvas = None
    for control, patch in patches:
        peak = (1 << patch.depth) - 1
        samples = patch.samples
        if not patch.has_alpha:
            samples = np.pad(samples, ((0, 0), (0, 0), (0, 1)), constant_values=peak)
        if canvas is None:
            canvas = np.zeros((height, width, samples.shape[2]), samples.dtype)
        region = np.s_[control.top : control.top + control.height, control.left : control.left + control.width]
        shown = canvas.copy()
        shown[region] = _over(samples, canvas[region], peak) if control.blend else samples
        duration = Fraction(control.delay_numerator, control.delay_denominator or 100)
        yield replace(patch, samples=shown, duration=duration)
        if control.dispose != DISPOSE_PREVIOUS:
            canvas[region] = 0 if control.dispose == DISPOSE_BACKGROUND else shown[region]


def _over(front: NDArray[Any], back: NDArray[Any], peak: int) -> NDArray[Any]:
    front_share = front[..., -1:] / peak
    back_share = back[..., -1:] / peak * (1 - front_share)
    alpha = front_share + back_share
    colour = (front[..., :-1] * front_share + back[..., :-1] * back_share) / np.where(alpha > 0, alpha, 1)
    return np.where(front_share > 0, np.rint(np.dstack([colour, alpha * peak])), back)

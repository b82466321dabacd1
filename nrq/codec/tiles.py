"""Coding all the parts of one tile, at any quality."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nrq.codec import hidden_colour
from nrq.codec.alpha import AlphaCoder
from nrq.codec.parts import Group
from nrq.container.grid import Box
from nrq.imaging.metrics import squared_error
from nrq.methods.protocol import (
    DECIBELS_PER_POINT,
    LOG_SIZE_PER_POINT,
    Coded,
    Job,
    Method,
    Samples,
    Takes,
    TileEncoder,
)

LOG_SIZE_PER_LOG_ERROR = LOG_SIZE_PER_POINT / DECIBELS_PER_POINT * 10 / math.log(10)
SMOOTH_ALLOWANCE = 0.2  # in log size: drafts flatter a flat fill, which also leaves a fringe when a viewer scales it
NEGLIGIBLE_ERROR = 0.25 / 255**2  # for each pixel, in units of the window


@dataclass(frozen=True)
class FramePlan:
    """What the tiles of a frame share."""

    method: Method[Any, Any]
    groups: list[Group]
    alpha: AlphaCoder
    boost: float  # points of quality to add
    drops_hidden_colour: bool


class TileCoder:
    def __init__(self, samples: Samples, box: Box, plan: FramePlan, job: Job[Any, Any]) -> None:
        self._samples, self._box, self._plan, self._job = samples, box, plan, job
        self._colours = [group for group in plan.groups if not group.is_alpha]
        self._alpha: bytes | None = None
        self._is_smoothed: bool | None = None
        self._encoders: list[list[TileEncoder]] = []  # by group and part

    def code(self, quality: float, draft: bool, measure: bool, keep: bool) -> tuple[tuple[bytes, ...], float]:
        """The payloads, and the sum of squared errors in units of the peak."""
        encoders = self._encoders or self._new_encoders(self._to_code())
        if keep:
            self._encoders = encoders
        payloads, error = [], 0.0
        for group, parts in zip(self._colours, self._coded(encoders, quality, draft), strict=True):
            payloads += [part.payload for part in parts]
            if measure:
                decoded = group.join([part.reconstruction() for part in parts])
                error += squared_error(self._samples[..., group.channels], decoded) / ((1 << group.depth) - 1) ** 2
        if (last := self._plan.groups[-1]).is_alpha:
            payloads.append(self._alpha_payload(last))
        return tuple(payloads), error

    def forget(self) -> None:
        self._encoders = []

    def _coded(self, encoders: list[list[TileEncoder]], quality: float, draft: bool) -> list[list[Coded]]:
        quality = min(quality + self._plan.boost, self._plan.method.traits.quality_range[1])
        return [[encoder(quality, draft) for encoder in of_group] for of_group in encoders]

    def _new_encoders(self, samples: Samples) -> list[list[TileEncoder]]:
        return [
            [
                self._plan.method.encoder(part, group.layout(self._box), replace(self._job, chroma=index > 0))
                for index, part in enumerate(group.split(samples))
            ]
            for group in self._colours
        ]

    def _alpha_payload(self, group: Group) -> bytes:
        if self._alpha is None:
            self._alpha = self._plan.alpha.encode(
                self._samples[..., group.channels], group.layout(self._box), self._job
            )
        return self._alpha

    def _to_code(self) -> Samples:
        """The samples, with the cheaper stand-in for any hidden colour. Only the choice is kept, to save memory."""
        samples, traits = self._samples, self._plan.method.traits
        if not self._plan.drops_hidden_colour or samples[..., -1].all():
            return samples
        if traits.takes is Takes.CHANNELS or self._is_smoothed is False or not samples[..., -1].any():
            return hidden_colour.flattened(samples, blank=self._colours[0].window[0])
        smooth = hidden_colour.smoothed(samples)
        if self._is_smoothed or not traits.drafts:
            return smooth
        flat = hidden_colour.flattened(samples)
        self._is_smoothed = np.array_equal(smooth, flat) or (
            self._draft_cost(smooth) < self._draft_cost(flat) + SMOOTH_ALLOWANCE
        )
        return smooth if self._is_smoothed else flat

    def _draft_cost(self, samples: Samples) -> float:
        """The log of the size that they would have at some fixed error in what is visible."""
        coded = self._coded(self._new_encoders(samples), self._plan.method.traits.default_quality, draft=True)
        visible, size, error = samples[..., -1:] > 0, 1, 0.0
        for group, parts in zip(self._colours, coded, strict=True):
            decoded = group.join([part.reconstruction() for part in parts])
            size += sum(len(part.payload) for part in parts)
            error += squared_error(samples[..., group.channels] * visible, decoded * visible)
        low, high = self._colours[0].window
        mean_error = error / (high - low) ** 2 / np.count_nonzero(visible)
        return math.log(size) + LOG_SIZE_PER_LOG_ERROR * math.log(mean_error + NEGLIGIBLE_ERROR)

"""Coding all the parts of one tile, through a run of frames, at any quality.

    frame's samples -> stand-ins for hidden colour -> encoder -> payload -> decoder -> memory, for the next frame's

The memory is the decoder's own, so errors cannot build up.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice, takewhile
from typing import Any, NamedTuple

import numpy as np

from nrq.codec import hidden_colour
from nrq.codec.alpha import AlphaCoder, CodedPart
from nrq.codec.parts import Group
from nrq.container.grid import Box
from nrq.imaging import spool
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
from nrq.native import cancellation
from nrq.native.payload import Memory

LOG_SIZE_PER_LOG_ERROR = LOG_SIZE_PER_POINT / DECIBELS_PER_POINT * 10 / math.log(10)
SMOOTH_ALLOWANCE = 0.2  # in log size: drafts flatter a flat fill, which also leaves a fringe when a viewer scales it
NEGLIGIBLE_ERROR = 0.25 / 255**2  # for each pixel, in units of the window
LOOKAHEAD = 16  # frames


@dataclass(frozen=True)
class FramePlan:
    """What the tiles of a frame share."""

    samples: Samples
    boxes: list[Box]
    groups: list[Group]
    job: Job[Any, Any]
    alpha: AlphaCoder
    boost: float  # points of quality to add
    drops_hidden_colour: bool
    is_fleeting: bool  # it is played, not looked at as a page or a slide is

    @property
    def colours(self) -> list[Group]:
        return [group for group in self.groups if not group.is_alpha]


class Request(NamedTuple):
    """What a pass asks of every tile."""

    quality: float
    draft: bool = False
    measure: bool = False
    spend: Callable[[int], None] | None = None  # is told the bytes of each frame's tile, and may give up


class CodedTile(NamedTuple):
    parts: list[CodedPart]
    error: float  # the sum of squares, in units of the peak, where it was asked for


class _Tile(NamedTuple):
    """One frame's."""

    plan: FramePlan
    box: Box
    samples: Samples
    later: list[Sequence[Samples]]  # by group
    earlier: Samples | None = None  # the frame before's samples, with their stand-ins


class TileCoder:
    """Only a still picture's encoders are worth keeping from pass to pass: each frame's would add up."""

    def __init__(self, method: Method[Any, Any], run: Sequence[FramePlan], index: int, keeps_encoders: bool) -> None:
        self._method, self._run, self._index, self._keeps_encoders = method, run, index, keeps_encoders
        self._alphas: list[CodedPart] = []  # by frame, and the same in every pass
        self._is_smoothed: bool | None = None
        self._encoders: list[list[TileEncoder]] = []  # by group and part

    def code(self, request: Request) -> list[CodedTile]:
        """For each frame of the run."""
        memories = [Memory() if len(self._run) > 1 else None for _ in self._run[0].groups]
        results: list[CodedTile] = []
        earlier = None
        for fresh, stand_ins in self._with_stand_ins():
            cancellation.check()
            tile = fresh._replace(earlier=earlier)
            if not (encoders := self._encoders):
                earlier = self._to_code(tile, stand_ins)
                encoders = self._new_encoders(tile, earlier, memories)
            parts, error = self._code_colours(tile, encoders, memories, request)
            if tile.plan.groups[-1].is_alpha:
                if len(self._alphas) == len(results):
                    self._alphas.append(self._code_alpha(tile, memories[-1]))
                parts.append(self._alphas[len(results)])
            results.append(CodedTile(parts, error))
            spool.release(tile.samples)
            if request.spend:
                request.spend(sum(len(part.payload) for part in parts))
        return results

    def forget(self) -> None:
        self._encoders = []

    def _with_stand_ins(self) -> Iterator[tuple[_Tile, hidden_colour.StandIns]]:
        for (_, window), tiles in groupby(self._tiles(), key=lambda tile: (tile.box, tile.plan.groups[0].window)):
            stand_ins = hidden_colour.StandIns(blank=window[0])
            yield from ((tile, stand_ins) for tile in tiles)

    def _tiles(self) -> Iterator[_Tile]:
        """Each with the parts of those after it that have its size."""
        boxes = [plan.boxes[self._index] for plan in self._run]
        views = [plan.samples[box.slices()] for plan, box in zip(self._run, boxes, strict=True)]
        groups = self._run[0].groups
        coming = (
            (box, [group.split(view)[0] for group in groups]) for box, view in zip(boxes[1:], views[1:], strict=True)
        )
        ahead = deque(islice(coming, LOOKAHEAD))
        for plan, box, view in zip(self._run, boxes, views, strict=True):
            alike = [parts for _, parts in takewhile(lambda later: later[0] == box, ahead)]  # noqa: B023
            yield _Tile(plan, box, view, [[parts[number] for parts in alike] for number in range(len(groups))])
            if ahead:
                ahead.popleft()
                ahead.extend(islice(coming, 1))

    def _code_colours(
        self, tile: _Tile, encoders: list[list[TileEncoder]], memories: Sequence[Memory | None], request: Request
    ) -> CodedTile:
        if self._keeps_encoders:
            self._encoders = encoders
        coded = self._coded(encoders, request.quality + tile.plan.boost, request.draft)
        error = 0.0
        for group, parts, memory in zip(tile.plan.colours, coded, memories, strict=False):
            if memory and (request.measure or tile.plan is not self._run[-1]):
                decoded = [self._method.decode(parts[0].payload, group.layout(tile.box, memory), tile.plan.job.model)]
            elif request.measure:
                decoded = [part.reconstruction() for part in parts]
            if request.measure:
                squares = squared_error(tile.samples[..., group.channels], group.join(decoded))
                error += squares / ((1 << group.depth) - 1) ** 2
        return CodedTile([CodedPart(part.payload, part.follows) for parts in coded for part in parts], error)

    def _code_alpha(self, tile: _Tile, memory: Memory | None) -> CodedPart:
        group = tile.plan.groups[-1]
        job = self._job(tile, group, tile.later[-1])
        return tile.plan.alpha.encode(tile.samples[..., group.channels], group.layout(tile.box, memory), job)

    def _coded(self, encoders: list[list[TileEncoder]], quality: float, draft: bool) -> list[list[Coded]]:
        quality = min(quality, self._method.traits.quality_range[1])
        return [[encoder(quality, draft) for encoder in of_group] for of_group in encoders]

    def _new_encoders(
        self, tile: _Tile, samples: Samples, memories: Sequence[Memory | None]
    ) -> list[list[TileEncoder]]:
        return [
            [
                self._method.encoder(
                    part, group.layout(tile.box, memory), self._job(tile, group, later, chroma=index > 0)
                )
                for index, part in enumerate(group.split(samples))
            ]
            for group, memory, later in zip(tile.plan.colours, memories, tile.later, strict=False)
        ]

    def _job(self, tile: _Tile, group: Group, later: Sequence[Samples], chroma: bool = False) -> Job[Any, Any]:
        earlier = None if tile.earlier is None else group.split(tile.earlier)[0]
        run_length = len(self._run) if tile.plan.is_fleeting else 1
        return replace(tile.plan.job, later=later, earlier=earlier, run_length=run_length, chroma=chroma)

    def _to_code(self, tile: _Tile, stand_ins: hidden_colour.StandIns) -> Samples:
        """The samples, with the cheaper stand-in for any hidden colour. Only the choice is kept, to save memory."""
        samples = tile.samples
        if not tile.plan.drops_hidden_colour or samples[..., -1].all():
            return samples
        if self._method.traits.takes is Takes.CHANNELS or self._is_smoothed is False or not samples[..., -1].any():
            return stand_ins.flat(samples)
        smooth = stand_ins.smooth(samples)
        if self._is_smoothed or not self._method.traits.drafts:
            return smooth
        flat = stand_ins.flat(samples)
        self._is_smoothed = np.array_equal(smooth, flat) or (
            self._draft_cost(tile, smooth) < self._draft_cost(tile, flat) + SMOOTH_ALLOWANCE
        )
        return smooth if self._is_smoothed else flat

    def _draft_cost(self, tile: _Tile, samples: Samples) -> float:
        """The log of the size that they would have on their own, at some fixed error in what is visible."""
        colours = tile.plan.colours
        encoders = self._new_encoders(
            tile._replace(later=[()] * len(colours), earlier=None, plan=replace(tile.plan, is_fleeting=False)),
            samples,
            [None] * len(colours),
        )
        coded = self._coded(encoders, self._method.traits.default_quality + tile.plan.boost, draft=True)
        visible, size, error = samples[..., -1:] > 0, 1, 0.0
        for group, parts in zip(colours, coded, strict=True):
            decoded = group.join([part.reconstruction() for part in parts])
            size += sum(len(part.payload) for part in parts)
            error += squared_error(samples[..., group.channels] * visible, decoded * visible)
        low, high = colours[0].window
        mean_error = error / (high - low) ** 2 / np.count_nonzero(visible)
        return math.log(size) + LOG_SIZE_PER_LOG_ERROR * math.log(mean_error + NEGLIGIBLE_ERROR)

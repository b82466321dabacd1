"""One tile's encoder, which keeps its tree and classes for later passes at nearby qualities."""

from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nrq.container.fields import string
from nrq.methods.mixture import efforts
from nrq.methods.mixture.animation import Outlook, renewals
from nrq.methods.mixture.content import screen_tools_pay
from nrq.methods.mixture.eye import MAP_SIDE, Seams
from nrq.methods.mixture.header import HAS_CURVE, Grain, Header, with_output_tools
from nrq.methods.mixture.model import GENERATION, Model
from nrq.methods.mixture.settings import Settings
from nrq.methods.mixture.tuning import FOR_PSNR, STEP_PER_QUALITY, TunedTile, tuned
from nrq.methods.protocol import Coded, Job, Layout, Samples
from nrq.native.mixture import decoding, encoding, references
from nrq.native.mixture.references import Recollection

if TYPE_CHECKING:
    from nrq.methods.mixture.curve import Curve

REUSE_REACH = 8  # points of quality over which a plan stays good
FRAMES_PER_SCREEN_TRIAL = 8
COARSEST = -30  # the quality at which nothing is worth mending


class Encoder:
    def __init__(self, samples: Samples, layout: Layout, job: Job[Settings, Model], model: Model) -> None:
        self._samples, self._layout, self._job, self._model = samples, layout, job, model
        self._outlook = Outlook(samples, layout, job.earlier, job.later)
        self._tile: TunedTile | None = None
        self._plan: NDArray[Any] | None = None
        self._planned_quality = 0.0

    def __call__(self, quality: float, draft: bool = False) -> Coded:
        tile = self._tuned(quality)
        follows = tile.header.renewals is not None
        task = self._task(tile, quality, draft)
        if not draft and abs(quality - self._planned_quality) <= REUSE_REACH:
            task = replace(task, plan=self._plan)
        measures_grain = self._job.grain and not (draft or follows)
        clean = np.empty(tile.samples.shape, tile.samples.dtype) if measures_grain else None
        streams = encoding.encode(self._model.prices, task, clean)
        grain = None if clean is None else self._grain(tile, clean)
        header = task.header if follows else with_output_tools(task.header, self._curve_codes, grain)
        payload = header + string(streams.levels) + streams.flags
        if not draft and task.plan is None:
            self._plan, self._planned_quality = streams.plan, quality
        # Decoding is so quick that keeping the encoder's own pixels would not be worth their memory.
        return Coded(
            payload, partial(decoding.decode, self._model.native, payload, self._layout.native, GENERATION), follows
        )

    def _task(self, tile: TunedTile, quality: float, draft: bool) -> encoding.Task:
        header, outlook = tile.header, self._outlook
        follows, search = header.renewals is not None, efforts.SEARCHES[self._job.effort]
        if follows and outlook.is_repeat:
            return replace(tile.task(COARSEST, efforts.SEARCHES[1]), unchanged=outlook.unchanged)
        if draft:
            search = efforts.SEARCHES[1] if header.screen_tools or header.refers or follows else efforts.DRAFT
        step, tolerance = round(tile.step(quality)), None
        if self._job.run_length > 1:
            tolerance = outlook.tolerance(step, self._job.run_length, follows)
            if not (header.screen_tools or self._curve):
                tile = replace(tile, samples=outlook.steadied(step))
        return replace(tile.task(quality, search, tolerance), unchanged=outlook.unchanged if follows else None)

    @property
    def _curve_codes(self) -> bytes | None:
        return self._curve.codes if self._curve else None

    @cached_property
    def _curve(self) -> "Curve | None":
        if self._job.transfer is None or self._job.tune == "psnr":
            return None
        from nrq.methods.mixture.curve import fitted_curve

        return fitted_curve(self._job.transfer, self._layout.depth, self._layout.window)

    def _tuned(self, quality: float) -> TunedTile:
        """The first pass settles it. Perceptual samples are quick to make again, so they are not kept."""
        samples, layout = self._samples, self._layout
        if self._curve:
            samples, layout = self._curve.perceptual(samples), self._curve.perceptual_layout(layout)
        if self._tile is None:
            before = self._frame_before()
            is_related = before is not None and not self._outlook.is_new_scene(
                round(FOR_PSNR.step - STEP_PER_QUALITY * quality)
            )
            screen_tools = self._uses_screen_tools(samples, layout, quality, before if is_related else None)
            tile = tuned(samples, layout, self._job.tune, screen_tools)
            header = self._curve.refined(tile.header) if self._curve else tile.header
            # Pages share glyphs even where no square of them matches.
            header = self._referring(
                header, before if is_related or (screen_tools and before and before.screen_tools) else None
            )
            self._tile = replace(tile, samples=self._samples, header=header, seams=self._seams())
        return replace(self._tile, samples=samples)

    def _frame_before(self) -> Recollection | None:
        """Unless its planes mean other samples than this one's would."""
        before = references.recall(self._layout.memory)
        if before is None or (before.layout.low, before.layout.high) != self._layout.window:
            return None
        return before if (bytes(before.curve) if before.tools & HAS_CURVE else None) == self._curve_codes else None

    def _uses_screen_tools(self, samples: Samples, layout: Layout, quality: float, alike: Recollection | None) -> bool:
        if self._job.settings.screen != "auto":
            return self._job.settings.screen == "on"
        if alike and self._job.run_length > 1 and alike.frames % FRAMES_PER_SCREEN_TRIAL:
            return bool(alike.screen_tools)
        return screen_tools_pay(samples, layout, self._model, quality)

    def _referring(self, header: Header, followed: Recollection | None) -> Header:
        """In an animation, a map of steps pays only in key frames: most of a follower's squares get no levels."""
        if self._job.run_length > 1:
            header = replace(header, map_side=0 if followed else MAP_SIDE)
        if followed:
            return replace(header, renewals=renewals(followed.frames))
        return replace(
            header, refers=not self._curve and references.has_sheets(self._model.prices, self._layout.native)
        )

    def _seams(self) -> Seams:
        (x, y), (width, height) = self._layout.corner, self._job.frame_size or (0, 0)
        return Seams(x > 0, y > 0, x + self._layout.width < width, y + self._layout.height < height)

    def _grain(self, tile: TunedTile, clean: Samples) -> Grain | None:
        from nrq.methods.mixture.grain import removed_grain

        planes = removed_grain(tile.samples, clean, tile.layout, tile.header.colour)
        return Grain(self._layout.corner, planes) if any(any(plane.strengths) for plane in planes) else None

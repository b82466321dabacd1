"""One tile's encoder, which keeps its tree and classes for later passes at nearby qualities."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nrq.container.fields import string
from nrq.methods.mixture import efforts
from nrq.methods.mixture.content import screen_tools_pay
from nrq.methods.mixture.eye import Seams
from nrq.methods.mixture.header import Grain, with_output_tools
from nrq.methods.mixture.model import GENERATION, Model
from nrq.methods.mixture.settings import Settings
from nrq.methods.mixture.tuning import TunedTile, tuned
from nrq.methods.protocol import Coded, Job, Layout, Samples
from nrq.native.mixture import decoding, encoding, references
from nrq.methods.mixture.animation import Outlook, K, renewals

if TYPE_CHECKING:
    from nrq.methods.mixture.curve import Curve

REUSE_REACH = 8  # points of quality over which a plan stays good


class Encoder:
    def __init__(self, samples: Samples, layout: Layout, job: Job[Settings, Model], model: Model) -> None:
        self._samples, self._layout, self._job, self._model = samples, layout, job, model
        self._tile: TunedTile | None = None
        self._plan: NDArray[Any] | None = None
        self._planned_quality = 0.0

    def __call__(self, quality: float, draft: bool = False) -> Coded:
        tile = self._tuned(quality)
        search = efforts.SEARCHES[self._job.effort]
        tolerance, centre, unchanged = None, 0.0, None
        outlook = Outlook(self._samples, self._layout, self._job.earlier, self._job.later)
        before = references.recall(self._layout.memory)
        follows = before is not None and (tile.header.screen_tools or not outlook.is_new_scene())
        header = replace(tile.header, refers=references.has_sheets(self._model.prices, self._layout.native))
        if self._job.run_length > 1:
            tolerance = outlook.tolerance(round(tile.step(quality)), self._job.run_length)
            centre = float(tolerance.mean())
            header = replace(header, map_side=32)
        if follows:
            unchanged = outlook.unchanged()
            header = replace(header, renewals=renewals(before.frames))
            if tolerance is not None:
                tolerance = tolerance + K("FO",0) + K("CA",0) * (before.frames % 4 > 0) + K("CB",0) * (before.frames % 2 > 0)
                centre = float(np.quantile(tolerance, K("QU",0.8)))
                header = replace(header, map_side=int(K("MAP",0)))
        tile = replace(tile, header=header)
        if K("TF",0) and (not follows or before.frames % K("TN",1) == 0):
            tile = replace(tile, samples=outlook.steadied(round(tile.step(quality))))
        if draft:
            search = efforts.SEARCHES[1] if tile.header.screen_tools or follows or header.refers else efforts.DRAFT
        task = replace(tile.task(quality, search, tolerance, centre), unchanged=unchanged)
        if not draft and abs(quality - self._planned_quality) <= REUSE_REACH:
            task = replace(task, plan=self._plan)
        clean = np.empty(tile.samples.shape, tile.samples.dtype) if self._job.grain and not draft else None
        streams = encoding.encode(self._model.prices, task, clean)
        grain = None if clean is None else self._grain(tile, clean)
        header = with_output_tools(task.header, self._curve.codes if self._curve else None, grain)
        payload = header + string(streams.levels) + streams.flags
        if not draft and task.plan is None:
            self._plan, self._planned_quality = streams.plan, quality
        # Decoding is so quick that keeping the encoder's own pixels would not be worth their memory.
        return Coded(payload, lambda: decoding.decode(self._model.native, payload, self._layout.native, GENERATION), follows)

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
            screen = self._job.settings.screen
            screen_tools = (
                screen_tools_pay(samples, layout, self._model, quality) if screen == "auto" else screen == "on"
            )
            tile = tuned(samples, layout, self._job.tune, screen_tools)
            header = self._curve.refined(tile.header) if self._curve else tile.header
            self._tile = replace(tile, samples=self._samples, header=header, seams=self._seams())
        return replace(self._tile, samples=samples)

    def _seams(self) -> Seams:
        (x, y), (width, height) = self._layout.corner, self._job.frame_size or (0, 0)
        return Seams(x > 0, y > 0, x + self._layout.width < width, y + self._layout.height < height)

    def _grain(self, tile: TunedTile, clean: Samples) -> Grain | None:
        from nrq.methods.mixture.grain import removed_grain

        planes = removed_grain(tile.samples, clean, tile.layout, tile.header.colour)
        return Grain(self._layout.corner, planes) if any(any(plane.strengths) for plane in planes) else None

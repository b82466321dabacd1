"""One tile's encoder, which keeps its tree and classes for later passes at nearby qualities."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from nrq.container.fields import string
from nrq.methods.mixture import efforts
from nrq.methods.mixture.content import is_drawn
from nrq.methods.mixture.model import GENERATION, Model
from nrq.methods.mixture.settings import Settings
from nrq.methods.mixture.tuning import TunedTile, tuned
from nrq.methods.protocol import Coded, Job, Layout, Samples
from nrq.native.mixture import decoding, encoding

REUSE_REACH = 8  # points of quality over which a plan stays good


class Encoder:
    def __init__(self, samples: Samples, layout: Layout, job: Job[Settings, Model], model: Model) -> None:
        self._samples, self._layout, self._job, self._model = samples, layout, job, model
        self._plan: NDArray[Any] | None = None
        self._planned_quality = 0.0

    @cached_property
    def _tile(self) -> TunedTile:
        screen = self._job.settings.screen
        screen_tools = is_drawn(self._samples, self._layout) if screen == "auto" else screen == "on"
        return tuned(self._samples, self._layout, self._job.tune, screen_tools)

    def __call__(self, quality: float, draft: bool = False) -> Coded:
        search = efforts.SEARCHES[self._job.effort]
        if draft:
            search = efforts.SEARCHES[1] if self._tile.header.screen_tools else efforts.DRAFT
        task = self._tile.task(quality, search)
        if not draft and abs(quality - self._planned_quality) <= REUSE_REACH:
            task = replace(task, plan=self._plan)
        streams = encoding.encode(self._model.prices, task)
        payload = task.header + string(streams.levels) + streams.flags
        if not draft and task.plan is None:
            self._plan, self._planned_quality = streams.plan, quality
        # Decoding is so quick that keeping the encoder's own pixels would not be worth their memory.
        return Coded(payload, lambda: decoding.decode(self._model.native, payload, self._layout.native, GENERATION))

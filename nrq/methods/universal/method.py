"""Runs a recipe as a method."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

import numpy as np

from nrq.errors import CodebookError
from nrq.methods.protocol import Account, Arrays, Coded, Job, Layout, Samples, Takes, TileEncoder, Training, Traits
from nrq.methods.universal import ladder, payload
from nrq.methods.universal.ladder import Ladder
from nrq.methods.universal.recipe import Recipe, SettingsT
from nrq.methods.universal.settings import QUALITY_RANGE
from nrq.stages import blocks
from nrq.stages.range_coding import RangeDecoder

_TILE_SIDE = 1024
_OPTIONS = frozenset({"quality", "paper", "codebook"})


@dataclass(frozen=True)
class TwoStageMethod(Generic[SettingsT]):
    recipe: Recipe[SettingsT, Any]

    @property
    def traits(self) -> Traits:
        return Traits(Takes.PLANE, _TILE_SIDE, _OPTIONS, self.recipe.default_quality, QUALITY_RANGE)

    def default_settings(self, paper: bool) -> SettingsT:
        return self.recipe.paper_settings if paper else self.recipe.settings

    def builtin_codebook(self, settings: SettingsT, paper: bool) -> str:
        return self.recipe.paper_codebook if paper else self.recipe.codebook

    def load(self, arrays: Arrays) -> Ladder:
        return ladder.unpack(self.recipe, arrays)

    def encoder(self, samples: Samples, layout: Layout, job: Job[SettingsT, Ladder]) -> TileEncoder:
        def encode(quality: float, draft: bool = False) -> Coded:
            data, description = payload.write(self.recipe, _given(job.model), samples, job, quality)
            return Coded(data, partial(description.plane, self.recipe.scan, samples.shape))

        return encode

    def decode(self, data: bytes, layout: Layout, model: Ladder | None) -> Samples:
        shape = layout.height, layout.width
        return payload.read(self.recipe, _given(model), RangeDecoder(data), shape).plane(self.recipe.scan, shape)

    def account(self, data: bytes, layout: Layout, model: Ladder | None) -> Account:
        shape, decoder, scan = (layout.height, layout.width), RangeDecoder(data), self.recipe.scan
        description = payload.read(self.recipe, _given(model), decoder, shape)
        shares = description.shares
        codes = np.zeros(scan.grid(description.shape), np.int32)
        for share in shares:
            codes.flat[share.cells] = share.parsing.block_choices
        details = {
            "adaptive": description.adaptive,
            "design_qualities": [share.rung.quality for share in shares],
            "codes_used": sum(len(np.unique(share.parsing.choices)) for share in shares),
            "segments": sum(len(share.parsing.lengths) for share in shares),
            "entropy_bpp": sum(share.entropy for share in shares) / (layout.height * layout.width),
        }
        side = scan.side * (2 if description.chroma_gain else 1)
        return Account(decoder.bits(), blocks.rectangles(shape, side, codes), details)

    def train(self, training: Training[SettingsT]) -> Arrays:
        from nrq.methods.universal.training import train

        return train(self.recipe, training)


def _given(model: Ladder | None) -> Ladder:
    if model is None:
        raise CodebookError("this method needs a codebook, and the file names none")
    return model

"""The method protocol, for either paper. A payload's first bit says which loop made it."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import Generic

from nrq.errors import OptionError
from nrq.methods.noncausal import closed_loop, open_loop, open_loop_syntax
from nrq.methods.noncausal import model as models
from nrq.methods.noncausal.model import Cascades, Model
from nrq.methods.noncausal.recipe import Recipe
from nrq.methods.protocol import (
    Account,
    Arrays,
    Coded,
    Job,
    Layout,
    Samples,
    SettingsT,
    Takes,
    TileEncoder,
    Training,
    Traits,
)
from nrq.stages.closed_loop.codebook import Codebook


class NoncausalMethod(ABC, Generic[SettingsT]):
    parts: tuple[str, ...]  # those that an account always has
    traits = Traits(
        Takes.PLANE, tile_side=1024, options=frozenset({"quality", "paper", "codebook"}), quality_range=(-30, 140)
    )

    @abstractmethod
    def recipe(self, settings: SettingsT, paper: bool) -> Recipe:
        """Raises OptionError for settings that do not go together."""

    def load(self, arrays: Arrays) -> Model:
        return models.load(arrays)

    def encoder(self, samples: Samples, layout: Layout, job: Job[SettingsT, Model]) -> TileEncoder:
        recipe = self.recipe(job.settings, job.paper)
        if job.paper:
            return _open_loop_encoder(samples, recipe, models.for_open_loop(job.model))
        return _closed_loop_encoder(samples, recipe, models.for_closed_loop(job.model))

    def decode(self, payload: bytes, layout: Layout, model: Model | None) -> Samples:
        shape = layout.height, layout.width
        if _is_closed_loop(payload):
            return closed_loop.decode(payload, shape, models.for_closed_loop(model))
        code, _ = open_loop_syntax.read(payload, shape, models.for_open_loop(model))
        return open_loop.decode(code)

    def account(self, payload: bytes, layout: Layout, model: Model | None) -> Account:
        shape = layout.height, layout.width
        if _is_closed_loop(payload):
            account = closed_loop.account(payload, shape, models.for_closed_loop(model))
        else:
            account = open_loop_syntax.account(*open_loop_syntax.read(payload, shape, models.for_open_loop(model)))
        return replace(account, bits={**dict.fromkeys(self.parts, 0), **account.bits})

    def train(self, training: Training[SettingsT]) -> Arrays:
        from nrq.methods.noncausal.training import train_closed_loop, train_open_loop

        train = train_open_loop if training.paper else train_closed_loop
        return train(training, self.recipe(training.settings, training.paper))


def _is_closed_loop(payload: bytes) -> bool:
    return payload >= b"\x80"


def _closed_loop_encoder(plane: Samples, recipe: Recipe, codebook: Codebook) -> TileEncoder:
    fitted = closed_loop.fitted(plane, recipe)

    def encode(quality: float, draft: bool = False) -> Coded:
        header = replace(fitted, scale=closed_loop.scale_of(quality))
        encoding = closed_loop.encode(plane, header, codebook)
        synthesised = encoding.synthesised
        return Coded(encoding.payload, lambda: closed_loop.finished(synthesised.copy(), header, plane.shape, codebook))

    return encode


def _open_loop_encoder(plane: Samples, recipe: Recipe, cascades: Cascades) -> TileEncoder:
    if recipe.scalar and cascades:
        raise OptionError("the scalar quantiser takes no codebook")
    mean, predictor = open_loop.fitted(plane, recipe)

    @lru_cache(maxsize=2)  # a search for a target ends up between two rungs
    def with_sizes(sizes: tuple[int, ...]) -> Coded:
        code = open_loop.encode(plane, mean, predictor, recipe, sizes, cascades)
        return Coded(open_loop_syntax.write(code), lambda: open_loop.decode(code))

    def encode(quality: float, draft: bool = False) -> Coded:
        return with_sizes(recipe.ladder[round(min(max(quality / 100, 0), 1) * (len(recipe.ladder) - 1))])

    return encode

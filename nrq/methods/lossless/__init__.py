"""`lossless`: exact, or with a bound on every sample's error. formats/lossless.md gives the bitstream.

samples -> index among the channel's levels -> copied (from sheets, earlier frames, the tile itself), and the rest
                                               filtered (photographs, scans)
                                               matched (screens, drawings)
                                               shaded (masks, pages)
                                               indexed (dithers, GIFs)
                                               lzw (GIFs that were tuned to their own coder)
                                               stored (noise), deflated (what only PNG suits)
"""

from dataclasses import dataclass, replace

import numpy as np

from nrq.errors import CodebookError, OptionError
from nrq.methods import table
from nrq.methods.protocol import (
    COPIED_FROM_REFERENCE,
    Account,
    Arrays,
    Coded,
    Job,
    Layout,
    Samples,
    Takes,
    TileEncoder,
    Training,
    Traits,
)
from nrq.native import lossless as kernels
from nrq.native.libnrq import Handle, open_codebook
from nrq.native.library import address
from nrq.native.lossless import BLOCK, PARTS, Mode
from nrq.native.payload import MAX_TILE_SIDE

FIRST_PARTS = PARTS[:4]  # which an account always names


@dataclass(frozen=True)
class Settings:
    """There are none: the effort and the error bound say it all."""


@dataclass(frozen=True)
class Model:
    """A codebook's sheets. `mixture`'s model serves as well."""

    native: Handle


class Lossless:
    def __init__(self, generation: int) -> None:
        self.generation = generation
        options = {"max_error", "effort", "codebook"} if generation > 1 else {"max_error", "effort"}
        self.traits = Traits(Takes.CHANNELS, MAX_TILE_SIDE, options=frozenset(options), in_library=True)

    def default_settings(self, paper: bool) -> Settings:
        return Settings()

    def builtin_codebook(self, settings: Settings, paper: bool) -> None:
        return None

    def load(self, arrays: Arrays) -> Model:
        if self.generation == 1:
            raise CodebookError("the first generation of lossless uses no codebook")
        return Model(open_codebook(table.by_name("lossless").id, "lossless", arrays))

    def train(self, training: Training[Settings]) -> Arrays:
        raise OptionError("the lossless method has no codebook to train")

    def encoder(self, samples: Samples, layout: Layout, job: Job[Settings, Model]) -> TileEncoder:
        from nrq.methods.lossless.choice import encode_tile

        def encode(quality: float, draft: bool = False) -> Coded:
            tile = kernels.Tile(np.ascontiguousarray(samples, np.uint16), layout.native, _codebook(job.model))
            payload, follows = encode_tile(tile, self.generation, job.max_error, job.effort, job.gif_image)
            if not job.max_error:
                return Coded(payload, lambda: samples, follows)
            if not follows:
                return Coded(payload, lambda: self.decode(payload, replace(layout, memory=None), job.model))
            decoded = kernels.rehearse(payload, layout.native, _codebook(job.model))  # before the memory moves on
            return Coded(payload, lambda: decoded, follows)

        return encode

    def decode(self, payload: bytes, layout: Layout, model: Model | None) -> Samples:
        return kernels.decode(payload, layout.native, self.generation, _codebook(model))

    def account(self, payload: bytes, layout: Layout, model: Model | None) -> Account:
        height, width = layout.height, layout.width
        y, x = np.mgrid[:height:BLOCK, :width:BLOCK].reshape(2, -1)
        classes, copied = np.zeros(len(x), np.uint8), np.zeros(len(x), np.bool_)
        trace = kernels.Trace(classes=address(classes), copied=address(copied))
        kernels.decode(payload, layout.native, self.generation, _codebook(model), trace)
        bits = {part: count for part, count in zip(PARTS, trace.bits, strict=True) if count or part in FIRST_PARTS}
        bits[max(bits, key=bits.__getitem__)] += 8 * len(payload) - sum(bits.values())  # the coder's last few bits
        if bits["filters"] or copied.any():
            labels = np.where(copied, COPIED_FROM_REFERENCE, classes.astype(np.int32))
            blocks = np.column_stack([x, y, np.minimum(BLOCK, width - x), np.minimum(BLOCK, height - y), labels])
        else:
            blocks = np.array([[0, 0, width, height, 0]])
        return Account(bits, blocks.astype(np.int32), {"mode": Mode(trace.mode).name.lower()})


def _codebook(model: Model | None) -> Handle | None:
    return model.native if model else None


FIRST_GENERATION, METHOD = Lossless(1), Lossless(2)

"""The default method: every block is coded by one of many trained Gaussian classes.

    colour axes -> tree of blocks -> class: predict from the border, rotate the rest -> trellis -> restoration filter

docs/methods/mixture.md explains it, and formats/mixture.md specifies it. Decoding imports only what it needs.
"""

from nrq.methods.mixture.codebook import Model, required
from nrq.methods.mixture.header import empty_tile, read_header
from nrq.methods.mixture.settings import Settings
from nrq.methods.protocol import Account, Arrays, Job, Layout, Samples, Takes, TileEncoder, Training, Traits
from nrq.native.mixture import decoding, structs


class Mixture:
    traits = Traits(
        takes=Takes.COLOUR,
        tile_side=structs.MAX_TILE_SIDE,
        options=frozenset({"quality", "effort", "tune", "codebook"}),
        default_quality=60,
        quality_range=(-30, 150),
        steepness=1.2,
        drafts=True,
    )

    def default_settings(self, paper: bool) -> Settings:
        return Settings()

    def builtin_codebook(self, settings: Settings, paper: bool) -> str:
        return "mixture"

    def load(self, arrays: Arrays) -> Model:
        return Model(arrays)

    def encoder(self, samples: Samples, layout: Layout, job: Job[Settings, Model]) -> TileEncoder:
        from nrq.methods.mixture.encoder import Encoder

        return Encoder(samples, layout, job, required(job.model))

    def decode(self, payload: bytes, layout: Layout, model: Model | None) -> Samples:
        header, stream = read_header(payload, layout)
        pixels = empty_tile(layout)
        decoding.decode(required(model).native, header.native(layout), stream, pixels)
        return pixels

    def account(self, payload: bytes, layout: Layout, model: Model | None) -> Account:
        header, stream = read_header(payload, layout)
        bits, blocks = decoding.trace(required(model).native, header.native(layout), stream, empty_tile(layout))
        bits["indices"] = max(bits["indices"] + min(8 * len(stream) - sum(bits.values()), 0), 0)
        return Account({"header": 8 * len(payload) - sum(bits.values()), **bits}, blocks, header.details())

    def train(self, training: Training[Settings]) -> Arrays:
        from nrq.methods.mixture.training import train

        return train(training)


METHOD = Mixture()

"""The default method: every block is coded by one of many trained Gaussian classes.

    colour axes -> tree of blocks -> class: predict from the border, rotate the rest -> trellis -> restoration filter

docs/methods/mixture.md explains it, and formats/mixture.md specifies it. Decoding imports only what it needs.
"""

from nrq.methods.mixture.header import step_in_levels
from nrq.methods.mixture.model import GENERATION, Model, required
from nrq.methods.mixture.settings import Settings
from nrq.methods.protocol import Account, Arrays, Job, Layout, Samples, Takes, TileEncoder, Training, Traits
from nrq.native.mixture import decoding
from nrq.native.payload import MAX_TILE_SIDE


class Mixture:
    traits = Traits(
        takes=Takes.COLOUR,
        tile_side=MAX_TILE_SIDE,
        options=frozenset({"quality", "effort", "tune", "grain", "codebook"}),
        default_quality=60,
        quality_range=(-30, 150),
        steepness=1.2,
        drafts=True,
        in_library=True,
    )

    def __init__(self, generation: int) -> None:
        self._generation = generation

    def default_settings(self, paper: bool) -> Settings:
        return Settings()

    def builtin_codebook(self, settings: Settings, paper: bool) -> str:
        return "mixture2"

    def load(self, arrays: Arrays) -> Model:
        return Model(arrays, self._generation)

    def encoder(self, samples: Samples, layout: Layout, job: Job[Settings, Model]) -> TileEncoder:
        from nrq.methods.mixture.encoder import Encoder

        return Encoder(samples, layout, job, required(job.model))

    def decode(self, payload: bytes, layout: Layout, model: Model | None) -> Samples:
        return decoding.decode(required(model).native, payload, layout.native, self._generation)

    def account(self, payload: bytes, layout: Layout, model: Model | None) -> Account:
        trace, blocks = decoding.traced(required(model).native, payload, layout.native, self._generation)
        # The range coder's ending takes a few bits more or less than was measured.
        bits, stream_bits = trace.bits, 8 * (len(payload) - trace.header_size)
        bits["indices"] = max(bits["indices"] + min(stream_bits - sum(bits.values()), 0), 0)
        step = round(step_in_levels(trace.step), 2)
        details = {"step": step, "screen_tools": bool(trace.screen_tools)}
        return Account({"header": 8 * len(payload) - sum(bits.values()), **bits}, blocks, details)

    def train(self, training: Training[Settings]) -> Arrays:
        from nrq.methods.mixture.training import train

        return train(training)


METHOD, FIRST_GENERATION = Mixture(GENERATION), Mixture(1)

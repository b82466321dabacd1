"""Methods simple enough that a test of the codec layer knows what they must do: quantise, then deflate."""

import struct
import zlib
from dataclasses import dataclass, field

import numpy as np

from nrq.errors import CodebookError, FormatError
from nrq.methods.protocol import Account, Coded, Takes, Traits
from nrq.methods.settings import setting
from nrq.methods.table import Row

LOSSY = frozenset({"quality", "effort", "tune", "codebook"})
STEP = struct.Struct("<f")


@dataclass(frozen=True)
class Settings:
    level: int = setting(1, "of deflate", within=(0, 9))
    rounds: int = setting(3, "of training", within=(1, 9), only="train")


@dataclass
class Toy:
    """Its codebook is an offset, which is subtracted before quantising."""

    traits: Traits
    stem: str | None = None
    jobs: list = field(default_factory=list)
    decoded: list = field(default_factory=list)

    def default_settings(self, paper):
        return Settings()

    def builtin_codebook(self, settings, paper):
        return self.stem

    def load(self, arrays):
        if "offset" not in arrays:
            raise CodebookError("no offset")
        return float(arrays["offset"])

    def encoder(self, samples, layout, job):
        self.jobs.append((layout, job))
        scale = (layout.window[1] - layout.window[0]) / 255

        def encode(quality, draft=False):
            exact = self.traits.takes is Takes.CHANNELS
            step = np.float32(2 * job.max_error + 1 if exact else scale * 2 ** (7 - quality / 15))
            levels = np.rint((samples.astype(np.float32) - (job.model or 0)) / step).astype("<i4")
            payload = STEP.pack(step) + zlib.compress(levels.tobytes(), job.settings.level)
            return Coded(payload, lambda: self._samples(levels, step, layout, job.model))

        return encode

    def decode(self, payload, layout, model):
        self.decoded.append(layout)
        try:
            (step,), levels = STEP.unpack_from(payload), np.frombuffer(zlib.decompress(payload[STEP.size :]), "<i4")
            levels = levels.reshape(layout.height, layout.width, layout.channels)
        except (struct.error, zlib.error, ValueError):
            raise FormatError("damaged payload") from None
        if not 0 < step < 1e6:
            raise FormatError("damaged step")
        return self._samples(levels, np.float32(step), layout, model)

    def _samples(self, levels, step, layout, model):
        values = levels.astype(np.float32) * step + (model or 0)
        if self.traits.takes is Takes.PLANE:
            return values.reshape(layout.height, layout.width)
        return np.rint(values).clip(*layout.window).astype(np.uint8 if layout.depth <= 8 else np.uint16)

    def account(self, payload, layout, model):
        whole = np.array([[0, 0, layout.width, layout.height, 7]], np.int32)
        return Account({"header": 8 * STEP.size, "indices": 8 * (len(payload) - STEP.size)}, whole, {"kind": "toy"})

    def train(self, training):
        state = training.checkpoint.load()
        for done in range(int(state["done"]) if state else 0, training.settings.rounds):
            state = {"done": np.array(done + 1), "means": np.array(list(training.map(_mean, training.pictures)))}
            training.checkpoint.save(state)
            training.progress(done + 1, training.settings.rounds)
        return {"offset": state["means"].mean(), "means": state["means"]}


def _mean(loader):
    return float(loader()[0].mean())


@dataclass(frozen=True)
class ToyRow(Row):
    toy: Toy = None

    @property
    def method(self):
        return self.toy


def toy_table():
    """Stand-ins for the default method and the exact one, and a method that takes planes."""
    return (
        ToyRow(1, "mixture", "", "", Toy(Traits(Takes.COLOUR, 128, LOSSY))),
        ToyRow(2, "lossless", "", "", Toy(Traits(Takes.CHANNELS, 192, frozenset({"max_error", "effort"})))),
        ToyRow(3, "planar", "", "", Toy(Traits(Takes.PLANE, 256, frozenset({"quality", "paper", "codebook"})))),
    )

"""A codebook that libnrq has checked and readied."""

from functools import cached_property

from nrq.errors import CodebookError
from nrq.methods import table
from nrq.methods.protocol import Arrays
from nrq.native.libnrq import Handle, open_codebook

GENERATION = 2  # the one that is written, with a codebook of either


class Model:
    def __init__(self, arrays: Arrays, generation: int = GENERATION) -> None:
        self.native = open_codebook(table.generations("mixture")[generation - 1].id, "mixture", arrays)

    @cached_property
    def prices(self) -> Handle:
        """What the encoder needs besides, which a decoder need not wait for."""
        from nrq.native.mixture.encoding import open_prices

        return open_prices(self.native)


def required(model: Model | None) -> Model:
    if model is None:
        raise CodebookError("damaged: it names no codebook, and method mixture needs one")
    return model

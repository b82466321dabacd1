"""5. Codebook."""

import math
from types import SimpleNamespace

import numpy as np

from tests.reference.fields import require

BANK = {
    "start": (96,),
    "hidden": (8, 64, 32),
    "scales": (7, 64),
    "guesses": (2, 64, 64),
    "own": (64, 256),
    "outputs": (64, 8, 32),
}


class Codebook:
    def __init__(self, arrays):
        def array(name, element, *shape):
            found = arrays.get(name)
            require(found is not None and found.dtype == element and found.shape == (math.prod(shape),), name)
            return found.astype(np.int64).reshape(shape)

        self.luma, self.chroma = (
            SimpleNamespace(**{field: array(f"{bank}.{field}", "i2", *shape) for field, shape in BANK.items()})
            for bank in ("luma", "chroma")
        )
        self.halvings = array("table.halvings", "i2", 9, 64, 64)
        self.first_logits = array("table.first_logits", "u2", 48, 52, 4)
        self.size_logits = array("table.size_logits", "u2", 48, 52, 8, 2, 4)
        self.squash = array("table.squash", "u2", 1024).tolist()
        self.dictionary = bytes(array("table.dictionary", "u1", 2048).tolist())
        require(max(self.first_logits.max(), self.size_logits.max()) <= 1023, "a logit")
        require(min(self.squash) > 0, "a probability")

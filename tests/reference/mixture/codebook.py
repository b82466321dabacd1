"""3. Codebook."""

import math
from types import SimpleNamespace

import numpy as np

from tests.reference.fields import require

SHAPES = [(4, 4), (4, 8), (4, 16), (8, 8), (8, 16), (8, 32), (16, 16), (16, 32), (32, 32), (64, 64)]


class Bank:
    def __init__(self, arrays, name):
        def array(field, element, *dimensions):
            found = arrays.get(f"{name}.{field}")
            require(found is not None and found.dtype == element and found.shape == dimensions, field)
            return found.astype(np.int64)

        self.classes = array("classes", "u1", 10).tolist()
        self.signatures = array("signatures", "i2", 1 + 2 * sum(self.classes), 16)
        self.level_ends = array("level_ends", "u2", 5600, 16)
        self.priors = array("priors", "u2", 11148)
        self.filters = array("filters", "i1", 315, 16, 16)
        require(np.abs(self.signatures).max() <= 255, "signatures")
        require((np.diff(self.level_ends, prepend=0) > 0).all() and (self.level_ends[:, -1] == 32768).all(), "ends")

        forms = [form(name, sides, n) for sides, n in zip(SHAPES, self.classes, strict=True)]
        self.sets = [SimpleNamespace() for _ in SHAPES]
        for field, (element, *_) in forms[0].items():
            ends = np.cumsum([math.prod(one[field][1:]) for one in forms])
            parts = np.split(array(field, element, ends[-1]), ends[:-1])
            for one, part, class_set in zip(forms, parts, self.sets, strict=True):
                setattr(class_set, field, part.reshape(one[field][1:]))
        for (short, long), class_set in zip(SHAPES, self.sets, strict=True):
            scan, gain = class_set.scan, class_set.gain
            require((scan >> 10).max() <= 31 and (scan >> 5 & 31).max() < short and (scan & 31).max() < long, "scan")
            require(gain.min() >= 0 and gain.max() <= 4095, "gain")


def form(name, sides, n):
    short, long = sides
    require(n > 0 and n % 4 == 0 and n <= (32 if short == long else 64), "classes")
    coded = min(short, 32) * min(long, 32)
    head, rank = (min(short * long, 64), 32) if name == "luma" else (min(short * long, 32), 16)
    return {
        "reduction": ("i1", rank, 4 * (short + long)),
        "prediction": ("i1", n, head, rank),
        "gain": ("i2", n, head),
        "rotation": ("i1", n, head, head),
        "scan": ("u2", n + 1, coded),
        "odds": ("i1", n, 64),
        "odds_bias": ("i2", n),
        "seed": ("i1", 64),
        "seed_bias": ("i2", n),
        "hint": ("i1", n, 96),
        "hint_bias": ("i2", n),
    }

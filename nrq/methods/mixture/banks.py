"""A `mixture` codebook's arrays: their shapes, as training takes them apart and puts them together.

There are two banks, "luma" and "chroma". An array of class sets holds those of all ten shapes, end to end.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrq.methods.protocol import Arrays
from nrq.native.mixture import constants
from nrq.native.mixture.constants import FEATURES, SOURCE_FEATURES

KINDS = ("luma", "chroma")
MAX_GAIN = 4095
MAX_SIGNATURE = 255

Forms = dict[str, tuple[type, tuple[int, ...]]]


class Shape(NamedTuple):
    """A block's shape, held wide."""

    kind: str
    height: int
    width: int

    @property
    def coded(self) -> tuple[int, int]:
        return min(self.height, constants.CODED_SIDE), min(self.width, constants.CODED_SIDE)

    @property
    def head(self) -> int:
        return min(self.height * self.width, constants.MAX_HEAD[self.kind])

    @property
    def rank(self) -> int:
        return constants.RANK[self.kind]

    @property
    def border(self) -> int:
        return 4 * (self.height + self.width)

    @property
    def orientations(self) -> int:
        """How many choices each class gives one block."""
        return 2 if self.height == self.width else 1


SHAPES = {kind: tuple(Shape(kind, *sides) for sides in constants.SHAPES) for kind in KINDS}


def set_forms(shape: Shape, classes: int) -> Forms:
    return {
        "reduction": (np.int8, (shape.rank, shape.border)),
        "prediction": (np.int8, (classes, shape.head, shape.rank)),
        "gain": (np.int16, (classes, shape.head)),
        "rotation": (np.int8, (classes, shape.head, shape.head)),
        "scan": (np.uint16, (classes + 1, math.prod(shape.coded))),
        "odds": (np.int8, (classes, FEATURES)),
        "odds_bias": (np.int16, (classes,)),
        "hint": (np.int8, (classes, FEATURES + SOURCE_FEATURES)),
        "hint_bias": (np.int16, (classes,)),
        "seed": (np.int8, (FEATURES,)),
        "seed_bias": (np.int16, (classes,)),
    }


def bank_forms(classes: Sequence[int]) -> Forms:
    return {
        "signatures": (np.int16, (1 + 2 * sum(classes), constants.SIGNATURE)),
        "level_ends": (np.uint16, (constants.LEVEL_CONTEXTS, constants.LEVEL_SYMBOLS)),
        "priors": (np.uint16, (constants.FLAG_COUNT,)),
        "filters": (np.int8, (constants.FILTER_CLASSES, constants.FILTER_INPUTS, constants.PATCH)),
    }


class Bank(NamedTuple):
    sets: list[dict[str, NDArray[Any]]]  # by shape, as set_forms says
    tables: dict[str, NDArray[Any]]  # as bank_forms says

    @property
    def classes(self) -> list[int]:
        return [len(arrays["gain"]) for arrays in self.sets]


def to_arrays(banks: Mapping[str, Bank]) -> Arrays:
    arrays = {}
    for kind, bank in banks.items():
        arrays[f"{kind}.classes"] = np.array(bank.classes, np.uint8)
        arrays |= {f"{kind}.{name}": table for name, table in bank.tables.items()}
        for name in bank.sets[0]:
            arrays[f"{kind}.{name}"] = np.concatenate([class_set[name].ravel() for class_set in bank.sets])
    return arrays


def from_arrays(arrays: Arrays) -> dict[str, Bank]:
    """Of a valid codebook."""
    return {kind: _bank(arrays, kind) for kind in KINDS}


def priors_of(arrays: Arrays) -> Arrays:
    """The flags' first odds, which suit any classes."""
    return {f"{kind}.priors": arrays[f"{kind}.priors"] for kind in KINDS}


def cosines(side: int) -> NDArray[np.int16]:
    """The DCT's basis by [frequency][position], in 1/1024, with a root mean square of 1."""
    frequency, position = np.ogrid[:side, :side]
    basis = np.cos((2 * position + 1) * frequency * (math.pi / (2 * side))) * np.where(frequency, math.sqrt(2), 1)
    rounded: NDArray[np.int16] = np.rint(1024 * basis).astype(np.int16)
    return rounded


def _bank(arrays: Arrays, kind: str) -> Bank:
    classes = arrays[f"{kind}.classes"].tolist()
    forms = [set_forms(shape, count) for count, shape in zip(classes, SHAPES[kind], strict=True)]
    bank = Bank([{} for _ in forms], {name: arrays[f"{kind}.{name}"] for name in bank_forms(classes)})
    for name in forms[0]:
        rest = arrays[f"{kind}.{name}"]
        for class_set, form in zip(bank.sets, forms, strict=True):
            size = math.prod(form[name][1])
            class_set[name], rest = rest[:size].reshape(form[name][1]), rest[size:]
    return bank

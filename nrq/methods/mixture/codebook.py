"""A `mixture` codebook's arrays: their shapes, their validation, and their hand-over to C.

There are two banks, "luma" and "chroma". An array of class sets holds those of all ten shapes, end to end.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrq.errors import CodebookError
from nrq.methods.protocol import Arrays
from nrq.native.mixture import structs
from nrq.native.mixture.structs import FEATURES, LOOKS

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
        return min(self.height, structs.CODED_SIDE), min(self.width, structs.CODED_SIDE)

    @property
    def head(self) -> int:
        return min(self.height * self.width, structs.MAX_HEAD[self.kind])

    @property
    def rank(self) -> int:
        return structs.RANK[self.kind]

    @property
    def border(self) -> int:
        return 4 * (self.height + self.width)

    @property
    def orientations(self) -> int:
        """How many choices each class gives one block."""
        return 2 if self.height == self.width else 1


SHAPES = {kind: tuple(Shape(kind, *sides) for sides in structs.SHAPES) for kind in KINDS}


def set_forms(shape: Shape, classes: int) -> Forms:
    return {
        "reduction": (np.int8, (shape.rank, shape.border)),
        "prediction": (np.int8, (classes, shape.head, shape.rank)),
        "gain": (np.int16, (classes, shape.head)),
        "rotation": (np.int8, (classes, shape.head, shape.head)),
        "scan": (np.uint16, (classes + 1, math.prod(shape.coded))),
        "odds": (np.int8, (classes, FEATURES)),
        "odds_bias": (np.int16, (classes,)),
        "hint": (np.int8, (classes, FEATURES + LOOKS)),
        "hint_bias": (np.int16, (classes,)),
        "seed": (np.int8, (FEATURES,)),
        "seed_bias": (np.int16, (classes,)),
    }


def bank_forms(classes: Sequence[int]) -> Forms:
    return {
        "signatures": (np.int16, (1 + 2 * sum(classes), structs.SIGNATURE)),
        "level_ends": (np.uint16, (structs.LEVEL_CONTEXTS, structs.LEVEL_SYMBOLS)),
        "priors": (np.uint16, (structs.FLAG_COUNT,)),
        "filters": (np.int8, (structs.FILTER_CLASSES, structs.FILTER_INPUTS, structs.PATCH)),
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
        for name in structs.SET_ARRAYS:
            arrays[f"{kind}.{name}"] = np.concatenate([class_set[name].ravel() for class_set in bank.sets])
    return arrays


class Model:
    """A validated codebook, with the structure that points C at its arrays."""

    def __init__(self, arrays: Arrays) -> None:
        self.banks = {kind: _read_bank(arrays, kind) for kind in KINDS}
        self._cosines = [[cosines(side), cosines(side).T.copy()] for side in (4, 8, 16, 32, 64)]
        self.native = structs.Model()
        for pointers, pair in zip(self.native.cosines, self._cosines, strict=True):
            pointers[:] = [_address(basis) for basis in pair]
        for kind, bank in self.banks.items():
            _point_at(getattr(self.native, kind), bank, kind)

    @cached_property
    def native_for_encoding(self) -> structs.Model:
        """Also holds the price of every level, which a decoder need not wait for."""
        native = structs.Model.from_buffer_copy(self.native)
        native.prices = [_level_prices(bank.tables["level_ends"]) for bank in self.banks.values()]
        native.luma.level_prices, native.chroma.level_prices = map(_address, native.prices)
        return native


def required(model: Model | None) -> Model:
    if model is None:
        raise CodebookError("damaged: it names no codebook, and method mixture needs one")
    return model


def cosines(side: int) -> NDArray[np.int16]:
    """The DCT's basis by [frequency][position], in 1/1024, with a root mean square of 1."""
    frequency, position = np.ogrid[:side, :side]
    basis = np.cos((2 * position + 1) * frequency * (math.pi / (2 * side))) * np.where(frequency, math.sqrt(2), 1)
    rounded: NDArray[np.int16] = np.rint(1024 * basis).astype(np.int16)
    return rounded


def _read_bank(arrays: Arrays, kind: str) -> Bank:
    def take(name: str, dtype: type, shape: tuple[int, ...]) -> NDArray[Any]:
        array = arrays.get(f"{kind}.{name}", np.empty(0))
        _demand(array.dtype == dtype and array.shape == shape, kind, name)
        return np.require(array, requirements=("C", "A"))

    classes = take("classes", np.uint8, (len(SHAPES[kind]),)).tolist()
    for count, shape in zip(classes, SHAPES[kind], strict=True):
        _demand(count % 4 == 0 and 0 < count * shape.orientations <= structs.MAX_CHOICES, kind, "classes")
    forms = [set_forms(shape, count) for count, shape in zip(classes, SHAPES[kind], strict=True)]
    bank = Bank([{} for _ in forms], {name: take(name, *form) for name, form in bank_forms(classes).items()})
    for name, (dtype, _) in forms[0].items():
        sizes = [math.prod(form[name][1]) for form in forms]
        rest = take(name, dtype, (sum(sizes),))
        for class_set, form, size in zip(bank.sets, forms, sizes, strict=True):
            class_set[name], rest = rest[:size].reshape(form[name][1]), rest[size:]
    _check_values(bank, kind)
    return bank


def _check_values(bank: Bank, kind: str) -> None:
    for class_set, shape in zip(bank.sets, SHAPES[kind], strict=True):
        rows, columns = shape.coded
        allowed = (structs.BANDS - 1) << 10 | (rows - 1) << 5 | (columns - 1)
        _demand(int(np.bitwise_or.reduce(class_set["scan"], axis=None)) | allowed == allowed, kind, "scan")
        _demand(class_set["gain"].view(np.uint16).max() <= MAX_GAIN, kind, "gain")
    signatures = bank.tables["signatures"]
    _demand(signatures.min() >= -MAX_SIGNATURE and signatures.max() <= MAX_SIGNATURE, kind, "signatures")
    ends = bank.tables["level_ends"]
    flat = ends.ravel()
    # Each row ends at the total, so the only falls allowed are from one row to the next.
    rising = np.count_nonzero(flat[1:] <= flat[:-1]) == len(ends) - 1
    total = 1 << structs.LEVEL_PRECISION
    _demand(rising and ends[:, 0].min() > 0 and flat.max() == ends[:, -1].min() == total, kind, "level_ends")


def _demand(holds: Any, kind: str, name: str) -> None:
    if not holds:
        raise CodebookError(
            f"not a valid codebook for mixture: array {kind}.{name} is missing, misshapen or out of range"
        )


def _address(array: NDArray[Any]) -> int:
    return int(array.__array_interface__["data"][0])


def _point_at(native: structs.Bank, bank: Bank, kind: str) -> None:
    first_signature = 1
    for index, (class_set, classes, shape) in enumerate(zip(bank.sets, bank.classes, SHAPES[kind], strict=True)):
        pointers = (_address(class_set[name]) for name in structs.SET_ARRAYS)
        native.sets[index] = structs.ClassSet(classes, shape.head, shape.rank, first_signature, *pointers)
        first_signature += 2 * classes
    for name, table in bank.tables.items():
        setattr(native, name, _address(table))


def _level_prices(ends: NDArray[Any]) -> NDArray[np.int16]:
    bits = structs.LEVEL_PRECISION - np.log2(np.diff(ends.astype(np.float64), prepend=0))
    return np.ascontiguousarray(np.pad(np.rint(256 * bits).astype(np.int16), ((0, 0), (0, 2)), "edge"))

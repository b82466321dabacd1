"""A codebook's arrays, validated. One trained with --paper holds plain cascades; any other serves the closed loop."""

import re
from collections.abc import Mapping

import numpy as np

from nrq.errors import CodebookError
from nrq.methods.noncausal.recipe import MOST_CODEWORDS, MOST_STAGES
from nrq.methods.protocol import Arrays
from nrq.native.cascade import CELL
from nrq.stages.closed_loop.codebook import LAYOUT, Codebook
from nrq.stages.vq import Vectors

Cascades = Mapping[tuple[int, ...], list[Vectors]]  # by the sizes of their stages
Model = Codebook | Cascades

CODEWORD_ONE = 32


def load(arrays: Arrays) -> Model:
    if arrays and all(re.fullmatch(r"cascade(_[1-9]\d{0,3})+", name) for name in arrays):
        return dict(_cascade(name, arrays) for name in arrays)
    if arrays.keys() != LAYOUT.keys():
        raise CodebookError(f"the codebook must hold cascades, or else exactly the arrays {', '.join(LAYOUT)}")
    for name, (kind, shape) in LAYOUT.items():
        _check(arrays, name, kind, shape)
    return Codebook(**arrays)


def cascade_arrays(cascades: Cascades) -> Arrays:
    return {
        "_".join(["cascade", *map(str, sizes)]): np.rint(CODEWORD_ONE * np.concatenate(stages)).astype(np.int16)
        for sizes, stages in cascades.items()
    }


def for_closed_loop(model: Model | None) -> Codebook:
    if not isinstance(model, Codebook):
        raise CodebookError("needs a codebook that was trained without --paper")
    return model


def for_open_loop(model: Model | None) -> Cascades:
    if isinstance(model, Codebook):
        raise CodebookError("needs a codebook that was trained with --paper")
    return model or {}


def _cascade(name: str, arrays: Arrays) -> tuple[tuple[int, ...], list[Vectors]]:
    sizes = tuple(map(int, name.split("_")[1:]))
    if len(sizes) > MOST_STAGES or max(sizes) > MOST_CODEWORDS:
        raise CodebookError(f"a cascade may have {MOST_STAGES} stages of {MOST_CODEWORDS} codewords, and no more")
    _check(arrays, name, np.int16, (sum(sizes), CELL))
    return sizes, np.split(arrays[name] / np.float32(CODEWORD_ONE), np.cumsum(sizes)[:-1])


def _check(arrays: Arrays, name: str, kind: type[np.generic], shape: tuple[int, ...]) -> None:
    if (arrays[name].dtype, arrays[name].shape) != (np.dtype(kind), shape):
        raise CodebookError(f"the codebook's array {name} must be {np.dtype(kind)} of shape {shape}")

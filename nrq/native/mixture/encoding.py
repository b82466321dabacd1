"""Calls libnrq/encode/mixture/encoder.c."""

import math
from ctypes import POINTER, Structure, addressof, c_bool, c_char_p, c_float, c_int, c_int32, c_int64, c_void_p
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrq.native import cancellation
from nrq.native.libnrq import Handle
from nrq.native.library import address, fields, kernel, simd_allowed
from nrq.native.mixture.constants import CELL, ROOT, SHAPES
from nrq.native.payload import Layout, Pixels

DECISION_BYTES = 22  # it is opaque here
_ROOTS_AT_ONCE = 2
_BYTES_PER_SAMPLE = 8  # more than any level can take
_SHORTLIST_BITS_PER_OCTAVE = 1.6
_LINKS_PER_SHORTLISTED = 8  # so that the search for copies widens with that for classes


@dataclass(frozen=True)
class Breadth:
    """How hard to look for one block's class."""

    shortlist: int  # classes whose residual is worked out
    trials: int  # of those, how many go through the trellis; with none, busyness alone shapes the tree
    slopes: int = 0  # tried for chroma, besides any planned one


@dataclass(frozen=True)
class PlaneEffort:
    """How hard to search one kind of plane. Costs are in bits."""

    search: Breadth  # while the tree is chosen
    final: Breadth  # once it is
    keep_whole_below: float = 20  # a block that costs less is not split
    force_split_above: float = math.inf  # a square with more detail is not even tried whole
    deeper_margin: float = 0  # halves are cut further if within this many square roots of the best cost
    block_penalty: float = 0  # added for each block, since blocks take time to decode
    wiener_penalty: float = 0  # likewise for each input of the Wiener filter, to a megapixel; infinity skips the fit
    smallest_area: int = CELL**2
    filtered: bool = True  # whether restoration is used
    split_empty: bool = True  # whether to try splitting a predicted block that needs no levels
    fine_motion: int = 2  # 1 tries parts of a pixel, and 2 pairs of sources as well
    favour: tuple[float, ...] = ()  # a share taken off each shape's cost, by which training feeds the rare ones


class _Breadth(Structure):
    _fields_ = (
        ("shortlist", c_int32),
        ("shortlist_margin", c_float),
        ("trials", c_int32),
        ("trial_margin", c_float),
        ("slopes", c_int32),
    )

    @classmethod
    def of(cls, breadth: Breadth) -> "_Breadth":
        """The margins widen with the counts, so that the last candidates are tried only where the choice is close."""
        shortlist_margin = _SHORTLIST_BITS_PER_OCTAVE * math.log2(breadth.shortlist + 1)
        return cls(**vars(breadth), shortlist_margin=shortlist_margin, trial_margin=1 + breadth.trials)


class _PlaneEffort(Structure):
    _fields_ = (
        *fields(_Breadth, "search", "final"),
        *fields(c_float, "keep_whole_below", "force_split_above", "deeper_margin", "block_penalty", "wiener_penalty"),
        ("favour", c_float * len(SHAPES)),
        *fields(c_int32, "smallest_area", "match_reach", "filtered", "split_empty", "fine_motion"),
    )

    @classmethod
    def of(cls, effort: PlaneEffort) -> "_PlaneEffort":
        breadths = {"search": _Breadth.of(effort.search), "final": _Breadth.of(effort.final)}
        return cls(**vars(effort) | breadths, match_reach=_LINKS_PER_SHORTLISTED * effort.search.shortlist)


class _Request(Structure):
    _fields_ = (
        ("layout", Layout),
        ("header", c_char_p),
        ("header_size", c_int32),
        ("simd", c_bool),
        ("pixels", Pixels),
        ("error_bits", c_float),
        ("efforts", _PlaneEffort * 2),
        ("step_map", c_void_p),
        ("weights", c_void_p * 3),
        *fields(c_void_p, "memory", "unchanged", "old_plan", "plan", "stream"),
        ("capacity", c_int64),
        ("log", c_void_p),
    )


class _Written(Structure):
    _fields_ = (*fields(c_int64, "flag_bytes", "level_bytes"), ("planned", c_int32))


_open_prices = kernel("nrq_mixture_open_prices", c_void_p, c_void_p)
_close_prices = kernel("nrq_mixture_close_prices", None, c_void_p)
_open = kernel("nrq_mixture_open_encoder", c_void_p, c_void_p, POINTER(_Request))
_encode_some = kernel("nrq_mixture_encode_some", c_bool, c_void_p, c_int)
_finish = kernel("nrq_mixture_finish", None, c_void_p, POINTER(Pixels), POINTER(_Written))
_close = kernel("nrq_mixture_close_encoder", None, c_void_p)


@dataclass(frozen=True, eq=False)
class Task:
    samples: NDArray[Any]  # (height, width, planes)
    layout: Layout
    header: bytes
    error_bits: float
    efforts: tuple[PlaneEffort, PlaneEffort]
    step_map: NDArray[np.int8] | None = None  # over the tile padded to whole roots, where the header has a map
    weights: tuple[
        NDArray[np.float32], ...
    ] = ()  # of each plane's errors, as libnrq/encode/mixture/emphasis.h has them
    unchanged: NDArray[np.bool_] | None = None  # by 8x8 square, over the same area: what is as in the frame before
    plan: NDArray[Any] | None = None  # from an earlier task with the same samples, halvings and screen tools


class Streams(NamedTuple):
    levels: bytes
    flags: bytes  # and all else that the range coder takes
    plan: NDArray[Any]


def open_prices(codebook: Handle) -> Handle:
    return Handle(c_void_p(_open_prices(codebook)), _close_prices, codebook)


def encode(
    prices: Handle, task: Task, reconstruction: NDArray[Any] | None = None, log: Structure | None = None
) -> Streams:
    """`reconstruction`, contiguous and shaped as the samples, takes the decoded picture."""
    layout = task.layout
    padded_samples = layout.channels * -(-layout.height // ROOT) * -(-layout.width // ROOT) * ROOT**2
    plan = np.empty(2 * padded_samples // CELL**2, f"V{DECISION_BYTES}") if task.plan is None else task.plan
    stream = np.empty(_BYTES_PER_SAMPLE * padded_samples, np.uint8)
    request = _Request(
        layout=layout,
        header=task.header,
        header_size=len(task.header),
        simd=simd_allowed(),
        pixels=Pixels.of(task.samples),
        error_bits=task.error_bits,
        efforts=tuple(map(_PlaneEffort.of, task.efforts)),
        step_map=None if task.step_map is None else address(task.step_map),
        weights=tuple(map(address, task.weights)),
        memory=addressof(layout.memory) if layout.memory else None,
        unchanged=None if task.unchanged is None else address(task.unchanged),
        old_plan=None if task.plan is None else address(plan),
        plan=address(plan),
        stream=address(stream),
        capacity=len(stream),
        log=None if log is None else addressof(log),
    )

    encoder = _open(prices, request)
    if not encoder:
        raise MemoryError
    try:
        while _encode_some(encoder, _ROOTS_AT_ONCE):
            cancellation.check()
        written = _Written()
        _finish(encoder, None if reconstruction is None else Pixels.of(reconstruction), written)
    finally:
        _close(encoder)
    if written.level_bytes < 0:
        raise MemoryError
    flags, levels = np.split(stream[: written.flag_bytes + written.level_bytes], [written.flag_bytes])
    return Streams(levels.tobytes(), flags.tobytes(), plan[: written.planned].copy())

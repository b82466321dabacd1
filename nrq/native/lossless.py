"""The binding of libnrq's `lossless`, which reads and writes whole payloads, and searches for its encoder."""

from ctypes import POINTER, Structure, c_bool, c_float, c_int, c_int32, c_int64, c_size_t, c_uint8, c_void_p, pointer
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native.libnrq import Error, Handle, check
from nrq.native.library import address, array, fields, kernel, simd_allowed
from nrq.native.payload import Layout, Memory, Payload

BLOCK, STRETCH = 8, 16
PARTS = ("header", "filters", "classes", "samples", "vectors", "regions", "palette")
OWN_TILE, FIRST_EARLIER, FIRST_SHEET, SOURCES = 0, 1, 5, 21
LEAST_COVER = 32
MAX_CHANNELS = 5
DEFLATED_MARK = 0xFF
SHOWS_BACKDROP = 1

Packed = NDArray[np.uint16]  # (height, width, channels), contiguous
Patches = NDArray[np.int32]  # a row each: x, y, width, height, source, dx, dy


class Mode(IntEnum):
    STORED = 0
    FILTERED = 1
    MATCHED = 2
    SHADED = 3
    INDEXED = 4
    UNCHANGED = 5
    LZW = 6
    DEFLATED = 7


class BlockKind(IntEnum):
    DRAWN_BLOCK = 0
    FILTERED_BLOCK = 1
    KEPT_BLOCK = 2


def patches(rows: Any = ()) -> Patches:
    """In the order in which a payload lists them."""
    listed = np.array(rows, np.int32).reshape(-1, 7)
    return listed[np.lexsort((listed[:, 0], listed[:, 1]))]


class Rectangle(Structure):
    _fields_ = fields(c_int32, "x", "y", "width", "height")


class Overlay(Structure):
    """The header of the LZW mode. `marks` is the address of a byte for each pixel of the tile."""

    _fields_ = (
        *fields(Rectangle, "area", "wiped"),
        *fields(c_int32, "source", "room"),
        ("fill", c_uint8 * 4),
        *fields(c_bool, "interlaced", "transparent"),
        ("marks", c_void_p),
    )


@dataclass(frozen=True, eq=False)
class Plan:
    """How to code a tile. `levels` is (channels, 2**depth), and must be true at every sample's value."""

    mode: Mode
    levels: NDArray[np.bool_]
    tolerances: tuple[int, ...] = ()
    follows: bool = False
    guides: Patches = field(default_factory=patches)
    copies: Patches = field(default_factory=patches)
    kinds: NDArray[np.uint8] | None = None  # a BlockKind for each block
    overlay: Overlay = field(default_factory=Overlay)


class Trace(Structure):
    """The bits of each of PARTS, each block's class in the first channel and whether it is copied, and the mode."""

    _fields_ = (("bits", c_int64 * len(PARTS)), *fields(c_void_p, "classes", "copied"), ("mode", c_int32))


class _Patches(Structure):
    _fields_ = (("list", c_void_p), ("count", c_int32))


class _Plan(Structure):
    _fields_ = (
        ("mode", c_int32),
        ("follows", c_bool),
        *fields(_Patches, "guides", "copies"),
        ("kinds", c_void_p),
        ("overlay", Overlay),
    )


class _Request(Structure):
    _fields_ = (
        ("layout", Layout),
        *fields(c_void_p, "samples", "allowed", "sheets"),
        ("memory", POINTER(Memory)),
        ("plan", _Plan),
        ("drawn_bits", c_void_p),
        ("tolerances", c_int32 * MAX_CHANNELS),
        *fields(c_int32, "generation", "effort"),
        ("simd", c_bool),
    )


class _CopySearch(Structure):
    _fields_ = (
        ("layout", Layout),
        *fields(c_void_p, "samples", "sheets", "sheet_index"),
        ("memory", POINTER(Memory)),
        *fields(c_void_p, "kinds", "copies"),
        *fields(c_int32, "room", "tries"),
        ("drawn", c_bool),
        ("count", c_int32),
        *fields(c_float, "share", "borrowed"),
    )


_SAMPLES, _INTEGERS, _LAYOUT, _MEMORY = array(np.uint16), array(np.int32), POINTER(Layout), POINTER(Memory)
_encode = kernel("nrq_lossless_encode", c_int, POINTER(_Request), array(np.uint8), POINTER(c_size_t))
_decode = kernel("nrq_lossless_decode", c_int, c_void_p, POINTER(Payload), POINTER(Trace))
_rehearse = kernel("nrq_lossless_rehearse", c_int, c_void_p, POINTER(Payload))
_sheets_of = kernel("nrq_lossless_sheets", c_void_p, c_void_p)
_count = kernel("nrq_lossless_count", c_int32, _SAMPLES, _LAYOUT, _INTEGERS)
_earlier_levels = kernel("nrq_lossless_earlier_levels", c_bool, _MEMORY, _LAYOUT, array(np.bool_))
_measure_sources = kernel("nrq_lossless_measure_sources", None, c_void_p, _MEMORY, _LAYOUT, _INTEGERS)
_read_patch = kernel("nrq_lossless_read_patch", None, c_void_p, _MEMORY, _LAYOUT, _INTEGERS, c_int32, _SAMPLES)
_find_kept = kernel("nrq_lossless_find_kept", None, _SAMPLES, _LAYOUT, _SAMPLES, *[c_int32] * 3, array(np.uint8))
_guess_filtered = kernel("nrq_lossless_guess_filtered", None, _SAMPLES, _LAYOUT, _INTEGERS, c_int32, _INTEGERS)
_index_sheets = kernel("nrq_lossless_index_sheets", c_void_p, c_void_p, _LAYOUT, c_bool)
_close_sheet_index = kernel("nrq_lossless_close_sheet_index", None, c_void_p)
_find_copies = kernel("nrq_lossless_find_copies", c_int, POINTER(_CopySearch))
_BYTES = array(np.uint8)
_mark_phrases = kernel("nrq_lossless_mark_phrases", c_int32, _BYTES, c_size_t, c_int32, c_int32, _BYTES, c_int32)


def _address(values: NDArray[Any] | None) -> int | None:
    return None if values is None else address(values)


class Tile:
    """A tile to encode, with the pictures that it may copy from."""

    def __init__(self, samples: Packed, layout: Layout, codebook: Handle | None = None) -> None:
        self.samples, self.layout, self.codebook = samples, layout, codebook
        self._sheets = _sheets_of(codebook)
        self._memory = pointer(layout.memory) if layout.memory else None
        self.blocks = -(-layout.height // BLOCK), -(-layout.width // BLOCK)

    def encode(
        self, plan: Plan, generation: int, effort: int, limit: int, drawn_bits: NDArray[np.int32] | None = None
    ) -> bytes | None:
        """The payload, unless it would pass `limit` bytes or the plan cannot hold these samples."""
        lists = (_Patches(address(listed), len(listed)) for listed in (plan.guides, plan.copies))
        request = _Request(
            *(self.layout, address(self.samples), address(plan.levels), self._sheets, self._memory),
            _Plan(plan.mode, plan.follows, *lists, _address(plan.kinds), plan.overlay),
            *(_address(drawn_bits), plan.tolerances, generation, effort, simd_allowed()),
        )
        payload, size = np.empty(limit, np.uint8), c_size_t(limit)
        error = _encode(request, payload, size)
        if error == Error.TILE or size.value > limit:
            return None
        check(error)
        return payload[: size.value].tobytes()

    def count(self) -> tuple[NDArray[np.int32], int]:
        """How often each channel has each value, and the highest sample, which may be beyond them."""
        counts = np.zeros((self.layout.channels, 1 << self.layout.depth), np.int32)
        return counts, _count(self.samples, self.layout, counts)

    def earlier_levels(self) -> NDArray[np.bool_] | None:
        """Those of the frame before, if a payload may continue from it."""
        levels = np.zeros((self.layout.channels, 1 << self.layout.depth), np.bool_)
        return levels if _earlier_levels(self._memory, self.layout, levels) else None

    def source_sizes(self) -> dict[int, tuple[int, int]]:
        """The width and height of each other picture, by its number as a source."""
        sizes = np.zeros((SOURCES, 2), np.int32)
        _measure_sources(self._sheets, self._memory, self.layout, sizes)
        return {source: (w, h) for source, (w, h) in enumerate(sizes.tolist()) if w and source != OWN_TILE}

    def read(self, patch: NDArray[np.int32], row_step: int = 1) -> Packed:
        """What a patch shows. It must lie in its source."""
        samples = np.empty((-(-patch[3] // row_step), patch[2], self.layout.channels), np.uint16)
        _read_patch(self._sheets, self._memory, self.layout, patch, row_step, samples)
        return samples

    def kept_blocks(self, guide: Packed, max_error: int) -> NDArray[np.uint8]:
        """Kinds that keep the blocks which `guide`, at the tile's corner, shows well enough."""
        kinds = np.zeros(self.blocks, np.uint8)
        _find_kept(self.samples, self.layout, guide, guide.shape[1], guide.shape[0], max_error, kinds)
        return kinds

    def guess_filtered(self, levels: NDArray[np.bool_], drawn_bits: NDArray[np.int32], least: int) -> NDArray[np.int32]:
        """About what filters would take, where drawing took more than `least` bits."""
        bits = drawn_bits.copy()
        _guess_filtered(self.samples, self.layout, levels.cumsum(1, dtype=np.int32), least, bits)
        return bits

    def index_sheets(self, drawn: bool) -> Handle:
        """It serves every tile of the same channels and depth."""
        return Handle(c_void_p(_index_sheets(self._sheets, self.layout, drawn)), _close_sheet_index)

    def find_copies(
        self, index: Handle | None, kinds: NDArray[np.uint8] | None, drawn: bool, tries: int
    ) -> tuple[Patches, float, float]:
        """Exact copies, and about what share of the bits they stand for: all of them, and those from sheets."""
        copies = np.empty((self.samples[..., 0].size // LEAST_COVER + 1, 7), np.int32)
        search = _CopySearch(
            *(self.layout, address(self.samples), self._sheets, index._as_parameter_ if index else None, self._memory),
            *(_address(kinds), address(copies), len(copies), tries, drawn),
        )
        check(_find_copies(search))
        return patches(copies[: search.count]), search.share, search.borrowed


def mark_phrases(codes: NDArray[np.uint8], code_size: int, transparent: int | None, marks: NDArray[np.uint8]) -> int:
    """Marks each pixel as a GIF's codes say. The result is their dictionary's room, or 0 if they are damaged."""
    index = -1 if transparent is None else transparent
    return int(_mark_phrases(codes, len(codes), code_size, index, marks, marks.size))


def decode(
    payload: bytes, layout: Layout, generation: int, codebook: Handle | None = None, trace: Trace | None = None
) -> NDArray[Any]:
    samples = layout.empty_tile()
    check(_decode(codebook, Payload.of(payload, layout, samples, generation), trace))
    return samples


def rehearse(payload: bytes, layout: Layout, codebook: Handle | None) -> NDArray[Any]:
    """Decodes a payload that follows, and leaves the memory as it is."""
    samples = layout.empty_tile()
    check(_rehearse(codebook, Payload.of(payload, layout, samples, generation=2)))
    return samples

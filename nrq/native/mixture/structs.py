"""The constants and structures of the C headers beside this file, which document them."""

from ctypes import Structure, c_float, c_int32, c_int64, c_void_p
from typing import Any

from numpy.typing import NDArray

CELL, ROOT, CODED_SIDE = 4, 64, 32
SHAPES = ((4, 4), (4, 8), (4, 16), (8, 8), (8, 16), (8, 32), (16, 16), (16, 32), (32, 32), (64, 64))  # height, width
MAX_HEAD, MAX_CHOICES, MAX_TILE_SIDE = {"luma": 64, "chroma": 32}, 64, 1024
RANK = {"luma": 32, "chroma": 16}
SIGNATURE, FEATURES, LOOKS, DIRECTIONS = 16, 64, 32, 12
BANDS, MAX_STEP, STEP_MAP_UNIT, STEP_MAP_LIMIT = 32, 831, 8, 31
STRETCHES_BY_AREA = (7, 8, 9, 10, 11, 12, 13)
MEAN_BUCKETS, LEVEL_SYMBOLS, LEVEL_PRECISION = 20, 16, 15
LEVEL_CONTEXTS = sum(STRETCHES_BY_AREA) * MEAN_BUCKETS * 4
FILTER_CLASSES, FILTER_INPUTS, PATCH = 315, 16, 16
FLAG_COUNT = 11148
SET_ARRAYS = (
    "reduction", "prediction", "gain", "rotation", "scan",
    "odds", "odds_bias", "hint", "hint_bias", "seed", "seed_bias",
)  # fmt: skip


def fields(kind: Any, *names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names]


class ClassSet(Structure):
    _fields_ = (*fields(c_int32, "classes", "head", "rank", "first_signature"), *fields(c_void_p, *SET_ARRAYS))


class Bank(Structure):
    _fields_ = (
        ("sets", ClassSet * len(SHAPES)),
        *fields(c_void_p, "signatures", "level_ends", "level_prices", "priors", "filters"),
    )


class Model(Structure):
    _fields_ = (("luma", Bank), ("chroma", Bank), ("cosines", c_void_p * 2 * 5))


class Header(Structure):
    _fields_ = (
        *fields(c_int32, "width", "height", "planes", "low", "high"),
        ("colour", c_int32 * 3 * 3),
        ("steps", c_int32 * 3),
        ("tilt", c_int32 * BANDS * 2),
        *fields(c_int32, "lift", "max_halvings", "map_side", "screen_tools"),
    )


class Pixels(Structure):
    _fields_ = (
        ("data", c_void_p),
        *fields(c_int64, "row_stride", "pixel_stride", "channel_stride"),
        ("sample_bytes", c_int32),
    )

    @classmethod
    def of(cls, samples: NDArray[Any]) -> "Pixels":
        """`samples` is (height, width, channels), and must outlive the result."""
        return cls(samples.ctypes.data, *samples.strides, samples.itemsize)


class Breadth(Structure):
    _fields_ = (
        ("shortlist", c_int32),
        ("shortlist_margin", c_float),
        ("trials", c_int32),
        ("trial_margin", c_float),
        ("slopes", c_int32),
    )


class Effort(Structure):
    _fields_ = (
        *fields(Breadth, "searching", "writing"),
        *fields(c_float, "least_to_split", "most_detail", "deeper_margin", "block_toll"),
        ("favour", c_float * len(SHAPES)),
        *fields(c_int32, "smallest", "match_reach", "filtered", "split_empty"),
    )

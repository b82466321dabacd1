"""Calls libnrq/encode/mixture/recall.c and motion_field.c."""

from ctypes import POINTER, Structure, c_bool, c_float, c_int32, c_uint8, c_void_p

import numpy as np
from numpy.typing import NDArray

from nrq.native.libnrq import Handle
from nrq.native.library import address, array, fields, kernel, simd_allowed
from nrq.native.payload import Layout, Memory

FIELD_SIDE = 16
CURVE_SEGMENTS = 16
DISPLACEMENT = np.dtype([("x", np.int16), ("y", np.int16), ("error", np.float32)])


class Recollection(Structure):
    _fields_ = (
        ("layout", Layout),
        *fields(c_int32, "frames", "tools", "screen_tools"),
        ("curve", c_uint8 * CURVE_SEGMENTS),
    )


class _View(Structure):
    _fields_ = (("samples", c_void_p), *fields(c_int32, "width", "height", "stride"))

    @classmethod
    def of(cls, plane: NDArray[np.int16]) -> "_View":
        height, width = plane.shape
        return cls(address(plane), width, height, width)


_recall = kernel("nrq_mixture_recall", c_bool, POINTER(Memory), POINTER(Recollection))
_motion_field = kernel(
    "nrq_mixture_motion_field", c_bool, POINTER(_View), POINTER(_View), c_float, c_bool, array(DISPLACEMENT)
)
_has_sheets = kernel("nrq_mixture_has_sheets", c_bool, c_void_p, POINTER(Layout))


def recall(memory: Memory | None) -> Recollection | None:
    """Of the frame before, if it was one of `mixture`."""
    recollection = Recollection()
    return recollection if _recall(memory, recollection) else None


def has_sheets(prices: Handle, layout: Layout) -> bool:
    return bool(_has_sheets(prices, layout))


def errors_after_motion(plane: NDArray[np.int16], other: NDArray[np.int16], enough: float) -> NDArray[np.float32]:
    """For each square of a contiguous plane, the mean squared error of its best match nearby in the other."""
    field = np.empty([-(-side // FIELD_SIDE) for side in plane.shape], DISPLACEMENT)
    if not _motion_field(_View.of(plane), _View.of(other), enough, simd_allowed(), field):
        raise MemoryError
    return field["error"]

"""Calls encoder.c."""

from ctypes import POINTER, Structure, addressof, c_bool, c_float, c_int, c_int32, c_int64, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native import cancellation
from nrq.native.library import kernel
from nrq.native.mixture.structs import CELL, ROOT, Effort, Header, Model, Pixels, fields

_DECISION = np.dtype(np.uint64)  # opaque here
_ROOTS_AT_ONCE = 2
_BYTES_PER_SAMPLE = 8  # more than any level can take


class _Request(Structure):
    _fields_ = (
        ("pixels", Pixels),
        ("colour", c_float * 3 * 3),
        ("error_bits", c_float),
        ("efforts", Effort * 2),
        *fields(c_void_p, "step_map", "old_plan", "plan", "stream"),
        ("capacity", c_int64),
        ("log", c_void_p),
    )


_open = kernel("nrq_mixture_open_encoder", c_void_p, POINTER(Model), POINTER(Header), POINTER(_Request))
_encode_some = kernel("nrq_mixture_encode_some", c_bool, c_void_p, c_int)
_finish = kernel("nrq_mixture_finish", c_int64, c_void_p, POINTER(Pixels), POINTER(c_int32))
_close = kernel("nrq_mixture_close_encoder", None, c_void_p)


@dataclass(frozen=True, eq=False)
class Task:
    samples: NDArray[Any]  # (height, width, planes)
    header: Header
    error_bits: float
    efforts: tuple[Effort, Effort]
    step_map: NDArray[np.int8] | None = None  # over the tile padded to whole roots, where the header has a map
    plan: NDArray[Any] | None = None  # from an earlier task with the same samples, halvings and screen tools


def encode(
    model: Model, task: Task, reconstruction: NDArray[Any] | None = None, log: Structure | None = None
) -> tuple[bytes, NDArray[Any]]:
    """The stream and its plan. `reconstruction`, contiguous and shaped as the samples, takes the decoder's picture."""
    header = task.header
    padded_samples = header.planes * -(-header.height // ROOT) * -(-header.width // ROOT) * ROOT**2
    plan = np.empty(2 * padded_samples // CELL**2, _DECISION) if task.plan is None else task.plan
    stream = np.empty(_BYTES_PER_SAMPLE * padded_samples, np.uint8)
    request = _Request(
        pixels=Pixels.of(task.samples),
        error_bits=task.error_bits,
        efforts=task.efforts,
        step_map=None if task.step_map is None else task.step_map.ctypes.data,
        old_plan=None if task.plan is None else plan.ctypes.data,
        plan=plan.ctypes.data,
        stream=stream.ctypes.data,
        capacity=len(stream),
        log=None if log is None else addressof(log),
    )
    used = np.s_[: header.planes, : header.planes]
    np.asarray(request.colour)[used] = np.linalg.inv(np.asarray(header.colour)[used])

    encoder = _open(model, header, request)
    if not encoder:
        raise MemoryError
    try:
        while _encode_some(encoder, _ROOTS_AT_ONCE):
            cancellation.check()
        planned = c_int32()
        length = _finish(encoder, None if reconstruction is None else Pixels.of(reconstruction), planned)
    finally:
        _close(encoder)
    if length < 0:
        raise MemoryError
    return stream[:length].tobytes(), plan[: planned.value].copy()

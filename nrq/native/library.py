"""Loads the compiled kernels. ctypes releases the GIL for the length of every call."""

import ctypes
import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


def _load() -> ctypes.CDLL:
    spec = find_spec("nrq.native._kernels")
    if spec is None or spec.origin is None:
        raise ImportError("nrq's C kernels are not built: install the package with pip, or run `make install`")
    return ctypes.CDLL(spec.origin)


_LIBRARY = _load()


def kernel(name: str, result: Any, *arguments: Any) -> Callable[..., Any]:
    """The exported C function `name`, with its ctypes signature."""
    function = _LIBRARY[name]
    function.restype, function.argtypes = result, arguments
    return function


def array(dtype: DTypeLike) -> Any:
    """The argument type of a pointer to an array; a wrong dtype or layout is refused at the call."""
    return np.ctypeslib.ndpointer(np.dtype(dtype), flags=("C_CONTIGUOUS", "ALIGNED"))


def address(data: NDArray[Any]) -> int:
    return int(data.__array_interface__["data"][0])


def fields(kind: Any, *names: str) -> list[tuple[str, Any]]:
    """A run of a Structure's fields that share a type."""
    return [(name, kind) for name in names]


simd_allowed = kernel("nrq_simd_allowed", ctypes.c_bool)
uses_avx2 = kernel("nrq_uses_avx2", ctypes.c_bool)
allow_simd = kernel("nrq_allow_simd", None, ctypes.c_bool)
allow_simd(os.environ.get("NRQ_SIMD") != "none")

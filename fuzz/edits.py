"""Turns a few fuzzed bytes into changes to a codebook's arrays, which are far too large to be fuzzed as bytes."""

import struct

import numpy as np

from nrq.methods.protocol import Arrays, Samples

EDIT = struct.Struct("<BBI8s")  # kind (0 for none), which array, where, and a value's bytes
SIZE = 3 * EDIT.size
KINDS = ("none", "poke", "fill", "highest", "lowest", "cut", "repeat", "flatten", "retype", "drop")
TYPES = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8")


def apply(edits: bytes, original: Arrays) -> Arrays:
    arrays = {name: array.copy() for name, array in original.items()}
    for kind, which, where, value in EDIT.iter_unpack(edits):
        if not arrays:
            break
        name = sorted(arrays)[which % len(arrays)]
        if KINDS[kind % len(KINDS)] == "drop":
            del arrays[name]
        elif arrays[name].size:
            with np.errstate(all="ignore"):
                arrays[name] = _edited(arrays[name], KINDS[kind % len(KINDS)], where, value)
    return arrays


def _edited(array: Samples, kind: str, where: int, value: bytes) -> Samples:
    flat = array.reshape(-1)
    limits = np.finfo(array.dtype) if array.dtype.kind == "f" else np.iinfo(array.dtype)
    if kind == "poke":
        flat[where % flat.size] = np.frombuffer(value, array.dtype)[0]
    elif kind == "fill":
        flat[where % flat.size :] = np.frombuffer(value, array.dtype)[0]
    elif kind in ("highest", "lowest"):
        flat[:: 1 + where % 256] = limits.max if kind == "highest" else limits.min
    elif kind in ("cut", "repeat") and array.ndim:
        axis = value[0] % array.ndim
        length = array.shape[axis]
        return array.take(np.arange(where % length + (length + 1) * (kind == "repeat")), axis, mode="wrap")
    elif kind == "flatten":
        return flat
    elif kind == "retype":
        return array.astype(TYPES[where % len(TYPES)])
    return array

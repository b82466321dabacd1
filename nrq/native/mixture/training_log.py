"""The buffers in which the encoder notes what training needs; libnrq/encode/mixture/training_log.h describes them."""

from collections.abc import Sequence
from ctypes import Structure, c_int32, c_void_p

import numpy as np
from numpy.typing import NDArray

from nrq.native.library import fields
from nrq.native.mixture import constants
from nrq.native.mixture.constants import CODED_SIDE, FEATURES, MAX_HEAD, PATCH, SHAPES, SOURCE_FEATURES


class _BankLog(Structure):
    _fields_ = (
        ("notes", c_void_p * len(SHAPES)),
        ("note_counts", c_int32 * len(SHAPES)),
        ("tail_energy", c_void_p * len(SHAPES)),
        *fields(c_void_p, "level_counts", "flag_counts", "patches", "patch_classes"),
        *fields(c_int32, "patch_count", "patch_room"),
    )


class TrainingLog(Structure):
    _fields_ = (("banks", _BankLog * 2),)


def note_type(kind: str, height: int, width: int) -> np.dtype[np.void]:
    """One coded block."""
    scalars = [(name, np.int16, ()) for name in ("label", "step", "log_energy", "first_levels")]
    head, border = min(height * width, MAX_HEAD[kind]), 4 * (height + width)
    return np.dtype(
        [*scalars, ("features", np.int16, (2, FEATURES + SOURCE_FEATURES)), ("block", np.int16, (head + border,))]
    )


class BankLog:
    """For encodes of up to `samples` samples each, padding included. Counts add up; the rest is taken after each."""

    def __init__(self, log: TrainingLog, kind: str, classes: Sequence[int], samples: int, patches: bool) -> None:
        self._log = log.banks[kind == "chroma"]
        self._notes = [
            np.empty(samples // (height * width), note_type(kind, height, width)) for height, width in SHAPES
        ]
        self.tail_energy = [
            np.zeros((count, min(height, CODED_SIDE), min(width, CODED_SIDE)), np.float32)
            for count, (height, width) in zip(classes, SHAPES, strict=True)
        ]
        self.level_counts = np.zeros((constants.LEVEL_CONTEXTS, constants.LEVEL_SYMBOLS), np.int32)
        self.flag_counts = np.zeros((constants.FLAG_COUNT, 2), np.int32)
        self._log.patch_room = room = samples // PATCH // 3 if patches else 0
        self._patches = np.empty((room, constants.FILTER_INPUTS + 1, PATCH), np.float32)
        self._patch_classes = np.empty(room, np.int32)

        self._log.notes[:] = [notes.ctypes.data for notes in self._notes]
        self._log.tail_energy[:] = [energy.ctypes.data for energy in self.tail_energy]
        self._log.level_counts, self._log.flag_counts = self.level_counts.ctypes.data, self.flag_counts.ctypes.data
        self._log.patches, self._log.patch_classes = self._patches.ctypes.data, self._patch_classes.ctypes.data

    def take_notes(self) -> list[NDArray[np.void]]:
        taken = [notes[:count].copy() for notes, count in zip(self._notes, self._log.note_counts, strict=True)]
        self._log.note_counts[:] = [0] * len(SHAPES)
        return taken

    def take_patches(self) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
        count, self._log.patch_count = self._log.patch_count, 0
        return self._patches[:count].copy(), self._patch_classes[:count].copy()

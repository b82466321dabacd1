"""formats/mixture-references.md: 1. Memory, 2. References, and 6. Fetching."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tests.reference.fields import require
from tests.reference.mixture.arithmetic import limit, rs
from tests.reference.mixture.header import Header

TAPS = (
    (0, 0, 0, 64, 0, 0, 0, 0),
    (-1, 4, -10, 58, 17, -5, 1, 0),
    (-1, 4, -11, 40, 40, -11, 4, -1),
    (0, 1, -5, 17, 58, -10, 4, -1),
)


@dataclass
class Slot:
    number: int
    planes: np.ndarray
    cells: dict


@dataclass
class Held:
    header: Header
    flags: list
    slots: list


@dataclass
class Reference:
    planes: np.ndarray
    age: int = 0
    origin: tuple = (0, 0)
    cells: dict = None  # of a frame's luma


class Source(NamedTuple):
    reference: int
    x: int = 0
    y: int = 0

    @property
    def is_whole(self):
        return self.x % 4 == self.y % 4 == 0


def still(reference):
    return (Source(reference),)


def references_of(header, held, at_hand, window):
    """Reference 1 comes first."""
    slots, (x, y) = held.slots if header.continues else [], at_hand.corner
    references = [Reference(slot.planes, header.number - slot.number, cells=slot.cells) for slot in slots]
    for samples in [] if header.curve else at_hand.sheets.values():
        height, width, _ = samples.shape
        origin = x if x < width else 0, y if y < height else 0
        references.append(Reference(planes_of(samples, header.colour, *window), origin=origin))
    require(references, "nothing to refer to")
    return references


def planes_of(samples, colour, low, high):
    span = max(high - low, 1)
    gain = (4080 * 65536 + span // 2) // span
    t = rs(np.clip(samples - low, 0, high - low) * gain, 16) - 2048
    return np.moveaxis(limit(rs(t @ weights_of(colour), 13), 4095), 2, 0)


def weights_of(colour):
    """[channel][plane]"""
    m = np.array(colour, np.int64)
    c = np.cross(np.roll(m, -1, 0), np.roll(m, -2, 0)) if len(m) == 3 else np.array([[1]])
    d = m[0] @ c[0]
    return np.minimum((abs(c) * 2**20 + abs(d) // 2) // abs(d), 32767) * np.sign(c * d) if d else 0 * c


def fetch(references, motion, plane, x, y):
    """`x` and `y` are arrays of one shape."""
    pixels = [fetch_source(references[source.reference - 1], source, plane, x, y) for source in motion]
    return (pixels[0] + pixels[-1] + 1) >> 1


def fetch_source(reference, vector, plane, x, y):
    pixels, k = reference.planes[plane], np.arange(8) - 3
    columns = (reference.origin[0] + x[..., None] + (vector.x >> 2) + k).clip(0, pixels.shape[1] - 1)
    rows = (reference.origin[1] + y[..., None] + (vector.y >> 2) + k).clip(0, pixels.shape[0] - 1)
    across = limit(rs(pixels[rows[..., :, None], columns[..., None, :]] @ TAPS[vector.x % 4], 6), 4095)
    return limit(rs(across @ TAPS[vector.y % 4], 6), 4095)

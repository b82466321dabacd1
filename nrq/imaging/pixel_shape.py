"""Pixels that are not square. Where no resolution implies their shape, it is held as in PNG: a pHYs with no unit."""

import struct
from dataclasses import replace
from fractions import Fraction

from nrq.imaging.picture import Metadata

CHUNK = "pHYs"
_DENSITIES = struct.Struct(">IIB")
_LARGEST = 0xFFFF  # fits every format's fields


def densities(metadata: Metadata) -> tuple[int, int] | None:
    """Pixels to an unknown unit, across and down, if they differ. A resolution is not looked at."""
    chunk = dict(metadata.png_colour).get(CHUNK, b"")
    across, down, _ = _DENSITIES.unpack(chunk) if len(chunk) == _DENSITIES.size else (1, 1, 0)
    return _reduced(across, down)


def with_densities(metadata: Metadata, across: float | Fraction, down: float | Fraction) -> Metadata:
    others = tuple(entry for entry in metadata.png_colour if entry[0] != CHUNK)
    shape = _reduced(across, down)
    return replace(metadata, png_colour=(*others, (CHUNK, _DENSITIES.pack(*shape, 0))) if shape else others)


def _reduced(across: float | Fraction, down: float | Fraction) -> tuple[int, int] | None:
    if not (0 < across < 2**32 and 0 < down < 2**32):
        return None
    ratio = (Fraction(min(across, down)) / Fraction(max(across, down))).limit_denominator(_LARGEST)
    smaller, larger = max(ratio.numerator, 1), ratio.denominator
    return None if smaller == larger else (smaller, larger) if across < down else (larger, smaller)

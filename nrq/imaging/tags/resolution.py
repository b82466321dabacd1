"""The three tags of a resolution <-> dots per inch, or the shape of a pixel."""

from dataclasses import replace

from nrq.imaging import pixel_shape
from nrq.imaging.picture import Metadata
from nrq.imaging.tags.directories import RATIONAL, Directory

TAGS = ACROSS, DOWN, UNIT = 282, 283, 296
NO_UNIT, INCH, CENTIMETRE = 1, 2, 3
PER_INCH = {INCH: 1, CENTIMETRE: 2.54}


def stated(tags: Directory) -> tuple[float, float, int] | None:
    """Across, down and the unit, unless they say nothing."""
    values = []
    for tag in (ACROSS, DOWN if DOWN in tags.entries else ACROSS):
        numbers = tags.numbers(tag)
        if not numbers or not all(0 < number < 2**32 for number in numbers):
            return None
        values.append(numbers[0] / numbers[1] if tags.entries[tag].kind == RATIONAL else numbers[0])
    resolution = values[0], values[1], tags.number(UNIT, INCH)
    return None if resolution == (1, 1, NO_UNIT) else resolution


def applied(metadata: Metadata, tags: Directory) -> Metadata:
    across, down, unit = stated(tags) or (1, 1, NO_UNIT)
    if scale := PER_INCH.get(unit):
        return replace(pixel_shape.with_densities(metadata, 1, 1), dpi=(float(scale * across), float(scale * down)))
    return replace(pixel_shape.with_densities(metadata, across, down), dpi=None)


def agrees(metadata: Metadata, tags: Directory) -> bool:
    """Whether the tags state a resolution, and the metadata no other."""
    ours, theirs = ((each.dpi, pixel_shape.densities(each)) for each in (metadata, applied(metadata, tags)))
    return stated(tags) is not None and ours in (theirs, (None, None))

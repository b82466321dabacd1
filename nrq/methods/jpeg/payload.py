"""A JPEG file -> a payload (formats/jpeg.md, 1 and 2)."""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from nrq.container.fields import Reader, packed, string, varint
from nrq.methods.jpeg import Model
from nrq.methods.jpeg.bands import BandedImage, CodedBand, block_count
from nrq.methods.jpeg.markers import Image, find_images

HASH_BYTES = 8
LEAST_SAVING = 32  # bytes: about what a further picture's description takes, once deflated
SPARE_BLOCKS = 1 << 21  # that cost time though no scan reaches them: as many as a decoder allows any file

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


class CodedImage(NamedTuple):
    source: BandedImage
    bands: list[CodedBand]

    @property
    def saving(self) -> float:
        if any(band.stream is None for band in self.bands):
            return -math.inf
        return sum(sum(size for size, _ in band.slices) - len(band.stream or b"") for band in self.bands)


def modelled(data: bytes, model: Model, effort: int, map: Map) -> list[CodedImage]:
    """The file's pictures that the model makes smaller. `map` must start its work in order."""
    images = _affordable(find_images(data, model.usual_tables), len(data))
    readings = [[BandedImage(reading, data) for reading in image.readings()] for image in images]
    work = [(image, index) for image in chain(*readings) for index in image.bands]
    bands = iter(list(map(lambda item: item[0].encode(item[1], model.native, effort), work)))
    coded = ([CodedImage(image, [next(bands) for _ in image.bands]) for image in each] for each in readings)
    best = (max(each, key=lambda image: image.saving) for each in coded)
    return [image for image in best if image.saving > LEAST_SAVING]


def _affordable(images: list[Image], size: int) -> Iterator[Image]:
    """A block takes a bit of a whole JPEG at least, so only one that is cut short, or crafted, can claim more."""
    allowance = SPARE_BLOCKS + 8 * size
    for image in images:
        if (blocks := block_count(image)) <= allowance:
            allowance -= blocks
            yield image


def write(data: bytes, images: Sequence[CodedImage], model: Model) -> bytes:
    """With no images, all of the file stays bytes."""
    view, position = memoryview(data), 0
    literals, plan = [], []
    for image in images:
        plan.append(image.source.description)
        for number, scan in enumerate(image.source.image.scans):
            slices = [band.slices[number] for band in image.bands]
            literals.append(view[position : scan.start])
            plan += (
                varint(scan.start - position),
                *(varint(size) + string(notes) if size else b"\0" for size, notes in slices),
            )
            position = scan.start + sum(size for size, _ in slices)
    literals.append(view[position:])
    recipe = packed(b"".join([varint(sum(map(len, literals))), *literals, *plan]), model.dictionary)
    *leading, last = [band.stream or b"" for image in images for band in image.bands] or [b""]
    head = varint(len(data)) + hashlib.sha256(data).digest()[:HASH_BYTES]
    return b"".join([head, string(recipe), *map(string, leading), last])


def account(payload: bytes) -> tuple[dict[str, int], dict[str, Any]]:
    """The bits of the parts, and what is worth showing."""
    reader = Reader(payload)
    size, _, recipe = reader.varint(), reader.take(HASH_BYTES), reader.string()
    return {"coefficients": 8 * reader.remaining, "metadata": 8 * len(recipe)}, {"original_bytes": size}

"""A slow second decoder of `jpeg`. It follows formats/jpeg.md section by section, and imports nothing of nrq."""

import hashlib
from types import SimpleNamespace

from tests.reference.container import first_payload
from tests.reference.fields import Fields, require
from tests.reference.jpeg.band import read_band
from tests.reference.jpeg.codebook import Codebook
from tests.reference.jpeg.recipe import read_recipe
from tests.reference.jpeg.slices import slice_bytes
from tests.reference.jpeg.values import Decisions

# 1. Payload


def restore(data, codebooks=()):
    """The JPEG that a .nrq file holds."""
    stated_hash, jpeg = rebuild(*first_payload(data, 12, codebooks), len(data))
    require(hashlib.sha256(jpeg).digest()[:8] == stated_hash, "hash")
    return jpeg


def read_payload(payload, arrays, file_size):
    require(arrays is not None, "no codebook")
    book, fields = Codebook(arrays), Fields(payload)
    size, stated_hash = fields.varint(), fields.bytes(8)
    require(1 <= size <= min(2**26 + 2048 * file_size, 2**31 - 1), "size")
    literals, images = read_recipe(Fields(fields.string()).packed(book.dictionary, size + 2**26))
    count = sum(len(image.bands) for image in images)
    require(len(images) <= 256 and count <= 4096, "too many images or bands")
    require(sum(image.blocks(image.mcu_rows) for image in images) <= 2**21 + 256 * file_size, "too many blocks")
    require(all(image.blocks(image.band_rows) <= 2**18 for image in images), "too many blocks in a band")
    lengths = [length for image in images for scan in image.scans for length, _ in scan.slices]
    require(len(literals) + sum(lengths) == size, "the total")
    streams = [fields.string() if index < count - 1 else fields.rest() for index in range(count)]
    require(fields.ended(), "bytes after the recipe")
    return SimpleNamespace(book=book, hash=stated_hash, literals=literals, images=images, streams=streams)


def rebuild(payload, arrays, file_size):
    """The hash that the payload states, and the bytes that it makes."""
    read = read_payload(payload, arrays, file_size)
    literals, parts = Fields(read.literals), []
    for image in read.images:
        bands = [read_band(Decisions(read.streams.pop(0)), read.book, image, band) for band in image.bands]
        for scan in image.scans:
            parts.append(literals.bytes(scan.gap))
            for band, planes, (length, notes) in zip(image.bands, bands, scan.slices, strict=True):
                if length:
                    parts.append(slice_bytes(image, scan, band, planes, notes)[:length])
                    require(len(parts[-1]) == length, "a slice is too short")
    return read.hash, b"".join(parts) + literals.rest()

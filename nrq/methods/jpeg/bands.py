"""Cuts one picture into bands, and describes it to libnrq (formats/jpeg.md, 3)."""

import threading
from dataclasses import dataclass, replace

from nrq.container.fields import varint
from nrq.methods.jpeg.markers import PLACES, Image
from nrq.native.jpeg import Blocks, ImageReader
from nrq.native.libnrq import Handle

BAND_BLOCKS = 1 << 16  # the model learns afresh in each band, so they are no smaller than threads need
# By effort: the model goes on learning from one block in so many. Primes do not keep to the same columns.
LESSON_PERIODS = {**dict.fromkeys(range(1, 6), 13), 6: 7, 7: 3, 8: 2, 9: 1}
SLACK = 1 << 10  # bytes by which a band may outgrow its scans, before the picture is given up


@dataclass(frozen=True)
class CodedBand:
    slices: list[tuple[int, bytes]]  # for each scan: its size in the JPEG, and its notes
    stream: bytes | None  # None if it would be larger than they are


class BandedImage:
    """Its bands may be coded on threads, if they start in order. Each waits until the one before it has been read."""

    def __init__(self, image: Image, data: bytes) -> None:
        self.image = image = _within_reach(image)
        mcu_rows = _mcu_rows(image)
        wanted = -(-mcu_rows * _blocks_per_row(image) // BAND_BLOCKS)
        band_rows = -(-mcu_rows // (wanted + wanted % 2 if wanted > 1 else 1))  # an even number keeps two cores busy
        self.bands = range(-(-mcu_rows // band_rows))
        self.description = _description(image, band_rows)
        self.reader = ImageReader(self.description, data, [(scan.start, scan.end) for scan in image.scans])
        self._read = [threading.Event() for _ in self.bands]

    def read(self, index: int) -> tuple[Blocks, list[tuple[int, bytes]]]:
        try:
            if index:
                self._read[index - 1].wait()
            return self.reader.read_band(index)
        finally:
            self._read[index].set()

    def encode(self, index: int, codebook: Handle, effort: int) -> CodedBand:
        blocks, slices = self.read(index)
        room = 2 * sum(size for size, _ in slices) + SLACK
        return CodedBand(slices, self.reader.encode_band(index, blocks, codebook, LESSON_PERIODS[effort], room))


def block_count(image: Image) -> int:
    return _mcu_rows(_within_reach(image)) * _blocks_per_row(image)


def _mcu_size(image: Image) -> tuple[int, int]:
    return 8 * max(each.across for each in image.components), 8 * max(each.down for each in image.components)


def _mcu_rows(image: Image) -> int:
    return -(-image.height // _mcu_size(image)[1])


def _mcu_columns(image: Image) -> int:
    return -(-image.width // _mcu_size(image)[0])


def _blocks_per_row(image: Image) -> int:
    return _mcu_columns(image) * sum(each.across * each.down for each in image.components)


def _within_reach(image: Image) -> Image:
    """Without the rows that its scans are too short to reach, as every MCU takes a bit at least."""
    rows = 8 * image.scan_bytes // _mcu_columns(image) + 1
    return replace(image, height=min(image.height, rows * _mcu_size(image)[1]))


def _plausible(steps: bytes | None) -> bytes:
    """Steps only guide the model, and one of 0, which JPEG forbids, would mislead it."""
    return steps.replace(b"\0", bytes([max(steps)])) if steps else bytes(PLACES)


def _description(image: Image, band_rows: int) -> bytes:
    chunks = [varint(image.width), varint(image.height), varint(len(image.components))]
    for component in image.components:
        chunks += bytes([16 * component.across + component.down]), _plausible(component.steps)
    chunks += varint(band_rows), varint(len(image.scans))
    for scan in image.scans:
        numbers = len(scan.components), *scan.components, scan.first, scan.last, scan.shift, scan.refines
        chunks += *map(varint, numbers), varint(scan.restart_interval), *scan.tables
    return b"".join(chunks)

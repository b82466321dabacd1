"""Writes a small JPEG as a list of segments, which can be rearranged before they are joined."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dctn
from skimage import data

from nrq.imaging.files.jpeg_segments import DHT, DQT, DRI, EOI, SOI, SOS
from nrq.methods.jpeg.markers import BASELINE, PROGRESSIVE
from scripts.golden import jpeg_scans
from scripts.golden.jpeg_scans import PLACES, Habits, Mcu, Scan, Token, table_number

ZIGZAG = sorted(range(PLACES), key=lambda i: (i // 8 + i % 8, i // 8 if (i // 8 + i % 8) % 2 else i % 8))
STEPS = tuple(6 + place // 2 for place in range(PLACES))
START, END = bytes([0xFF, SOI]), bytes([0xFF, EOI])

Sampling = tuple[int, int]  # blocks in an MCU, across and down


@dataclass(frozen=True)
class Coefficients:
    width: int
    height: int
    samplings: Sequence[Sampling]
    planes: Sequence[NDArray[np.int64]]  # by row, column and place; of whole MCUs
    steps: Sequence[int] = STEPS
    depth: int = 8

    def mcus(self, components: Sequence[int]) -> list[Mcu]:
        most_across, most_down = map(max, zip(*self.samplings, strict=True))
        if len(components) == 1:
            (across, down), plane = self.samplings[components[0]], self.planes[components[0]]
            plane = plane[: -(-self.height * down // (8 * most_down)), : -(-self.width * across // (8 * most_across))]
            return [[(components[0], block)] for block in plane.reshape(-1, PLACES).tolist()]
        return [
            [(each, block) for each in components for block in self._blocks(each, row, column)]
            for row in range(-(-self.height // (8 * most_down)))
            for column in range(-(-self.width // (8 * most_across)))
        ]

    def _blocks(self, component: int, row: int, column: int) -> list[list[int]]:
        across, down = self.samplings[component]
        blocks = self.planes[component][row * down : (row + 1) * down, column * across : (column + 1) * across]
        return list(blocks.reshape(-1, PLACES).tolist())


@cache
def _channels() -> NDArray[np.float64]:
    """Luma, chroma and a fourth. A flat stripe lets ends of band run on through rows of blocks."""
    red, green, blue = np.moveaxis(data.astronaut()[80:336, 170:426], 2, 0).astype(float)  # type: ignore[no-untyped-call]
    luma = (77 * red + 150 * green + 29 * blue) / 256
    channels = np.stack([luma - 128, blue - luma, red - luma, green / 2])
    channels[:, 24:48] = 20
    return channels


def photograph(
    samplings: Sequence[Sampling] = ((2, 2), (1, 1), (1, 1)),
    width: int = 53,
    height: int = 83,
    steps: Sequence[int] = STEPS,
    depth: int = 8,
) -> Coefficients:
    most_across, most_down = map(max, zip(*samplings, strict=True))
    planes = []
    for channel, (across, down) in zip(_channels(), samplings, strict=False):
        rows, columns = -(-height // (8 * most_down)) * down, -(-width // (8 * most_across)) * across
        samples = channel[
            np.ix_(np.arange(8 * rows) * most_down // down, np.arange(8 * columns) * most_across // across)
        ]
        blocks = dctn(samples.reshape(rows, 8, columns, 8).swapaxes(1, 2), axes=(2, 3), norm="ortho")
        quotients = blocks.reshape(rows, columns, PLACES)[..., ZIGZAG] * 2 ** (depth - 8) / steps
        planes.append(np.rint(quotients.round(6)).astype(np.int64))  # twice, so that ties fall alike everywhere
    return Coefficients(width, height, samplings, planes, steps, depth)


def segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def frame_segment(picture: Coefficients, marker: int) -> bytes:
    head = struct.pack(">BHHB", picture.depth, picture.height, picture.width, len(picture.samplings))
    fields = (bytes([1 + i, 16 * across + down, 0]) for i, (across, down) in enumerate(picture.samplings))
    return segment(marker, head + b"".join(fields))


def steps_segment(steps: Sequence[int], number: int = 0) -> bytes:
    wide = max(steps) > 255
    return segment(DQT, struct.pack(f">B{PLACES}{'H' if wide else 'B'}", 16 * wide + number, *steps))


def tables_segments(tables: dict[int, bytes]) -> list[bytes]:
    return [segment(DHT, bytes([number]) + table) for number, table in tables.items()]


def scan_segment(scan: Scan) -> bytes:
    members = [field for each in scan.components for field in (1 + each, 0x11 * table_number(each))]
    bits = 16 * (scan.shift + 1) * scan.refines + scan.shift
    return segment(SOS, bytes([len(scan.components), *members, scan.first, scan.last, bits]))


def segments(
    picture: Coefficients,
    scans: Sequence[Scan] = (),
    habits: Habits | None = None,
    marker: int | None = None,
    tables_for: Callable[[list[Token]], dict[int, bytes]] = jpeg_scans.fitted_tables,
) -> list[bytes]:
    """SOI, DQT, SOF and any DRI; for each scan its DHTs, and its SOS with its bytes; and EOI."""
    scans, habits = scans or [Scan(range(len(picture.planes)))], habits or Habits()
    parts = [START, steps_segment(picture.steps)]
    parts.append(frame_segment(picture, marker or (BASELINE if scans[0].last else PROGRESSIVE)))
    if habits.restart_interval:
        parts.append(segment(DRI, habits.restart_interval.to_bytes(2)))
    for scan in scans:
        tokens = jpeg_scans.tokens_of(picture.mcus(scan.components), scan, habits)
        tables = tables_for(tokens)
        parts += *tables_segments(tables), scan_segment(scan) + jpeg_scans.coded(tokens, tables, habits)
    return [*parts, END]

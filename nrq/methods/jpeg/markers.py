"""Finds the pictures in a JPEG file and their scans (ITU-T T.81, annex B). The file is untrusted.

Nothing here has to be right for the file to come back exactly: whatever is not understood stays bytes.
"""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from nrq.imaging.files.jpeg_segments import (
    DHT,
    DNL,
    DQT,
    DRI,
    FRAME_MARKERS,
    MARKER,
    SOS,
    START,
    Segment,
    segments,
)

BASELINE, EXTENDED, PROGRESSIVE = 0xC0, 0xC1, 0xC2
PLACES, LONGEST_CODE = 64, 16
MAX_COMPONENTS, MAX_SAMPLING, MAX_SCANS, MAX_SHIFT = 4, 4, 64, 13
MAX_PICTURES, MAX_SEGMENTS = 256, 1 << 14  # looked at, which bounds the time that a crafted file takes

_RESTART = re.compile(rb"\xff[\xd0-\xd7]")


class Component(NamedTuple):
    id: int
    across: int  # blocks in an MCU
    down: int
    table: int  # of steps
    steps: bytes | None = None  # in zigzag order, held to 255


class Scan(NamedTuple):
    components: tuple[int, ...]  # by position in the frame
    first: int
    last: int
    shift: int
    refines: bool
    restart_interval: int
    tables: tuple[bytes, ...]  # for each component its DC and its AC table, as far as they are needed
    start: int  # of the entropy-coded bytes
    end: int
    lacks_restarts: bool = False  # it has an interval, but not one marker


@dataclass(frozen=True)
class Image:
    width: int
    height: int
    components: tuple[Component, ...]
    scans: tuple[Scan, ...] = ()  # those that can be modelled

    @property
    def scan_bytes(self) -> int:
        return sum(scan.end - scan.start for scan in self.scans)

    def readings(self) -> list["Image"]:
        """A writer that announces restarts and marks none may have made them all the same, or not."""
        scans = tuple(scan._replace(restart_interval=0) if scan.lacks_restarts else scan for scan in self.scans)
        return [self] if scans == self.scans else [replace(self, scans=scans), self]


def huffman_tables(body: bytes) -> Iterator[tuple[int, bytes]]:
    """Of a DHT segment: each table's class and number, and its counts and symbols."""
    while len(body) > LONGEST_CODE:
        end = 1 + LONGEST_CODE + sum(body[1 : 1 + LONGEST_CODE])
        yield body[0], body[1:end]
        body = body[end:]


def find_images(data: bytes, usual_tables: dict[int, bytes]) -> list[Image]:
    """The main picture, and the thumbnails, previews and views in or after it, in the order of their scans."""
    starts = (found.start() for found in islice(re.finditer(re.escape(START), data), MAX_PICTURES))
    kept: list[Image] = []
    for image in (_Walk(data, dict(usual_tables)).image_at(start) for start in starts):
        if image and image.scans and not any(_interleave(image, other) for other in kept):
            kept.append(image)
    return sorted(kept, key=lambda image: image.scans[0].start)


def read_frame(body: bytes) -> Image | None:
    """From the body of any SOF segment."""
    if len(body) < 6 or not 0 < body[5] <= MAX_COMPONENTS or len(body) < 6 + 3 * body[5]:
        return None
    height, width, count = struct.unpack_from(">HHB", body, 1)
    fields = struct.iter_unpack("BBB", body[6 : 6 + 3 * count])
    components = [Component(id, sampling >> 4, sampling & 15, table) for id, sampling, table in fields]
    # A lone component's MCU is one block, whatever its factors say.
    return Image(width, height, tuple(components) if count > 1 else (components[0]._replace(across=1, down=1),))


def _interleave(a: Image, b: Image) -> bool:
    return a.scans[0].start < b.scans[-1].end and b.scans[0].start < a.scans[-1].end


def _is_prefix_code(table: bytes) -> bool:
    counts = table[:LONGEST_CODE]
    room = sum(count << LONGEST_CODE - length for length, count in enumerate(counts, 1))
    return len(table) - LONGEST_CODE == sum(counts) <= 256 and room <= 1 << LONGEST_CODE


@dataclass
class _Walk:
    """What the segments of one picture have said so far."""

    data: bytes
    huffman: dict[int, bytes]
    steps: dict[int, bytes] = field(default_factory=dict)
    restart_interval: int = 0
    progressive: bool = False
    sent: dict[int, list[int | None]] = field(default_factory=dict)  # by component and place: the lowest bit so far

    def image_at(self, start: int) -> Image | None:
        image = None
        for segment in islice(segments(self.data, start), MAX_SEGMENTS):
            marker, body = segment.marker, segment.body
            if marker in FRAME_MARKERS:
                if image or marker not in (BASELINE, EXTENDED, PROGRESSIVE):
                    break
                image, self.progressive = read_frame(body), marker == PROGRESSIVE
            elif marker == SOS and image and len(image.scans) < MAX_SCANS:
                with suppress(LookupError):  # it names a component or a table that is not there
                    image = self._with_scan(image, segment)
            elif marker == DNL and image and not image.height:
                image = replace(image, height=int.from_bytes(body[:2]))
            elif marker == DHT:
                self.huffman.update(huffman_tables(body))
            elif marker == DQT:
                self._read_steps(body)
            elif marker == DRI:
                self.restart_interval = int.from_bytes(body[:2])
        if not image or not image.width or not image.height:
            return None
        if not all(0 < factor <= MAX_SAMPLING for each in image.components for factor in (each.across, each.down)):
            return None
        return self._with_steps(image, range(len(image.components)))

    def _read_steps(self, body: bytes) -> None:
        while body:
            wide, number = divmod(body[0], 16)
            end = 1 + PLACES * (2 if wide else 1)
            if len(body) >= end:
                steps = struct.unpack_from(f">{PLACES}{'H' if wide else 'B'}", body, 1)
                self.steps[number] = bytes(min(step, 255) for step in steps)
            body = body[end:]

    def _with_steps(self, image: Image, indices: range | list[int]) -> Image:
        """A component keeps the table that stood at its first scan."""
        components = list(image.components)
        for index in indices:
            component = components[index]
            components[index] = component._replace(steps=component.steps or self.steps.get(component.table))
        return replace(image, components=tuple(components))

    def _with_scan(self, image: Image, segment: Segment) -> Image:
        body, count = segment.body, segment.body[0]
        first, last, bits = (body[1 + 2 * count + i] for i in range(3)) if self.progressive else (0, PLACES - 1, 0)
        previous, shift = divmod(bits, 16)
        is_band = (first == last == 0 or (0 < first <= last < PLACES and count == 1)) and previous in (0, shift + 1)
        if not count or shift > MAX_SHIFT or (self.progressive and not is_band):
            return image
        members: list[int] = []
        tables = []
        for id, numbers in ((body[1 + 2 * i], body[2 + 2 * i]) for i in range(count)):
            namesakes = [i for i, each in enumerate(image.components) if each.id == id and i not in members]
            members.append(namesakes[0])
            tables += [self.huffman[numbers >> 4]] if first == 0 and not previous else []
            tables += [self.huffman[16 + numbers % 16]] if last else []
        # Only a scan that carries on where the earlier ones left off can be rebuilt from the final coefficients.
        sent = [self.sent.setdefault(member, [None] * PLACES) for member in members]
        if not all(map(_is_prefix_code, tables)) or any(
            set(each[first : last + 1]) != {previous or None} for each in sent
        ):
            return image
        for each in sent:
            each[first : last + 1] = [shift] * (last + 1 - first)

        ending = MARKER.search(self.data, segment.end)
        end = ending.start() if ending else len(self.data)
        interval = self.restart_interval
        scan = Scan(tuple(members), first, last, shift, previous > 0, interval, tuple(tables), segment.end, end)
        scan = scan._replace(lacks_restarts=interval > 0 and not _RESTART.search(self.data, scan.start, end))
        return replace(self._with_steps(image, members), scans=(*image.scans, scan))

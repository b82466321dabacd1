"""The tracks of a HEIF file: an animation or a burst, and what runs beside it."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, islice, repeat

from nrq.imaging.files import boxes
from nrq.imaging.files.heif_items import Item, Property
from nrq.imaging.picture import Frame, Metadata, Picture

TABLES = b"mdia/minf/stbl/"
VISUAL_ENTRY_BYTES = 78  # before its boxes


@dataclass(frozen=True, eq=False)
class Track:
    content: memoryview

    @property
    def handler(self) -> bytes:
        return bytes(boxes.first(self.content, b"mdia/hdlr")[8:12])

    @property
    def references(self) -> set[bytes]:
        return {name for name, _, _ in boxes.walk(boxes.first(self.content, b"tref"))}

    @property
    def count(self) -> int:
        return int.from_bytes(self._table(b"stsz")[4:8])

    @property
    def frames_stand_alone(self) -> bool:
        """Whether every frame can be decoded without the others."""
        key_frames = self._table(b"stss")
        return not key_frames or int.from_bytes(key_frames[:4]) == self.count

    @property
    def description(self) -> Item:
        """What all its frames have in common, as if they were items."""
        entry = self._table(b"stsd")[4:]
        size = Property(b"ispe", bytes(6) + bytes(entry[32:34]) + bytes(2) + bytes(entry[34:36]))
        inner = (Property(name, bytes(content)) for name, content, _ in boxes.walk(self.entry_boxes))
        return Item(bytes(entry[4:8]), properties=[size, *inner])

    @property
    def entry_boxes(self) -> memoryview:
        entries = boxes.walk(self._table(b"stsd")[4:])
        return next((entry[VISUAL_ENTRY_BYTES:] for _, entry, _ in entries), memoryview(b""))

    def spans(self) -> Iterator[slice]:
        """Where each frame lies in the file."""
        table, wide = self._table(b"stsz"), self._table(b"co64")
        listed = (size for (size,) in struct.iter_unpack(">I", table[8:]))
        sizes = islice(repeat(int.from_bytes(table[:4])) if any(table[:4]) else listed, self.count)
        runs = {chunk: frames for chunk, frames, _ in struct.iter_unpack(">III", self._table(b"stsc")[4:])}
        frames = 0
        for chunk, (start,) in enumerate(
            struct.iter_unpack(">Q" if wide else ">I", (wide or self._table(b"stco"))[4:])
        ):
            frames = runs.get(chunk + 1, frames)
            for size in islice(sizes, frames):
                yield slice(start, start + size)
                start += size

    def durations(self, count: int) -> list[Fraction]:
        header = boxes.first(self.content, b"mdia/mdhd")
        (timescale,) = struct.unpack_from(">I", header, 20 if header[0] else 12)
        runs = struct.iter_unpack(">II", self._table(b"stts")[4:])
        ticks = chain.from_iterable(repeat(length, frames) for frames, length in runs)
        return [Fraction(length, timescale) for length in islice(ticks, count)]

    @property
    def duration_field(self) -> memoryview:
        header = boxes.first(self.content, b"tkhd")
        return header[28:36] if header[0] else header[20:24]

    @property
    def plays(self) -> int:
        """A repeating edit list fills the track's duration, which is all ones for ever."""
        edits = boxes.first(self.content, b"edts/elst")
        if not edits:
            return 0
        if not edits[3] & 1:
            return 1
        once = int.from_bytes(edits[8:16] if edits[0] else edits[8:12])
        plays = -(-int.from_bytes(self.duration_field) // max(once, 1))
        return 0 if set(self.duration_field) == {0xFF} or plays >= 2**31 else plays

    def _table(self, name: bytes) -> memoryview:
        return boxes.first(self.content, TABLES + name)[4:]


def tracks_of(data: memoryview) -> list[Track]:
    return [Track(content) for content in boxes.find(data, b"moov/trak")]


def animation(track: Track, frames: list[Frame], metadata: Metadata) -> Picture:
    if len(frames) == 1:
        return Picture(tuple(frames), metadata)
    timed = zip(frames, track.durations(len(frames)), strict=True)
    return Picture(tuple(replace(frame, duration=duration) for frame, duration in timed), metadata, track.plays)

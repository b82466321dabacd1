"""A directory of tags <-> EXIF."""

import io
from dataclasses import dataclass

from nrq.imaging.tags import directories, maker_notes
from nrq.imaging.tags.directories import EXIF, HEADER_BYTES, MAKER_NOTE, Directory, Entry, Source

JPEG_BYTES = 65527  # the most EXIF that a JPEG holds


@dataclass
class Exif:
    tags: Directory
    note_span: bytes = b""  # the maker's note, with any of its values that follow it

    @classmethod
    def of(cls, tags: Directory, source: Source, notes: list[str] | None = None) -> "Exif":
        note = maker_note(tags)
        span = maker_notes.with_overhang(note, source) if note else b""
        if note and notes is not None:
            notes += maker_notes.left_behind(note, span, source)
        return cls(tags, span)

    @classmethod
    def parse(cls, data: bytes) -> "Exif":
        """Raises ValueError if it is broken."""
        source = Source(data)
        return cls.of(source.directory(source.first), source)

    def overlaid(self, other: "Exif") -> "Exif":
        """With another's tags in place of its own, where both have one."""
        if other.tags.order != self.tags.order:
            return other
        tags = self.tags.without([*other.tags.entries, *other.tags.children])
        tags.entries |= other.tags.entries
        tags.children |= other.tags.children
        return Exif(tags, other.note_span if EXIF in other.tags.children else self.note_span)

    def __bytes__(self) -> bytes:
        """A maker's note stays at its offset, unless that would make EXIF too long for a JPEG."""
        note = maker_note(self.tags)
        if note is None:
            return self._after(b"", 0) if self.tags else b""
        moved = self._after(maker_notes.moved(note, HEADER_BYTES) + self.note_span[len(note.data) :], HEADER_BYTES)
        if note.offset > JPEG_BYTES:
            return moved
        in_place = self._after(bytes(note.offset - HEADER_BYTES) + self.note_span, note.offset)
        return moved if len(moved) <= JPEG_BYTES < len(in_place) else in_place

    def _after(self, lead: bytes, note_offset: int) -> bytes:
        file, order = io.BytesIO(), self.tags.order
        file.write(directories.header(order) + lead)
        first = directories.append_table(file, order, directories.append(file, self.tags, note_offset))
        file.seek(0)
        file.write(directories.header(order, first))
        return file.getvalue()


def maker_note(tags: Directory) -> Entry | None:
    note = tags.children[EXIF].entries.get(MAKER_NOTE) if EXIF in tags.children else None
    return note if note and note.offset >= HEADER_BYTES else None

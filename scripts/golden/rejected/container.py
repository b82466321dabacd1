"""Files that break formats/container.md."""

import math
import struct
from collections.abc import Sequence
from typing import Any

from nrq.codebooks import lookup
from nrq.codec.alpha import EXACT_KIND
from nrq.container import limits
from nrq.container.fields import packed, string
from nrq.container.frames import LOSSLESS_ID, MIXTURE_ID
from nrq.container.sections import Section
from scripts.golden.forging import (
    ALPHA,
    GREY8,
    TILED,
    TIMED,
    assembled,
    codebook_of,
    deflated,
    embedding,
    frame,
    grey_frame,
    id_of,
    padded,
    section,
    varints,
    with_checksum,
)
from scripts.golden.rejected import lossless, mixture
from scripts.golden.rejected.lossless import flat
from scripts.golden.rejected.rule import Rule

NO_SHEETS = codebook_of(LOSSLESS_ID, [])
UNKNOWN_EVEN_TYPE = 100


def beside_a_frame(*sections: bytes) -> bytes:
    return assembled(frame(flat()), *sections)


def twice(kind: Section, body: bytes) -> Rule:
    return Rule(f"There are two {kind.name} sections", lambda past: beside_a_frame(section(kind, body) * (1 + past)))


def entry(kind: Section, key: bytes, value: bytes) -> bytes:
    return beside_a_frame(section(kind, packed(string(key) + string(value))))


def dpi(*values: float) -> bytes:
    return beside_a_frame(section(Section.DPI, packed(struct.pack(f"<{len(values)}d", *values))))


def tiled(size: tuple[int, int], grid: Sequence[int]) -> bytes:
    return assembled(frame(*[flat()] * math.prod(grid), size=size, flags=1 | TILED, fields=grid))


def deep(*window: int) -> bytes:
    return assembled(frame(flat(depth=10), sample_format=10 - 1, fields=window))


def parts(*payloads: bytes, **fields: Any) -> bytes:
    return frame(*payloads, flags=len(payloads), **fields)


def flat_and_large(past: int) -> bytes:
    """8192 x 8192 pixels come free, and 768 more rows need a byte each."""
    height = 8192 + 768
    content = assembled(grey_frame(8192, height, payload=flat()))
    return padded(content, limits.least_file_size(8192 * height) - past)


RULES = {
    "file-magic": Rule(
        "The magic is another",
        lambda past: with_checksum(bytes([0x89 - 0x80 * past]) + beside_a_frame()[1:-4]),
    ),
    "file-checksum": Rule(
        "The checksum differs in one bit", lambda past: beside_a_frame()[:-1] + bytes([beside_a_frame()[-1] ^ past])
    ),
    "file-byte-after-the-checksum": Rule("A byte follows the checksum", lambda past: beside_a_frame() + bytes(past)),
    "file-without-a-frame": Rule("There is no FRAME", lambda past: assembled(frame(flat()) * (1 - past))),
    "file-too-short-for-its-work": Rule("The file is a byte too short for the work that it asks for", flat_and_large),
    "varint-ending-in-zero": Rule(
        "A varint's last byte is 0, and is not its first",
        lambda past: beside_a_frame(section(Section.PLAYS, bytes([0x81, 1 - past]))),
    ),
    "varint-of-nine-bytes": Rule(
        "A varint has a ninth byte", lambda past: beside_a_frame(section(Section.PLAYS, b"\x80" * (7 + past) + b"\1"))
    ),
    "section-past-the-end": Rule(
        "A section runs into the checksum", lambda past: beside_a_frame(varints(UNKNOWN_EVEN_TYPE, past))
    ),
    "section-padding-twice": twice(Section.PADDING, b"\0"),
    "section-plays-twice": twice(Section.PLAYS, b"\2"),
    "section-exif-twice": twice(Section.EXIF, packed(b"exif")),
    "section-plays-with-more": Rule(
        "A byte follows the number of plays", lambda past: beside_a_frame(section(Section.PLAYS, b"\2" + bytes(past)))
    ),
    "packed-stream-cut-short": Rule(
        "A DEFLATE stream does not end",
        lambda past: beside_a_frame(section(Section.XMP, deflated(b"<x/>")[: -past or None])),
    ),
    "packed-byte-after-the-stream": Rule(
        "A DEFLATE stream ends before its section does",
        lambda past: beside_a_frame(section(Section.XMP, deflated(b"<x/>") + bytes(past))),
    ),
    "entry-without-a-value": Rule(
        "An entry ends after its key",
        lambda past: beside_a_frame(section(Section.TEXT, packed(string(b"key") + string(b"") * (1 - past)))),
    ),
    "entry-key-not-utf8": Rule(
        "A key is an overlong form", lambda past: entry(Section.PNG_COLOUR, bytes([0xC2 - past, 0x80]), b"")
    ),
    "entry-text-not-utf8": Rule(
        "A text has a code point above 10FFFF",
        lambda past: entry(Section.TEXT, b"key", b"\xf4\x90\x80\x80" if past else b"\xf4\x8f\xbf\xbf"),
    ),
    "entries-too-many": Rule(
        "A section has more than 65,536 entries",
        lambda past: beside_a_frame(section(Section.TEXT, packed(bytes(2 * (limits.MAX_METADATA_ENTRIES + past))))),
    ),
    "dpi-negative": Rule("A resolution is negative", lambda past: dpi(72, -past)),
    "dpi-infinite": Rule("A resolution is infinite", lambda past: dpi(math.inf if past else 1e308, 72)),
    "dpi-not-a-number": Rule("A resolution is not a number", lambda past: dpi(72, math.nan if past else 72)),
    "dpi-of-three-numbers": Rule("More follows the two resolutions", lambda past: dpi(*[72] * (2 + past))),
    "frame-of-no-width": Rule("The width is 0", lambda past: assembled(frame(flat(), size=(1 - past, 1)))),
    "frame-of-no-height": Rule("The height is 0", lambda past: assembled(frame(flat(), size=(1, 1 - past)))),
    "frame-of-no-parts": Rule("parts is 0", lambda past: assembled(frame(flat(), flags=1 - past))),
    "frame-with-a-part-too-many": Rule(
        "A frame of lossless without alpha has two parts", lambda past: assembled(parts(*[flat()] * (1 + past)))
    ),
    "frame-with-a-part-too-few": Rule(
        "A frame of mixture with alpha has one part",
        lambda past: mixture.file_of(
            parts(mixture.payload(), *[EXACT_KIND + flat()] * (1 - past), sample_format=GREY8 | ALPHA)
        ),
    ),
    "frame-of-no-columns": Rule("columns is 0", lambda past: tiled((1, 1), (1 - past, 1))),
    "frame-of-too-many-columns": Rule("columns is above ceil(width, 64)", lambda past: tiled((65 - past, 1), (2, 1))),
    "frame-of-too-many-rows": Rule("rows is above ceil(height, 64)", lambda past: tiled((1, 65 - past), (1, 2))),
    "frame-window-empty": Rule("low is not below high", lambda past: deep(499 + past, 500)),
    "frame-window-above-peak": Rule("high is above peak", lambda past: deep(0, 1023 + past)),
    "frame-denominator-zero": Rule(
        "A duration's denominator is 0", lambda past: assembled(frame(flat(), flags=1 | TIMED, fields=(1, 1 - past)))
    ),
    "tile-too-wide": Rule("A tile is wider than its method's tile_side", lambda past: tiled((1024 + past, 1), (1, 1))),
    "tile-too-high": Rule("A tile is higher than its method's tile_side", lambda past: tiled((1, 2048 + past), (1, 2))),
    "tile-past-its-frame": Rule(
        "A payload runs past the end of its FRAME",
        lambda past: assembled(
            frame(varints(len(flat()) * (1 + past) + past) + flat() * 2, size=(65, 1), flags=1 | TILED, fields=(2, 1))
        ),
    ),
    "codebook-not-named": Rule(
        "There is a CODEBOOK section, and no codebook_id",
        lambda past: assembled(
            section(Section.CODEBOOK, packed(NO_SHEETS)), frame(flat()), codebook_id=id_of(NO_SHEETS) * (1 - past)
        ),
    ),
    "codebook-not-the-named-one": Rule(
        "The embedded codebook is not the one that the header names, which is built in",
        lambda past: assembled(
            section(Section.CODEBOOK, packed(NO_SHEETS)),
            frame(flat()),
            codebook_id=id_of(lookup.builtin("mixture2") if past else NO_SHEETS),
        ),
    ),
    "codebook-for-method-2": Rule(
        "A file of method 2 has a codebook",
        lambda past: (
            embedding(codebook_of(lossless.FIRST_ID, []), frame(lossless.first_flat()), method_id=lossless.FIRST_ID)
            if past
            else assembled(frame(lossless.first_flat()), method_id=lossless.FIRST_ID)
        ),
    ),
    "codebook-of-method-1-for-method-14": Rule(
        "A file of method 14 names a codebook of method 1",
        lambda past: assembled(frame(flat()), codebook_id=id_of(lookup.builtin("mixture" if past else "mixture2"))),
    ),
    "codebook-lacking-for-method-13": Rule(
        "A file of method 13 names no codebook",
        lambda past: assembled(
            frame(mixture.payload()), method_id=MIXTURE_ID, codebook_id=id_of(lookup.builtin("mixture")) * (1 - past)
        ),
    ),
}

"""Payloads that break formats/jpeg.md. Each holds a JPEG of one pixel as its literals, and any slices come after it."""

import hashlib
from collections.abc import Sequence
from typing import Any

from nrq.codebooks import lookup
from nrq.container.fields import packed, string, varint
from nrq.methods import table
from nrq.methods.jpeg.payload import HASH_BYTES
from scripts.golden.forging import assembled, frame, id_of, varints
from scripts.golden.rejected.rule import Rule, lenient
from tests.reference.jpeg.band import read_band
from tests.reference.jpeg.codebook import Codebook
from tests.reference.jpeg.recipe import read_recipe
from tests.reference.jpeg.values import Decisions

ONE_CODE = bytes([1, *bytes(15), 0])  # a Huffman table
GREY_PIXEL = b"".join(
    [
        b"\xff\xd8",
        b"\xff\xdb\0\x43\0" + b"\1" * 64,
        b"\xff\xc0\0\x0b\x08\0\1\0\1\1\1\x11\0",
        b"\xff\xc4\0\x26\x00" + ONE_CODE + b"\x10" + ONE_CODE,
        b"\xff\xda\0\x08\1\1\0\0\x3f\0" + b"\x3f",
        b"\xff\xd9",
    ]
)
SEVEN_BITS_CARRIED = bytes([0x80, 0, 0, 0])  # notes, under which the last bit of one DC ends a byte


def scan(
    members: Sequence[int] = (0,),
    places: tuple[int, int] = (0, 0),
    shift: int = 0,
    refines: int = 1,
    interval: int = 0,
    huffman_table: bytes = ONE_CODE,
) -> bytes:
    tables = ((places[0] == 0 and not refines) + (places[1] > 0)) * len(members)
    return varints(len(members), *members, *places, shift, refines, interval) + huffman_table * tables


def image(
    scans: Sequence[bytes] = (scan(),),
    samplings: Sequence[int] = (0x11,),
    size: tuple[int, int] = (8, 8),
    band_rows: int = 1,
    bands: int = 1,
    slices: bytes | None = None,
) -> bytes:
    """Its description, and then its gaps and slices, which are empty unless they are given."""
    components = b"".join(bytes([sampling]) + bytes(64) for sampling in samplings)
    description = varints(*size, len(samplings)) + components + varints(band_rows, len(scans)) + b"".join(scans)
    return description + (bytes((1 + bands) * len(scans)) if slices is None else slices)


def recipe(*images: bytes) -> bytes:
    return string(GREY_PIXEL) + b"".join(images)


def payload(its_recipe: bytes, *streams: bytes, restored: bytes = GREY_PIXEL, size: int | None = None) -> bytes:
    head = varint(len(restored) if size is None else size) + hashlib.sha256(restored).digest()[:HASH_BYTES]
    return head + string(packed(its_recipe)) + b"".join(map(string, streams[:-1])) + b"".join(streams[-1:])


def file_of(coded: bytes, *sections: bytes, flags: int = 1) -> bytes:
    frames = frame(coded, *[b""] * (flags - 1), flags=flags)
    return assembled(frames, *sections, method_id=table.JPEG.id, codebook_id=id_of(lookup.builtin("jpeg")))


def zeros_for(description: bytes) -> tuple[bytes, int]:
    """The longest stream of zeros that suits an image of one band, and the DC of its first block."""
    stream = Decisions(bytes(1 << 16))
    with lenient("jpeg"), lenient("lossless"):
        _, (read,) = read_recipe(recipe(description))
        planes = read_band(stream, Codebook(lookup.builtin("jpeg").arrays), read, read.bands[0])
    return bytes(stream.read - 4), int(planes[0][0, 0, 0])


def described(*scans: bytes, **fields: Any) -> bytes:
    description = image(scans or (scan(),), **fields)
    return file_of(payload(recipe(description), zeros_for(description)[0]))


def with_stream(change: int) -> bytes:
    return file_of(payload(recipe(image()), bytes(len(zeros_for(image())[0]) + change)))


def with_slice(length: int = 1, notes: bytes = SEVEN_BITS_CARRIED, gap: int = len(GREY_PIXEL)) -> bytes:
    stream, dc = zeros_for(image())
    description = image(slices=varints(gap, length) + string(notes))
    return file_of(payload(recipe(description), stream, restored=GREY_PIXEL + bytes([dc % 2]).ljust(length, b"\0")))


def with_table(counts: Sequence[int]) -> bytes:
    symbols = bytes(index % 256 for index in range(sum(counts)))
    return described(scan(refines=0, huffman_table=bytes(counts).ljust(16, b"\0") + symbols))


TWO = (0x11, 0x11)
PAYLOADS = {
    "hash-of-another-file": Rule(
        "The hash is not that of the result",
        lambda past: file_of(payload(recipe(), restored=GREY_PIXEL[:-1] + bytes([0xD9 + past]))),
    ),
    "size-0": Rule(
        "The size is 0", lambda past: file_of(payload(string(b""), restored=b"") if past else payload(recipe()))
    ),
    "size-above-the-total": Rule(
        "The literals and slices are a byte short of the size",
        lambda past: file_of(payload(recipe(), restored=GREY_PIXEL + bytes(past))),
    ),
    "size-below-the-total": Rule(
        "The literals and slices are a byte longer than the size",
        lambda past: file_of(payload(recipe(), restored=GREY_PIXEL[: -past or None])),
    ),
    "byte-after-the-recipe": Rule(
        "A byte follows the recipe, and there is no band", lambda past: file_of(payload(recipe()) + bytes(past))
    ),
    "frame-with-a-part-too-many": Rule(
        "A frame without alpha has two parts", lambda past: file_of(payload(recipe()), flags=1 + past)
    ),
    "gap-past-the-literals": Rule(
        "A gap is longer than the literals that are left", lambda past: with_slice(gap=len(GREY_PIXEL) + past)
    ),
    "five-components": Rule("An image has five components", lambda past: described(samplings=[0x11] * (4 + past))),
    "sampling-5": Rule("A component's across is above 4", lambda past: described(samplings=[0x41 + 0x10 * past])),
    "band-higher-than-the-image": Rule("band_rows is above mcu_rows", lambda past: described(band_rows=1 + past)),
    "65-scans": Rule("An image has 65 scans", lambda past: described(*[scan()] * (64 + past))),
    "scan-of-too-many-members": Rule(
        "A scan has more members than the image has components", lambda past: described(scan([0] * (1 + past)))
    ),
    "scan-of-a-missing-component": Rule("A member is not below components", lambda past: described(scan([past]))),
    "scan-first-above-last": Rule("first is above last", lambda past: described(scan(places=(5 + past, 5)))),
    "scan-last-64": Rule("last is above 63", lambda past: described(scan(places=(1, 63 + past)))),
    "scan-shift-14": Rule("shift is above 13", lambda past: described(scan(shift=13 + past))),
    "scan-refines-2": Rule("refines is above 1", lambda past: described(scan(refines=1 + past))),
    "scan-interval-65536": Rule("interval is above 65,535", lambda past: described(scan(interval=65535 + past))),
    "scan-of-ac-with-two-members": Rule(
        "first is above 0, and there are several members",
        lambda past: described(scan(range(1 + past), (1, 63)), samplings=TWO),
    ),
    "scan-of-dc-with-some-ac": Rule(
        "first is 0, and last is neither 0 nor 63", lambda past: described(scan(places=(0, 63 - past), refines=0))
    ),
    "scan-sequential-with-a-shift": Rule(
        "A scan of all places has a shift", lambda past: described(scan(places=(0, 63), shift=past, refines=0))
    ),
    "table-of-257-symbols": Rule(
        "A Huffman table has more than 256 symbols", lambda past: with_table([0] * 8 + [255, 1 + past])
    ),
    "table-of-too-many-codes": Rule(
        "A Huffman table has more codes than its lengths allow", lambda past: with_table([1, 2 + past])
    ),
    "slice-longer-than-its-scan": Rule("Fewer bytes than length come out", lambda past: with_slice(1 + past)),
    "notes-cut-short": Rule(
        "A quirk that is never asked for lacks its value",
        lambda past: with_slice(notes=SEVEN_BITS_CARRIED + varints(4 * 9, *[0] * (1 - past))),
    ),
    "stream-with-a-byte-to-spare": Rule("Fewer than 4 bytes are read past a stream's end", with_stream),
    "stream-ends-too-soon": Rule("8 bytes are read past a stream's end", lambda past: with_stream(-3 - past)),
}
RULES = {f"jpeg-{name}": rule for name, rule in PAYLOADS.items()}

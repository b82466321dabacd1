"""Valid files of method `jpeg` whose scans, notes, streams and weights are random."""

import hashlib
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from random import Random
from typing import Any

import numpy as np

from nrq.codebooks import lookup
from nrq.codec.jpeg import recompress
from nrq.container.codebook import Codebook, from_arrays
from nrq.container.fields import STORED, string, varint
from nrq.errors import FormatError
from nrq.methods import table
from nrq.methods.jpeg.payload import HASH_BYTES
from nrq.native.jpeg import PLACES, Restorer
from nrq.native.libnrq import Decoder
from scripts.golden import odd_jpegs
from scripts.golden.crafted import with_payload
from scripts.golden.encoded import Cases
from scripts.golden.jpeg_scans import Scan
from scripts.golden.jpeg_writer import Sampling

MARKER_QUIRK = 1


@dataclass(frozen=True)
class Forgery:
    """One image in one band. Its slices follow `literals`, a whole JPEG, so that what is restored can be shown."""

    literals: bytes
    description: bytes
    notes: Sequence[bytes]  # by scan
    lengths: Sequence[int]
    stream: bytes = b""

    def recipe(self) -> bytes:
        parts = [string(self.literals), self.description]
        for number, (length, notes) in enumerate(zip(self.lengths, self.notes, strict=True)):
            parts += varint(0 if number else len(self.literals)), varint(length), string(notes) if length else b""
        return b"".join(parts)

    def payload(self, restored: bytes = b"") -> bytes:
        head = varint(len(self.literals) + sum(self.lengths)) + hashlib.sha256(restored).digest()[:HASH_BYTES]
        return head + string(bytes([STORED]) + self.recipe()) + self.stream


def cases() -> Cases:
    yield "jpeg-random-stream-extreme-codebook", random_stream


def random_stream() -> bytes:
    dice, book = Random(3), extreme_codebook(3, cycle=61)
    forgery, noise = random_image(dice, [(2, 2), (1, 2), (1, 1)], 45, 35), dice.randbytes(1 << 13)
    plain = recompress(forgery.literals)

    def restored(**changes: Any) -> bytes | None:
        content = with_payload(plain, replace(forgery, **changes).payload(), codebook_id=book.id)
        try:
            restorer = Restorer(Decoder(content, lookup.model(book).native))
            restorer.decode_band(0)
        except FormatError:
            return None
        return restorer.so_far()

    def is_too_long(scan: int, length: int) -> bool:
        return not restored(lengths=[length * (each == scan) for each in range(len(forgery.notes))])

    # A stream must end where its decisions do, and a slice may be no longer than what its scan writes.
    streams = (noise[:size] for size in range(0, len(noise), 4))
    forgery = replace(forgery, stream=next(stream for stream in streams if restored(stream=stream)))
    lengths = [bisect_left(range(1, 1 << 16), True, key=partial(is_too_long, n)) for n in range(len(forgery.notes))]
    forgery = replace(forgery, lengths=lengths)
    return with_payload(plain, forgery.payload(restored() or b""), codebook_id=book.id, embedded=book)


def extreme_codebook(seed: int, cycle: int = 1 << 16, shift: int = 0) -> Codebook:
    """Half its weights are the largest that there are, before `shift`. In a short `cycle`, they deflate to little."""
    dice, arrays = np.random.default_rng(seed), dict(lookup.builtin("jpeg").arrays)
    for name, array in arrays.items():
        values = dice.integers(-(1 << 16), 1 << 16, cycle).clip(-32768, 32767) >> shift
        arrays[name] = np.resize(values if array.dtype == np.int16 else dice.integers(0, 1024, cycle), array.shape)
        arrays[name] = arrays[name].astype(array.dtype)
    # The network's logits mostly land on the table's ends, and tabled ones within it: so blocks and exponents are long.
    arrays["table.squash"] = np.array([9000, *dice.integers(45000, 65536, 1022), 30000], np.uint16)
    arrays["table.squash"][[100, 900]] = 1, 65535
    return from_arrays(table.JPEG.id, arrays)


def random_image(dice: Random, samplings: Sequence[Sampling], width: int, height: int, odd_scans: int = 6) -> Forgery:
    """Its first scans show every bit of the coefficients, and the others are random. Its slices are still empty."""
    components = range(len(samplings))
    scans = [Scan(components, 0, 0, shift, shift < 2) for shift in (2, 1, 0)]
    scans += [Scan([each], 1, 63, shift, not shift) for each in components for shift in (1, 0)]
    fields = [_scan_fields(scan, 0, bytes(7) + b"\xff\1" + bytes(7) + bytes(range(256))) for scan in scans]
    notes = [bytes(len(scan.components) + 2) + varint(32767) for scan in scans]
    for _ in range(odd_scans):
        scan = _random_scan(dice, components)
        fields.append(_scan_fields(scan, dice.choice([0, 1, 2, 5]), _random_table(dice)))
        notes.append(_random_notes(dice, scan))

    parts = [varint(width), varint(height), varint(len(samplings))]
    for across, down in samplings:
        steps = (dice.choice([0, 1, 2, 255, dice.randrange(256)]) for _ in range(PLACES))
        parts.append(bytes([16 * across + down, *steps]))
    parts += varint(-(-height // (8 * max(down for _, down in samplings)))), varint(len(fields)), *fields
    return Forgery(odd_jpegs.cases()["unmodelled-one-pixel"], b"".join(parts), notes, [0] * len(notes))


def _scan_fields(scan: Scan, interval: int, huffman_table: bytes) -> bytes:
    numbers = len(scan.components), *scan.components, scan.first, scan.last, scan.shift, scan.refines, interval
    tables = (scan.first == 0 and not scan.refines) + (scan.last > 0)
    return b"".join(map(varint, numbers)) + huffman_table * tables * len(scan.components)


def _random_scan(dice: Random, components: range) -> Scan:
    members = dice.choices(components, k=1 + dice.choice(components))
    first, last = sorted(dice.choices([1, 63, *range(1, PLACES, 9)], k=2))
    bits = dice.choice([0, 1, 2, 13]), dice.random() < 0.5
    return dice.choice([Scan(members), Scan(members, 0, 0, *bits), *[Scan(members[:1], first, last, *bits)] * 3])


def _random_table(dice: Random) -> bytes:
    """One symbol stands twice, and so one has no code."""
    symbols = dice.sample(range(256), 256)
    return bytes([0, 1, 1, 0, 2, 0, 0, 100, 50, 0, 0, 2, 0, 0, 0, 100, *symbols[:-1], symbols[0]])


def _random_notes(dice: Random, scan: Scan) -> bytes:
    def number() -> bytes:
        return varint(dice.choice([0, 1, 2, 3, 9]) + dice.choice([0, 0, 1 << 15, 1 << 40]))

    parts = [dice.randbytes(1), *(number() for _ in range(len(scan.components) + 2))]
    for _ in range(dice.randrange(6)):
        kind = dice.randrange(4)
        parts += varint(4 * dice.randrange(3) + kind), string(dice.randbytes(3)) if kind == MARKER_QUIRK else number()
    return b"".join(parts)

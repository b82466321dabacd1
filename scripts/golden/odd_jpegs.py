"""Small JPEGs with the oddities that are met in the wild, for golden files, tests and the fuzzers' seeds.

All of a case's scans can be modelled, unless its name starts with `damaged` (only some) or `unmodelled` (none).
"""

import io
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, pairwise
from random import Random
from typing import Any

import numpy as np
from PIL import Image

from nrq.imaging.files import jpeg_segments
from nrq.imaging.files.jpeg_segments import DHT, DNL, DRI, SOS
from nrq.methods.jpeg import markers
from nrq.methods.jpeg.markers import EXTENDED, PROGRESSIVE
from scripts.golden import jpeg_scans
from scripts.golden.jpeg_scans import AC, LONGEST_CODE, PLACES, Habits, Scan, Token, restart_marker
from scripts.golden.jpeg_writer import (
    END,
    START,
    STEPS,
    Coefficients,
    frame_segment,
    photograph,
    scan_segment,
    segment,
    segments,
    steps_segment,
    tables_segments,
)

LOSSLESS, ARITHMETIC, APP1, APP2, ADOBE, COMMENT = 0xC3, 0xC9, 0xE1, 0xE2, 0xEE, 0xFE
GREY, FULL = [(1, 1)], [(1, 1)] * 3
ALL = range(3)
PROGRESSION = [
    Scan(ALL, 0, 0, 1),
    Scan([0], 1, 5, 2),
    Scan([2], 1, 63, 1),
    Scan([1], 1, 63, 1),
    Scan([0], 6, 63, 2),
    Scan([0], 1, 63, 1, True),
    Scan(ALL, 0, 0, 0, True),
    *(Scan([each], 1, 63, 0, True) for each in (2, 1, 0)),
]
GREY_PROGRESSION = [Scan([0], 0, 0), Scan([0], 1, 63, 1), Scan([0], 1, 63, 0, True)]

Cases = Iterator[tuple[str, bytes | Sequence[bytes]]]


@cache
def cases() -> dict[str, bytes]:
    groups = _frames, _progressions, _restarts, _codes, _tables, _surroundings, _pictures_within, _damage, _unmodelled
    made = chain.from_iterable(group() for group in groups)
    return {name: parts if isinstance(parts, bytes) else b"".join(parts) for name, parts in made}


def _jpeg(picture: Coefficients | None = None, scans: Sequence[Scan] = (), **habits: Any) -> bytes:
    return b"".join(segments(picture or photograph(), scans, Habits(**habits)))


def _with(jpeg: bytes, *parts: bytes) -> bytes:
    return b"".join([START, *parts, jpeg[len(START) :]])


def _noise(size: int) -> bytes:
    return Random(size).randbytes(size)


def _frames() -> Cases:
    yield "baseline", _jpeg()
    yield "grey", _jpeg(photograph(GREY))
    yield "grey-with-factors", _jpeg(photograph([(2, 2)]))
    adobe = b"Adobe\0\x64\0\0\0\0"
    yield "cmyk", _with(_jpeg(photograph([(1, 1)] * 4)), segment(ADOBE, adobe + b"\0"))
    yield "ycck", _with(_jpeg(photograph([(2, 2), (1, 1), (1, 1), (2, 2)])), segment(ADOBE, adobe + b"\2"))
    yield "two-components", _jpeg(photograph([(2, 1), (1, 1)]))
    for name, luma in {
        "444": (1, 1),
        "422": (2, 1),
        "440": (1, 2),
        "411": (4, 1),
        "410": (4, 2),
        "3x1": (3, 1),
    }.items():
        yield f"sampling-{name}", _jpeg(photograph([luma, (1, 1), (1, 1)]))
    yield "sampling-finer-chroma", _jpeg(photograph([(1, 1), (2, 2), (1, 2)]))
    yield "sampling-fractional", _jpeg(photograph([(3, 2), (2, 3), (1, 4)]))
    yield "sampling-largest", _jpeg(photograph([(4, 4)] * 4))
    yield "one-column", _jpeg(photograph(FULL, 1, 250, [1] * PLACES))
    yield "one-row", _jpeg(photograph(FULL, 250, 1, [1] * PLACES))
    yield "wide-steps", segments(photograph(steps=[*STEPS[:40], *range(300, 60000, 2500)]), marker=EXTENDED)
    yield "12-bit", segments(photograph(steps=[4 * step for step in STEPS], depth=12), marker=EXTENDED)
    yield "12-bit-progressive", _jpeg(photograph(steps=[4 * step for step in STEPS], depth=12), PROGRESSION)
    yield "separate-scans", _jpeg(scans=[Scan([2]), Scan([0]), Scan([1])])
    yield "paired-scans", _jpeg(scans=[Scan([0]), Scan([1, 2])])
    yield "component-never-sent", _jpeg(scans=[Scan([0, 2])])
    start, steps, _, *rest = segments(picture := photograph())
    frame = frame_segment(replace(picture, height=0), markers.BASELINE)
    yield "height-in-dnl", [start, steps, frame, *rest[:-1], segment(DNL, picture.height.to_bytes(2)), END]


def _progressions() -> Cases:
    yield "progressive", _jpeg(scans=PROGRESSION)
    yield "progressive-unfinished", _jpeg(photograph(FULL, height=160), PROGRESSION[:-1])
    bands = [Scan([0], first, end - 1) for first, end in pairwise([1, 2, 3, 9, 40, 63, 64])]
    dcs = [Scan([each], 0, 0) for each in (1, 0, 2)]
    yield "progressive-bands-backwards", _jpeg(scans=[*dcs, *bands[::-1], Scan([1], 1, 63), Scan([2], 1, 20)])
    planes = [Scan([0], *band, shift, shift < 5) for shift in range(5, -1, -1) for band in ((0, 0), (1, 63))]
    yield "progressive-bit-planes", _jpeg(photograph(GREY, steps=[2] * PLACES), planes)
    yield "progressive-dc-last", segments(photograph(GREY), [Scan([0], 1, 63), Scan([0], 0, 0)], marker=PROGRESSIVE)
    yield "progressive-no-runs", _jpeg(scans=PROGRESSION, longest_runs=[1])
    yield "progressive-odd-run-ends", _jpeg(scans=PROGRESSION, longest_runs=[3, 1, 17, 2, 5])
    yield "progressive-restarts", _jpeg(scans=PROGRESSION, restart_interval=11)
    known = photograph(GREY)
    known.planes[0][1:9, :, 1:] = 2 + known.planes[0][1:9, :, 1:] % 2  # only corrections are left for the last scan
    yield "progressive-many-corrections", _jpeg(known, GREY_PROGRESSION)
    yield "progressive-all-corrections-held", _jpeg(known, GREY_PROGRESSION, corrections_held=1 << 20)


def _restarts() -> Cases:
    def every(interval: int, **habits: Any) -> bytes:
        return _jpeg(photograph(FULL), restart_interval=interval, **habits)

    yield "restarts", every(5)
    yield "restarts-each-row", every(7)
    yield "restarts-each-mcu", every(1)
    yield "restarts-never-due", every(1000)
    yield "restarts-one-missing", every(5, marker=lambda number: restart_marker(number) * (number != 3))
    yield "restarts-all-missing", every(5, marker=lambda number: b"")
    yield "restarts-only-announced", _with(_jpeg(), segment(DRI, b"\0\3"))
    yield "restarts-trailing", [every(7)[:-2], restart_marker(10), restart_marker(11), END]
    yield "restarts-misnumbered", every(5, marker=lambda number: restart_marker(3 * number + 1))
    yield "restarts-fill-bytes", every(7, marker=lambda number: b"\xff" * (number % 4) + restart_marker(number))
    yield "restarts-fill-misnumbered", every(7, marker=lambda number: b"\xff" + restart_marker(number + 1))
    yield "restarts-junk", every(5, marker=lambda number: b"\0junk\xff\0"[: number % 6] + restart_marker(number))
    yield "restarts-doubled", every(5, marker=lambda number: restart_marker(number) * (1 + (number == 2)))
    yield "padding-zeros", every(5, paddings=[0])
    yield "padding-mixed", every(3, paddings=[0, 0xFF, 0x55, 0x12, 0xFE])
    yield "padding-at-scan-ends", _jpeg(scans=PROGRESSION, paddings=[0x2A])
    luma, chroma = segments(photograph(), [Scan([0])], Habits(4)), segments(photograph(), [Scan([1, 2])], Habits(3))
    yield "restarts-interval-changes", [*luma[:-1], *chroma[3:]]


def _longest_codes(tokens: list[Token]) -> dict[int, bytes]:
    """So wasteful that modelling pays, however ill the coefficients suit the model."""
    tables = jpeg_scans.fitted_tables(tokens).items()
    return {n: jpeg_scans.table_of(dict.fromkeys(table[LONGEST_CODE:], LONGEST_CODE)) for n, table in tables}


def _codes() -> Cases:
    yield "idle-zero-runs", _jpeg(idle_zero_runs=[0, 1, 0, 3, 2])
    yield "idle-zero-runs-overshoot", _jpeg(idle_zero_runs=[4, 0, 0])
    yield "idle-zero-runs-progressive", _jpeg(scans=PROGRESSION, idle_zero_runs=[0, 0, 1, 0, 0, 0, 4, 2])

    yield "longest-codes", segments(photograph(GREY), tables_for=_longest_codes)
    full = jpeg_scans.table_of({0: 7, **dict.fromkeys(range(1, 255), 8)})  # even the code of all ones is taken
    yield "complete-codes", segments(photograph(GREY), tables_for=lambda _: {0: full, AC: full})
    extreme = replace(photograph(GREY), depth=12)
    extreme.planes[0][0, :4, 0] = 32767, 0, -32767, -32768
    extreme.planes[0][0, 4, 0] = -16000
    extreme.planes[0][1, 2, 1:] = np.resize([32767, -32767, 16384, -1], PLACES - 1)
    extreme.planes[0][4, 3, -1] = -32767
    yield "extreme-coefficients", segments(extreme, marker=EXTENDED, tables_for=_longest_codes)
    yield "extreme-coefficients-progressive", segments(extreme, GREY_PROGRESSION, tables_for=_longest_codes)
    yield "flat", _jpeg(Coefficients(256, 256, GREY, [np.zeros((32, 32, PLACES), np.int64)]))


def usual_tables() -> dict[int, bytes]:
    """Those of annex K, as libjpeg writes them."""
    Image.new("RGB", (1, 1)).save(saved := io.BytesIO(), "JPEG")
    bodies = (each.body for each in jpeg_segments.segments(saved.getvalue()) if each.marker == DHT)
    return dict(chain.from_iterable(map(markers.huffman_tables, bodies)))


def _tables() -> Cases:
    start, steps, frame, *tables, scan, end = segments(photograph())
    usual = segments(photograph(), tables_for=lambda _: usual_tables())
    yield "tables-usual", usual
    yield "tables-absent", [part for part in usual if part[1] != DHT]
    yield "tables-merged", [start, segment(DHT, b"".join(table[4:] for table in tables)), steps, frame, scan, end]
    yield "tables-repeated", [start, steps, *tables, steps, frame, *tables, scan, end]
    yield "tables-replaced", [start, steps_segment([99] * PLACES), *usual[3:7], steps, frame, *tables, scan, end]
    empty = [segment(DHT, b""), segment(jpeg_segments.DQT, b""), *tables_segments({3: bytes(LONGEST_CODE)})]
    yield "tables-empty", [start, *empty, steps, frame, *tables, scan, end]
    unused = [steps_segment([7] * PLACES, 3), *tables_segments({AC + 2: usual_tables()[AC], 3: b"\x09" + bytes(24)})]
    yield "tables-unused", [start, steps, frame, *tables, *unused, scan, *unused, end]
    yield "steps-late", [start, frame, *tables, scan, steps, end]
    yield "steps-absent", [start, frame, *tables, scan, end]
    yield "steps-of-zero", [start, steps_segment([*STEPS[:50], *[0] * 14]), *usual[2:]]
    luma, chroma = segments(photograph(), [Scan([0])]), segments(photograph(), [Scan([1, 2])])
    yield "steps-change-between-scans", [*luma[:-1], steps_segment([9] * PLACES), *chroma[3:]]


def _surroundings() -> Cases:
    plain, parts = _jpeg(), segments(photograph(), PROGRESSION)
    yield "fill-bytes", [parts[0], *(b"\xff" * (number % 3) + part for number, part in enumerate(parts[1:], 1))]
    yield "bytes-between-segments", [*parts[:2], *(b"\0stray"[: n % 7] + part for n, part in enumerate(parts[2:]))]
    yield "markers-in-a-comment", _with(plain, segment(COMMENT, START + plain[2:120] + END), segment(COMMENT, b""))
    yield "no-end-marker", plain[:-2]
    yield "two-end-markers", plain + END
    yield "trailing-zeros", plain + bytes(500)
    yield "trailing-video", [plain, b"\0\0\0\x18ftypmp42", _noise(200), jpeg_segments.START, _noise(100)]
    yield "sequential-scan-with-odd-fields", plain.replace(b"\3\x11\0\x3f\0", b"\3\x11\0\0\0")


def _directory(entries: Sequence[tuple[int, int, int, int]], following: int = 0) -> bytes:
    """Of TIFF: each entry's tag, type, count and value."""
    return struct.pack(f"<H{'HHII' * len(entries)}I", len(entries), *chain(*entries), following)


def _exif(orientation: int, thumbnail: bytes) -> bytes:
    first = _directory([(0x112, 3, 1, orientation)], following=26)
    second = _directory([(0x201, 4, 1, 56), (0x202, 4, 1, len(thumbnail))])
    return segment(APP1, b"Exif\0\0II*\0\x08\0\0\0" + first + second + thumbnail)


def _multi_picture(first: bytes, second: bytes, kinds: tuple[int, int]) -> bytes:
    """CIPA DC-007. Offsets count from the TIFF header, which is ten bytes into the file."""
    index = _directory([(0xB000, 7, 4, int.from_bytes(b"0100", "little")), (0xB001, 4, 1, 2), (0xB002, 7, 32, 50)])
    head = b"MPF\0II*\0\x08\0\0\0" + index
    size = len(first) + 4 + len(head) + 32
    entries = struct.pack("<8I", kinds[0], size, 0, 0, kinds[1], len(second), size - 10, 0)
    return _with(first, segment(APP2, head + entries)) + second


def _pictures_within() -> Cases:
    plain, other = _jpeg(), _jpeg(photograph(FULL, 64, 56))
    yield "exif-thumbnail", _with(plain, _exif(6, other))
    yield "exif-thumbnail-progressive", _with(other, _exif(3, _jpeg(scans=PROGRESSION)))
    yield "mpo-views", _multi_picture(plain, _jpeg(photograph(FULL)), (0x20020002, 0x020002))
    yield "mpo-preview", _multi_picture(plain, other, (0x20030000, 0x010001))
    xmp = b'http://ns.adobe.com/xap/1.0/\0<x xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"/>'
    both = (_with(each, segment(APP1, xmp)) for each in (plain, _jpeg(photograph(GREY))))
    yield "gain-map", _multi_picture(next(both), next(both), (0x030000, 0))
    yield "joined-files", [plain[:-2], _with(other, _exif(1, plain))]


def _damage() -> Cases:
    picture, usual = photograph(FULL, height=120), usual_tables()
    start, steps, _, *rest = parts = segments(picture, tables_for=lambda _: usual)
    plain, progressive = b"".join(parts), _jpeg(picture, PROGRESSION)
    restarting = b"".join(segments(picture, habits=Habits(7), tables_for=lambda _: usual))

    def overwritten(jpeg: bytes, patch: bytes, share: float = 0.7) -> bytes:
        at = int(len(jpeg) * share)
        return jpeg[:at] + patch + jpeg[at + len(patch) :]

    yield "damaged-cut-short", plain[: len(plain) * 3 // 4]
    yield "damaged-cut-short-progressive", progressive[: len(progressive) * 7 // 8]
    yield "damaged-cut-at-a-marker", restarting[: restarting.rindex(restart_marker(3)) + 1]
    yield "damaged-cut-and-ended", plain[: len(plain) * 3 // 4] + END
    yield "damaged-by-ones", overwritten(plain, b"\xff\0" * 4)
    yield "damaged-by-zeros", overwritten(plain, bytes(60))
    yield "damaged-by-a-marker", overwritten(plain, restart_marker(2))
    yield "damaged-between-restarts", overwritten(restarting, b"\xff\0" * 4)
    yield "damaged-progressive", overwritten(progressive, b"\xff\0" * 4, 0.6)
    for name, height in ("too-tall", 200), ("too-short", 96):
        yield f"damaged-{name}", [start, steps, frame_segment(replace(picture, height=height), markers.BASELINE), *rest]
    yield "damaged-scan-repeated", _jpeg(scans=[*PROGRESSION, PROGRESSION[2]])
    yield "damaged-scan-missing", _jpeg(photograph(FULL), [*PROGRESSION[:2], *PROGRESSION[3:]])


def _unmodelled() -> Cases:
    grey = photograph(GREY)
    start, steps, frame, *tables, scan, end = segments(grey)
    header = scan_segment(Scan([0]))
    any_bytes = _noise(600).replace(b"\xff", b"\xff\0")  # which an arithmetic decoder always takes
    yield "unmodelled-arithmetic", [start, steps, frame_segment(grey, ARITHMETIC), header, any_bytes, end]
    differences = (np.arange(16 * 16) % 7 - 3).tolist()
    tokens = [*chain.from_iterable(jpeg_scans.value_tokens(0, 0, each) for each in differences), None]
    fitted = jpeg_scans.fitted_tables(tokens)
    head = [start, frame_segment(replace(grey, width=16, height=16), LOSSLESS), *tables_segments(fitted)]
    from_left = segment(SOS, b"\1\1\0\1\0\0")
    yield "unmodelled-lossless", [*head, from_left, jpeg_scans.coded(tokens, fitted, Habits()), end]
    yield "unmodelled-no-scan", [start, steps, frame, *tables, end]
    yield "unmodelled-empty-scan", [start, steps, frame, *tables, header, end]
    yield "unmodelled-overfull-table", [start, steps, frame, *tables_segments({0: b"\x09" + bytes(24)}), scan, end]
    yield "unmodelled-one-pixel", _jpeg(photograph(GREY, 1, 1))

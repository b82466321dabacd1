"""Runs and sheets that break formats/references.md."""

from nrq.codebooks import lookup, sheets
from nrq.container import limits
from nrq.container.codebook import from_arrays
from nrq.container.fields import packed
from nrq.container.frames import LOSSLESS_ID, MIXTURE_ID
from nrq.container.sections import Section
from scripts.golden.forging import (
    ALPHA,
    FOLLOWS,
    GREY8,
    TILED,
    assembled,
    codebook_of,
    embedding,
    frame,
    grey_frame,
    id_of,
    packed_sheet,
    section,
)
from scripts.golden.rejected import lossless, mixture
from scripts.golden.rejected.lossless import flat
from scripts.golden.rejected.rule import Rule

SIGNED = 0x80
DOT = packed_sheet(1, 1)


def follower(payload: bytes, sample_format: int = GREY8) -> bytes:
    return frame(payload, sample_format=sample_format, flags=1 | FOLLOWS)


def in_tiles(grid: tuple[int, int], flags: int = 0) -> bytes:
    return frame(*[flat()] * (grid[0] * grid[1]), size=(576, 65), flags=1 | TILED | flags, fields=grid)


def with_sheets(*coded: bytes) -> bytes:
    return embedding(from_arrays(LOSSLESS_ID, sheets.as_arrays(coded)), frame(flat()))


def with_array(name: bytes, *shape: int) -> bytes:
    return embedding(codebook_of(LOSSLESS_ID, [(name, (*shape, len(DOT)), DOT)]), frame(flat()))


def on_the_first_codebook(sheet: bytes) -> bytes:
    return embedding(
        from_arrays(MIXTURE_ID, lookup.on_base(sheets.as_arrays([sheet]), lookup.builtin("mixture"))), frame(flat())
    )


def lossy_sheet(stem: str = "mixture") -> bytes:
    return assembled(frame(mixture.payload()), method_id=MIXTURE_ID, codebook_id=id_of(lookup.builtin(stem)))


def of_4_bits(samples: bytes) -> bytes:
    return with_sheets(bytes([0, 1, 1, 4 - 1]) + packed(samples))


RULES = {
    "run-without-a-key-frame": Rule(
        "The first frame follows", lambda past: assembled(frame(flat(), flags=1 | FOLLOWS * past))
    ),
    "run-changes-sample-format": Rule(
        "A frame that follows is signed, and the one before is not",
        lambda past: assembled(frame(flat()), follower(flat(), GREY8 | SIGNED * past)),
    ),
    "run-changes-parts": Rule(
        "A frame that follows has other parts than the one before",
        lambda past: assembled(
            frame(flat(), flat(), sample_format=GREY8 | ALPHA, flags=2),
            frame(flat(2), sample_format=GREY8 | ALPHA, flags=1 | FOLLOWS * past),
        ),
    ),
    "run-changes-tiles": Rule(
        "A frame that follows has as many tiles as the one before, in other columns and rows",
        lambda past: assembled(in_tiles((2, 1)), in_tiles((2 - past, 1 + past), FOLLOWS)),
    ),
    "run-of-too-many-tiles": Rule(
        "A small frame that follows has nine tiles",
        lambda past: assembled(in_tiles((8 + past, 1)), in_tiles((8 + past, 1), FOLLOWS)),
    ),
    "run-of-257-frames": Rule(
        "A run has more than 256 frames",
        lambda past: assembled(frame(flat()), follower(flat()) * (limits.MAX_RUN - 1 + past)),
    ),
    "sheets-from-01": Rule("The sheets are not numbered from 00", lambda past: with_array(b"sheet.0%d" % past)),
    "sheets-17": Rule("There are 17 sheets", lambda past: with_sheets(*[DOT] * (limits.MAX_SHEETS + past))),
    "sheets-of-too-much-work": Rule(
        "The sheets' work is more than 2^26",
        lambda past: with_sheets(assembled(grey_frame(8192, 8192, payload=flat())), *[DOT] * past),
    ),
    "sheet-named-with-one-digit": Rule(
        "A sheet's number is not of two digits", lambda past: with_array(b"sheet.0" if past else b"sheet.00")
    ),
    "sheet-of-two-dimensions": Rule(
        "A sheet's array has two dimensions", lambda past: with_array(b"sheet.00", *[1] * past)
    ),
    "sheet-empty": Rule("A sheet's array is empty", lambda past: with_sheets(DOT * (1 - past))),
    "sheet-too-wide": Rule(
        "A sheet is wider than 8192", lambda past: with_sheets(packed_sheet(limits.MAX_SHEET_SIDE + past, 1))
    ),
    "sheet-of-no-height": Rule("A packed sheet's height is 0", lambda past: with_sheets(packed_sheet(1, 1 - past))),
    "sheet-sample-above-peak": Rule(
        "A packed sheet has a sample above peak", lambda past: of_4_bits(bytes([15 + past]))
    ),
    "sheet-sample-too-many": Rule("A packed sheet has a sample too many", lambda past: of_4_bits(bytes(1 + past))),
    "sheet-sample-too-few": Rule("A packed sheet lacks a sample", lambda past: of_4_bits(bytes(1 - past))),
    "sheet-of-two-frames": Rule(
        "A sheet's file has two frames", lambda past: with_sheets(assembled(frame(flat()) * (1 + past)))
    ),
    "sheet-with-padding": Rule(
        "A sheet's file has a second section",
        lambda past: with_sheets(assembled(frame(flat()), section(Section.PADDING, b"") * past)),
    ),
    "sheet-of-method-2": Rule(
        "An exact sheet is of method 2",
        lambda past: with_sheets(
            assembled(frame(lossless.first_flat()), method_id=lossless.FIRST_ID) if past else assembled(frame(flat()))
        ),
    ),
    "sheet-exact-with-a-codebook": Rule(
        "An exact sheet names a codebook",
        lambda past: with_sheets(assembled(frame(flat()), codebook_id=id_of(lookup.builtin("mixture2")) * past)),
    ),
    "sheet-lossy-without-a-base": Rule(
        "A sheet is lossy, and its codebook has no base",
        lambda past: (with_sheets if past else on_the_first_codebook)(lossy_sheet()),
    ),
    "sheet-lossy-under-another-codebook": Rule(
        "A lossy sheet names a codebook other than the base",
        lambda past: on_the_first_codebook(lossy_sheet("mixture2" if past else "mixture")),
    ),
    "sheet-with-a-bad-payload": Rule(
        "A payload is rejected in a sheet that nothing refers to",
        lambda past: with_sheets(assembled(frame(flat() + bytes(past)))),
    ),
}

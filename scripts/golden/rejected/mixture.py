"""Payloads that break formats/mixture*.md, and those of alpha beside them."""

from collections.abc import Iterable
from functools import partial
from itertools import count
from random import Random
from typing import Any
from unittest import mock

from nrq.codebooks import lookup, sheets
from nrq.codec.alpha import EXACT_KIND, LOSSY_KIND
from nrq.container.codebook import from_arrays
from nrq.container.fields import string
from nrq.container.frames import MIXTURE_ID
from scripts.golden.forging import ALPHA, FOLLOWS, assembled, embedding, frame, id_of, packed_sheet, varints
from scripts.golden.mixture_player import Improviser
from scripts.golden.rejected.lossless import flat
from scripts.golden.rejected.rule import Rule, lenient
from tests.reference import mixture
from tests.reference.fields import Rejected
from tests.reference.mixture.codes import Codes
from tests.reference.mixture.header import Header

FIRST_ID = 1
CURVE, GRAIN, REFERS, CONTINUES, SLOT_1 = (1 << bit for bit in range(5))  # in `tools`
SCREEN_TOOLS, SHAPED = 1 << 14, 1 << 15
FLAGS = bytes(8)  # they are all 0, and more than a small tile reads


def header(method_id: int = MIXTURE_ID, tools: int = 0, word: int = 400, lift: int = 0, output: bytes = b"") -> bytes:
    """Of a grey payload, up to its level stream."""
    fields = word.to_bytes(2, "little") + lift.to_bytes(signed=True)
    return fields if method_id == FIRST_ID else bytes([tools]) + fields + b"\0" + output


def payload(method_id: int = MIXTURE_ID, flags: bytes = FLAGS, **fields: Any) -> bytes:
    return header(method_id, **fields) + string(b"") * (method_id == MIXTURE_ID) + flags


def continuing(tools: int = 0, word: int = 400) -> bytes:
    return bytes([CONTINUES | tools]) + word.to_bytes(2, "little") + string(b"") + FLAGS


def file_of(*frames: bytes, method_id: int = MIXTURE_ID) -> bytes:
    return assembled(*frames, method_id=method_id, codebook_id=id_of(lookup.builtin("mixture")))


def after_a_key_frame(follower: bytes) -> bytes:
    return file_of(frame(payload()), frame(follower, flags=1 | FOLLOWS))


def with_a_sheet(coded: bytes) -> bytes:
    arrays = lookup.on_base(sheets.as_arrays([packed_sheet(1, 1)]), lookup.builtin("mixture"))
    return embedding(from_arrays(MIXTURE_ID, arrays), frame(coded), method_id=MIXTURE_ID)


def with_alpha(*alphas: bytes, depth: int = 8) -> bytes:
    """A run, with a frame for each."""
    made = partial(frame, payload(), sample_format=ALPHA | depth - 1)
    return file_of(*(made(alpha, flags=2 | FOLLOWS * (index > 0)) for index, alpha in enumerate(alphas)))


def lossy_alpha(grey: bytes) -> bytes:
    return LOSSY_KIND + varints(0, 0) + string(b"") + grey


def grain(inner: int, outer: int) -> bytes:
    return payload(tools=GRAIN, output=bytes([0, 0, 0, 0, inner % 256, outer % 256, *bytes(9)]))


class Obedient(Improviser):
    """Gives these answers to flags and `share`s alike, and then zeros."""

    def __init__(self, read: Any, answers: Iterable[int]) -> None:
        super().__init__(read, Random(0), wildness=0)
        self.answers = iter(answers)

    def with_odds(self, one: int) -> Any:
        self.wishes = [bool(next(self.answers, 0))]
        return super().with_odds(one)

    def share(self, sums: Any) -> Any:
        self.code = sums[next(self.answers, 0)] * (self.range // sums[-1])
        return Codes.share(self, sums)


def obeying(answers: list[int], method_id: int, start: bytes, width: int, height: int) -> bytes:
    """A grey payload with this start, whose flag stream gives these answers."""
    stream = Obedient(Header(start, height, width, 1, generation_of(method_id)), answers)
    with lenient("mixture"), mock.patch.object(mixture, "Codes", lambda _: stream):
        decode(method_id, start, width, height)
    return start + stream.written()


def generation_of(method_id: int) -> int:
    return 1 + (method_id == MIXTURE_ID)


def decode(method_id: int, coded: bytes, width: int, height: int) -> None:
    arrays = lookup.builtin("mixture").arrays
    mixture.decode_tile(coded, height, width, 1, 8, (0, 255), arrays, generation_of(method_id))


def copy(method_id: int, past: int) -> bytes:
    """Two blocks of 4 x 4: one of a single colour, and a copy from 4 pixels to its left, or 3."""
    splits, one_colour, is_copy = [1, 1, 1, 1], [1, 0, 0, 0], [1, 1]
    dy, dx, negative = [0], [1, 1, 0, 0, 1 - past], [1]
    start = payload(method_id, b"", word=400 | SCREEN_TOOLS)
    coded = obeying(splits + one_colour + is_copy + dy + dx + negative, method_id, start, 8, 4)
    return file_of(frame(coded, size=(8, 4)), method_id=method_id)


def short_flags(method_id: int, past: int) -> bytes:
    """The shortest stream of zeros that lasts for four roots."""

    def lasts(length: int) -> bool:
        try:
            decode(method_id, payload(method_id, bytes(length)), 256, 1)
        except Rejected:
            return False
        return True

    length = next(filter(lasts, count()))
    return file_of(frame(payload(method_id, bytes(length - past)), size=(256, 1)), method_id=method_id)


def shared_rules(method_id: int) -> dict[str, Rule]:
    def coded(**fields: Any) -> bytes:
        return file_of(frame(payload(method_id, **fields)), method_id=method_id)

    return {
        "header-cut-short": Rule(
            "The payload ends within its header",
            lambda past: file_of(frame(header(method_id)[:-1] if past else payload(method_id)), method_id=method_id),
        ),
        "step-832": Rule("The step is above 831", lambda past: coded(word=831 + past)),
        "lift-17": Rule("The lift is above 16", lambda past: coded(lift=16 + past)),
        "lift-minus-17": Rule("The lift is below -16", lambda past: coded(lift=-16 - past)),
        "flags-end-too-soon": Rule("Five bytes are read past the flag stream's end", partial(short_flags, method_id)),
        "copy-overlaps-itself": Rule("A block copies a pixel of a cell that is not done", partial(copy, method_id)),
    }


SECOND_GENERATION = {
    "levels-past-the-end": Rule(
        "The payload ends within its level stream",
        lambda past: file_of(frame(header() + varints(past * (len(FLAGS) + 1)) + FLAGS)),
    ),
    "curve-cut-short": Rule(
        "The payload ends within its curve",
        lambda past: file_of(frame(header(tools=CURVE) + bytes(15 if past else 25))),
    ),
    "grain-inner-17": Rule("A tap of the grain is above 16", lambda past: file_of(frame(grain(16 + past, 0)))),
    "grain-outer-minus-17": Rule("A tap of the grain is below -16", lambda past: file_of(frame(grain(0, -16 - past)))),
    "slot-without-continuing": Rule(
        "A payload that does not continue names a slot", lambda past: after_a_key_frame(payload(tools=SLOT_1 * past))
    ),
    "key-frame-continues": Rule(
        "A payload continues from an empty memory",
        lambda past: file_of(frame(payload()), frame(continuing(), flags=1 | FOLLOWS * (1 - past))),
    ),
    "continues-with-a-curve": Rule(
        "A payload that continues announces a curve",
        lambda past: after_a_key_frame(continuing(CURVE * past) + bytes(16)),
    ),
    "continues-with-grain": Rule(
        "A payload that continues announces grain", lambda past: after_a_key_frame(continuing(GRAIN * past) + bytes(15))
    ),
    "continues-and-refers": Rule(
        "A payload has both refers and continues", lambda past: after_a_key_frame(continuing(REFERS * past))
    ),
    "continues-shaped": Rule(
        "A payload that continues is shaped", lambda past: after_a_key_frame(continuing(word=400 | SHAPED * past))
    ),
    "refers-to-nothing": Rule(
        "A payload refers, and there is no sheet", lambda past: file_of(frame(payload(tools=REFERS * past)))
    ),
    "refers-with-a-curve": Rule(
        "A payload refers to sheets, but none serves one with a curve",
        lambda past: with_a_sheet(payload(tools=REFERS | CURVE * past, output=bytes(16 * past))),
    ),
    "alpha-without-a-kind": Rule(
        "The payload of alpha is empty", lambda past: with_alpha(b"" if past else EXACT_KIND + flat())
    ),
    "alpha-lossy-at-7-bits": Rule(
        "Alpha is lossy at a depth below 8", lambda past: with_alpha(lossy_alpha(payload()), depth=8 - past)
    ),
    "alpha-continues-from-the-other-kind": Rule(
        "Lossy alpha continues from the memory of exact alpha",
        lambda past: with_alpha(EXACT_KIND + flat() if past else lossy_alpha(payload()), lossy_alpha(continuing())),
    ),
}
RULES = {f"mixture-{name}": rule for name, rule in shared_rules(FIRST_ID).items()}
RULES |= {f"mixture2-{name}": rule for name, rule in (shared_rules(MIXTURE_ID) | SECOND_GENERATION).items()}

"""Which rules of references, and of `lossless`'s second generation, a file reaches in the second decoders."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import product
from typing import Any
from unittest import mock

from nrq.codebooks import lookup
from tests.reference import container, lossless, mixture
from tests.reference.lossless import lzw
from tests.reference.lossless.header import UNCHANGED
from tests.reference.lossless.plan import FIRST_SHEET
from tests.reference.methods import SECOND_DECODERS
from tests.reference.mixture import referred

MODES = ("stored", "filtered", "matched", "shaded", "indexed", "unchanged", "lzw")
KINDS = ("drawn", "filtered", "kept")
FAR = 4096  # in quarters of a pixel


def named(*words: Any) -> set[str]:
    """Every combination, where a word may be a tuple of choices."""
    return {" ".join(map(str, each)) for each in product(*(w if isinstance(w, tuple) else (w,) for w in words))}


MIXTURE_RULES = {
    *named(("luma", "chroma"), ("as it is", "relit", "levels", "strong levels", "classed")),
    *named("slot", (0, 1, 2, 3), ("renewed", "fetched")),
    *named("fraction", (0, 1, 2, 3), (0, 1, 2, 3)),
    *named("follower with", ("grain", "a curve", "a map of steps", "another size")),
    *named(("far", "scaled", "saturated", "rounded"), "vector"),
    *("luma traced", "pair", "tenth candidate", "sheet fetched", "sheet at a corner"),
}
LOSSLESS_RULES = {
    *named(MODES, "follows"),
    *named(MODES[:UNCHANGED], "same levels"),
    *named(MODES[2:UNCHANGED], ("guided", "with copies", "with kinds")),
    *named(KINDS, "block"),
    *named(("guide", "copy"), "from", ("the tile", "picture 1", "picture 2", "picture 3", "picture 4", "a sheet")),
    *named("lzw", ("cleared", "full", "transparent", "goes on")),
    *("deflated", "filtered guided", "filtered with kinds", "tolerance", "sheet at a corner"),
}


def of_references(references: Any, header: Any, *_: Any) -> Iterator[str]:
    if header.continues:
        yield from (f"slot {slot} renewed" for slot in header.slots)
        resized = references[0].planes.shape[1:] != (header.height, header.width)
        has = {"grain": header.grains, "a curve": header.curve, "a map of steps": header.map_side}
        yield from (f"follower with {name}" for name, it in (has | {"another size": resized}).items() if it)


def of_motion(motion: Any, _: Any, references: Any, block: Any, candidates: Any) -> Iterator[str]:
    yield from ["pair"] * (len(motion) - 1) + ["tenth candidate"] * (motion in candidates[9:])
    for number, x, y in motion:
        reference = references[number - 1]
        yield f"fraction {x % 4} {y % 4}"
        yield f"slot {number - 1} fetched" if reference.age else "sheet fetched"
        yield from ["far vector"] * (max(abs(x), abs(y)) > FAR) + ["sheet at a corner"] * any(reference.origin)


def of_expected(expected: Any, references: Any, candidate: Any, reference: int) -> Iterator[str]:
    if expected[1:] not in [(0, 0), *(source[1:] for source in candidate)]:
        yield "saturated vector" if max(map(abs, expected[1:])) >= 32767 else "scaled vector"
        age, its_age = (references[number - 1].age for number in (reference, candidate[0].reference))
        # Rounding down instead would then change a context, whatever is read next.
        if expected.is_whole and any(part < 0 and part * age % its_age for part in candidate[0][1:]):
            yield "rounded vector"


def of_mending(mending: str, _: Any, plane: Any, *__: Any) -> Iterator[str]:
    yield f"{'chroma' if plane.guide else 'luma'} {mending}"


def of_header(header: Any, *_: Any) -> Iterator[str]:
    yield from [f"{MODES[header.mode]} follows"] * header.follows
    if header.mode < UNCHANGED:
        yield from [f"{MODES[header.mode]} same levels"] * header.same_levels
        yield from ("tolerance" for channel in header.channels if channel.tolerance)


def of_plan(plan: Any, _: Any, header: Any, *__: Any) -> Iterator[str]:
    has = {"guided": plan.guides, "with copies": plan.copies, "with kinds": header.has_kinds}
    yield from (f"{MODES[header.mode]} {name}" for name, it in has.items() if it)
    yield from (f"{KINDS[kind]} block" for kind in set(plan.kinds.flat) if header.has_kinds)
    for use, patches in (("guide", plan.guides), ("copy", plan.copies)):
        for source in (patch.source for patch in patches):
            yield f"{use} from {'a sheet' if source >= FIRST_SHEET else f'picture {source}' if source else 'the tile'}"
            yield from ["sheet at a corner"] * any(plan.sources[source][1])


def of_phrase(_: None, reader: Any) -> Iterator[str]:
    states = {
        "cleared": reader.taken_before,
        "full": 0 < reader.taken == reader.room,
        "transparent": reader.phrase.last == lzw.TRANSPARENT,
        "goes on": reader.phrase.length > 1,
    }
    yield from (f"lzw {name}" for name, holds in states.items() if holds)


SPIES: list[tuple[Any, str, Callable[..., Iterator[str]]]] = [
    (mixture, "references_of", of_references),
    (referred, "read_motion", of_motion),
    (referred, "expected_of", of_expected),
    (referred, "read_mending", of_mending),
    (lossless, "Header", of_header),
    (lossless, "Plan", of_plan),
    (lossless, "deflated", lambda *_: iter(["deflated"])),
    (lzw.Reader, "advance", of_phrase),
]


def rules_reached(content: bytes, codebooks: tuple[bytes, ...] = ()) -> set[str]:
    reached: set[str] = set()

    def spying(real: Any, rules: Callable[..., Iterator[str]]) -> Any:
        def spy(*arguments: Any) -> Any:
            result = real(*arguments)
            reached.update(rules(result, *arguments))
            return result

        return spy

    with ExitStack() as patches:
        for owner, name, rules in SPIES:
            patches.enter_context(mock.patch.object(owner, name, spying(getattr(owner, name), rules)))
        builtins = (bytes(lookup.builtin(stem)) for stem in ("mixture", "mixture2"))
        container.decode(content, SECOND_DECODERS, [*codebooks, *builtins])
    return reached

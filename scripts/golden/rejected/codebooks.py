"""Codebooks that break formats/codebook.md, or whose arrays do not suit their method."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nrq.codebooks import lookup
from nrq.container.codebook import Codebook, from_arrays
from nrq.container.frames import LOSSLESS_ID, MIXTURE_ID
from nrq.methods import table
from scripts.golden.forging import codebook_of, embedding, frame, id_of, with_id
from scripts.golden.random_mixture import extreme_codebook
from scripts.golden.rejected import jpeg, mixture
from scripts.golden.rejected.lossless import flat
from scripts.golden.rejected.rule import Rule

BASE = (b"base", [8], id_of(lookup.builtin("mixture")))


def on_base(*arrays: tuple[bytes, Sequence[int], bytes], filler: int = 0) -> bytes:
    return codebook_of(MIXTURE_ID, [BASE, *arrays], filler)


def named(*names: bytes) -> bytes:
    return on_base(*((name, [1], b"\0") for name in names))


def mixture_under(book: Any, method_id: int = MIXTURE_ID) -> bytes:
    return embedding(book, frame(mixture.payload(method_id, bytes(99))), method_id=method_id)


def based_on(base: bytes) -> bytes:
    return mixture_under(codebook_of(MIXTURE_ID, [(b"base", [len(base)], base)]))


def over_base(name: str, change: Callable[[Any], Any]) -> bytes:
    base = lookup.builtin("mixture")
    return mixture_under(from_arrays(MIXTURE_ID, {**lookup.on_base({}, base), name: change(dull(name, base))}))


def dull(name: str, book: Codebook) -> Any:
    """The array's start, repeated: it is still valid, and deflates to little."""
    return np.resize(book.arrays[name].flat[: 16 if name.endswith("level_ends") else 1], book.arrays[name].shape)


def setting(place: int, value: int) -> Callable[[Any], Any]:
    def change(array: Any) -> Any:
        array.flat[place] = value
        return array

    return change


def first_generation(without: str = "", its_method: int = mixture.FIRST_ID) -> bytes:
    book = extreme_codebook()
    arrays = {name: dull(name, book) for name in book.arrays if name != without}
    return mixture_under(from_arrays(its_method, arrays), mixture.FIRST_ID)


def jpeg_with(name: str, change: Callable[[Any], Any]) -> bytes:
    arrays = {its: np.ones_like(array) for its, array in lookup.builtin("jpeg").arrays.items()}
    book = from_arrays(table.JPEG.id, arrays | {name: change(arrays[name])})
    return embedding(book, frame(jpeg.payload(jpeg.recipe())), method_id=table.JPEG.id)


ALONE = {
    "codebook-magic": Rule("The magic is another", lambda past: bytes([0x89 - 0x80 * past]) + on_base()[1:]),
    "codebook-id-not-its-hash": Rule(
        "The ID is not the hash of the content", lambda past: named(b"x")[:-1] + bytes([past])
    ),
    "codebook-byte-after-the-arrays": Rule(
        "A byte follows the last array", lambda past: with_id(on_base() + bytes(past))
    ),
    "codebook-array-cut-short": Rule("An array runs past the end", lambda past: on_base((b"x", [2], bytes(2 - past)))),
    "codebook-padding-not-zero": Rule("The padding is not zeros", lambda past: on_base(filler=past)),
    "codebook-names-out-of-order": Rule(
        "A name sorts before the one before", lambda past: named(b"y", b"x" if past else b"z")
    ),
    "codebook-name-twice": Rule("Two arrays have one name", lambda past: named(b"y", b"y" if past else b"z")),
    "codebook-name-empty": Rule(
        "A name is empty", lambda past: codebook_of(MIXTURE_ID, [(b"a" * (1 - past), [0], b""), BASE])
    ),
    "codebook-name-not-ascii": Rule("A name is not ASCII", lambda past: named(bytes([0x7F + past]))),
    "codebook-nine-dimensions": Rule(
        "An array has nine dimensions", lambda past: on_base((b"x", [1] * (8 + past), b"\0"))
    ),
    "codebook-shape-too-large": Rule(
        "In an empty array, the lengths that are not 0 multiply to more than 2^26",
        lambda past: on_base((b"x", [0, 2**13, 2**13 + past], b"")),
    ),
}

EMBEDDED = {
    "codebook-embedded-with-a-wrong-hash": Rule(
        "The embedded codebook's ID, which the header names, is not the hash of its content",
        lambda past: mixture_under(ALONE["codebook-id-not-its-hash"].make(past)),
    ),
    "codebook-of-method-14-with-a-base": Rule(
        "A codebook of method 14 has an array that is no sheet",
        lambda past: embedding(codebook_of(LOSSLESS_ID if past else MIXTURE_ID, [BASE]), frame(flat())),
    ),
    "codebook-base-of-nine-bytes": Rule(
        "The array base is not of 8 bytes", lambda past: based_on(BASE[2] + bytes(past))
    ),
    "codebook-base-of-method-12": Rule(
        "The base is a codebook of jpeg", lambda past: based_on(id_of(lookup.builtin("jpeg" if past else "mixture")))
    ),
    "codebook-of-method-13-for-method-1": Rule(
        "A file of method 1 has a codebook of method 13",
        lambda past: first_generation(its_method=MIXTURE_ID if past else mixture.FIRST_ID),
    ),
    "mixture-codebook-lacks-an-array": Rule(
        "An array that only encoders read is missing", lambda past: first_generation("chroma.hint" * past)
    ),
    "mixture2-codebook-array-of-another-type": Rule(
        "priors is of int16", lambda past: over_base("luma.priors", lambda array: array.view("<i2" if past else "<u2"))
    ),
    "mixture2-codebook-array-too-short": Rule(
        "priors lacks an element", lambda past: over_base("chroma.priors", lambda array: array[past:])
    ),
    "mixture2-codebook-gain-4096": Rule(
        "A gain is above 4095", lambda past: over_base("luma.gain", setting(-1, 4095 + past))
    ),
    "mixture2-codebook-gain-negative": Rule(
        "A gain is below 0", lambda past: over_base("chroma.gain", setting(0, -past))
    ),
    "mixture2-codebook-signature-256": Rule(
        "A signature's entry is above 255", lambda past: over_base("luma.signatures", setting(-2, 255 + past))
    ),
    "mixture2-codebook-scan-band-32": Rule(
        "A scan's band is above 31", lambda past: over_base("chroma.scan", setting(0, 31 + past << 10))
    ),
    "mixture2-codebook-scan-row-outside": Rule(
        "A scan's row is not below the short side", lambda past: over_base("chroma.scan", setting(0, 3 + past << 5))
    ),
    "mixture2-codebook-scan-column-outside": Rule(
        "A scan's column is not below the long side", lambda past: over_base("chroma.scan", setting(0, 3 + past))
    ),
    "mixture2-codebook-level-ends-from-0": Rule(
        "A row of level_ends starts at 0", lambda past: over_base("luma.level_ends", setting(-16, 1 - past))
    ),
    "mixture2-codebook-level-ends-level": Rule(
        "A row of level_ends does not rise", lambda past: over_base("luma.level_ends", setting(-2, 32767 + past))
    ),
    "mixture2-codebook-level-ends-past-32768": Rule(
        "A row of level_ends ends above 32768", lambda past: over_base("luma.level_ends", setting(-1, 32768 + past))
    ),
    "jpeg-codebook-logit-1024": Rule(
        "A logit is above 1023", lambda past: jpeg_with("table.size_logits", setting(-1, 1023 + past))
    ),
    "jpeg-codebook-probability-0": Rule(
        "A probability is 0", lambda past: jpeg_with("table.squash", setting(-1, 1 - past))
    ),
    "jpeg-codebook-array-too-short": Rule(
        "An array lacks an element", lambda past: jpeg_with("chroma.own", lambda array: array[past:])
    ),
}

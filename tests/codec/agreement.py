"""nrq against the second reader with the second decoders, which together use no part of it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

import nrq
from nrq.codebooks import lookup
from nrq.codec.decoding import decode_picture
from nrq.container import file
from tests.reference import container
from tests.reference.fields import Rejected
from tests.reference.methods import SECOND_DECODERS

BUILT_IN = [bytes(lookup.builtin(stem)) for stem in ("mixture", "mixture2")]


def second_reading(data, book=None):
    return container.decode(data, SECOND_DECODERS, [bytes(book), *BUILT_IN] if book else BUILT_IN)


def both_agree(data, book=None):
    """Whether they decoded the file; they fail the test if only one does, or if the samples differ."""
    ours = theirs = None
    with suppress(nrq.NrqError):
        ours = decode_picture(data, codebook=book, threads=1).frames
    with suppress(Rejected):
        theirs = second_reading(data, book).frames
    assert (ours is None) == (theirs is None), f"only {'nrq' if theirs else 'the second reader'} rejects it"
    for number, (our, their) in enumerate(zip(ours or (), theirs or (), strict=True)):
        assert np.array_equal(our.samples, their.samples), f"frame {number} differs"
    return ours is not None


def with_payload(parsed, number, payload):
    """In place of the first of that frame."""
    frames, (parts, *tiles) = list(parsed.frames), parsed.frames[number].tiles
    frames[number] = replace(frames[number], tiles=((payload, *parts[1:]), *tiles))
    return file.write(replace(parsed, frames=tuple(frames)))


def damaged_outcomes(parsed, count):
    """Of `both_agree`, with one bit flipped in a follower."""
    dice, outcomes = np.random.default_rng(0), []
    for number in dice.integers(1, len(parsed.frames), count):
        payload = bytearray(parsed.frames[number].tiles[0][0])
        payload[dice.integers(len(payload))] ^= 1 << dice.integers(8)
        outcomes.append(both_agree(with_payload(parsed, number, bytes(payload))))
    return outcomes

"""nrq against the second reader with the second decoders, which together use no part of it."""

from contextlib import suppress

import numpy as np

import nrq
from nrq.codebooks import lookup
from nrq.codec.decoding import decode_picture
from tests.reference import container
from tests.reference.methods import SECOND_DECODERS


def second_reading(data, book=None):
    books = book, lookup.builtin("mixture"), lookup.builtin("mixture2")
    return container.decode(data, SECOND_DECODERS, [bytes(each) for each in books if each])


def both_agree(data, book=None):
    """Whether they decoded the file; they fail the test if only one does, or if the samples differ."""
    ours = theirs = None
    with suppress(nrq.NrqError):
        ours = decode_picture(data, codebook=book, threads=1).frames
    with suppress(container.Rejected):
        theirs = second_reading(data, book).frames
    assert (ours is None) == (theirs is None), f"only {'nrq' if theirs else 'the second reader'} rejects it"
    for number, (our, their) in enumerate(zip(ours or (), theirs or (), strict=True)):
        assert np.array_equal(our.samples, their.samples), f"frame {number} differs"
    return ours is not None

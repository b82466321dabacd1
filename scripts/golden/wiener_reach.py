"""Which rules of the Wiener filter a file reaches in the second decoder, and a search for files that reach them."""

from collections.abc import Callable, Sequence
from itertools import compress, product
from unittest import mock

import numpy as np

from nrq.codebooks import lookup
from tests.reference import container, mixture
from tests.reference.methods import SECOND_DECODERS
from tests.reference.mixture import wiener

MOST_SEEDS = 500
LEAST_SUMS = {"in range": 0, "saturates": 4096, "wraps": 32769}  # in magnitude
INPUTS = {12: "luma", 22: "chroma"}
EVERY_RULE = {*LEAST_SUMS, *(f"{kind} input {index}" for count, kind in INPUTS.items() for index in range(count))}


def rules_reached(content: bytes) -> set[str]:
    with (
        mock.patch.object(mixture, "filtered", wraps=mixture.filtered) as filtered,
        mock.patch.object(wiener, "signed16", wraps=wiener.signed16) as wrapped,
    ):
        container.decode(content, SECOND_DECODERS, [bytes(lookup.builtin("mixture"))])
    planes = [call.args[-1] for call in filtered.call_args_list]
    inputs = {f"{INPUTS[len(weights)]} input {index}" for weights in planes for index in np.flatnonzero(weights)}
    counts, _ = np.histogram(np.abs([call.args[0] for call in wrapped.call_args_list]), [*LEAST_SUMS.values(), 2**31])
    return inputs | set(compress(LEAST_SUMS, counts))


def covering(rules: set[str], makers: Sequence[Callable[[int], bytes]]) -> tuple[bytes, ...]:
    """A file from each maker, which takes a seed, such that together they reach all the `rules`."""
    pools: list[dict[bytes, set[str]]] = [{} for _ in makers]
    for seed in range(MOST_SEEDS):
        for pool, make in zip(pools, makers, strict=True):
            content = make(seed)
            pool[content] = rules_reached(content)
        for choice in product(*(pool.items() for pool in pools)):
            contents, reached = zip(*choice, strict=True)
            if set().union(*reached) >= rules:
                return contents
    raise LookupError(f"no choice among {MOST_SEEDS} seeds reaches {sorted(rules)}")

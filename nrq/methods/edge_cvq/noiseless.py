"""The zero-prefix code of predictive noiseless coding (Lee and Chen, section 4.1).

A number of d bits is sent as the length of its run of leading zeros, then the bits after its first one. The paper
leaves the code for that length open: ours are fixed, as it wants a single pass and no table.
"""

from collections.abc import Sequence
from functools import cache

from nrq.stages.bit_strings import PrefixCode, huffman_lengths

MEAN_BITS = 6


def zero_prefix(number: int, width: int) -> tuple[int, str]:
    """The length of the run of leading zeros, and the suffix. For 00000101 they are 5 and 01."""
    return width - number.bit_length(), f"{number:b}"[1:]


def wheel_difference(turn: int, width: int) -> tuple[int, bool]:
    """Eq. 2, from (original - predicted) mod 2**width: the shorter way round, and whether that is counterclockwise."""
    return min(turn, 2**width - turn), turn > 2 ** (width - 1)


@cache
def mean_code() -> PrefixCode:
    """For each turn of the wheel. Small differences are by far the likeliest, so the run's code is unary."""
    run_words = ["1" * MEAN_BITS, *("1" * (MEAN_BITS - run) + "0" for run in range(1, MEAN_BITS + 1))]
    words = []
    for turn in range(2**MEAN_BITS):
        difference, counterclockwise = wheel_difference(turn, MEAN_BITS)
        words.append(_word(difference, run_words) + (str(int(counterclockwise)) if difference else ""))
    return PrefixCode(words=words)


@cache
def rank_code(width: int) -> PrefixCode:
    """For each rank in a reordered codebook. Runs are about equally likely, so their words are near one length."""
    lengths = sorted(huffman_lengths([1] * (width + 1)).tolist())
    run_words = [word.to01() for word in PrefixCode(lengths).words.values()]
    return PrefixCode(words=[_word(rank, run_words) for rank in range(2**width)])


def _word(number: int, run_words: Sequence[str]) -> str:
    run, suffix = zero_prefix(number, len(run_words) - 1)
    return run_words[run] + suffix

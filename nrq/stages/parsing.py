"""Optimal parsing of a sequence into segments that each use one code (Effros, Chou and Gray 1999, eq. 1)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.native import two_stage as native


@dataclass(frozen=True, eq=False)
class Parsing:
    """A sequence of blocks cut into segments."""

    lengths: NDArray[np.int32]  # of each segment, in blocks
    choices: NDArray[np.int32]  # each segment's code

    @property
    def block_choices(self) -> NDArray[np.int32]:
        return np.repeat(self.choices, self.lengths)


def parse(
    costs: Iterable[NDArray[np.float32]], count: int, code_penalties: NDArray[Any], length_penalties: NDArray[Any]
) -> tuple[Parsing, float]:
    """The parsing of least cost, and that cost, by dynamic programming.

    `costs` has a row for each of `count` blocks and a column for each code, and comes some rows at a time. A segment
    also pays its code's penalty and `length_penalties[length - 1]`. Nothing may be negative.
    """
    codes, longest = len(code_penalties), len(length_penalties)
    if codes > native.MOST_CODES:
        raise ValueError(f"cannot parse with more than {native.MOST_CODES} codes")
    penalties = code_penalties.astype(np.float32), length_penalties.astype(np.float32)
    # Cutting a segment in two adds at most this much, so no segment wins that contains an ending worse by more.
    slack = code_penalties.max() + length_penalties.max() - length_penalties.min()
    scores, lengths, choices = np.zeros(count + 1), np.ones(count + 1, np.int32), np.zeros(count + 1, np.int32)
    history, done = np.zeros((0, codes), np.float32), 0
    for rows in costs:
        window = np.concatenate([history, rows])
        span = slice(done - len(history), done + len(rows) + 1)
        tables = scores[span], lengths[span], choices[span]
        native.parse(window, len(history), len(tables[0]) - 1, codes, *penalties, longest, slack, *tables)
        history, done = window[-longest:], done + len(rows)
    ends = np.zeros(count + 1, np.bool_)
    native.backtrack(lengths, count, ends)
    return Parsing(lengths[ends], choices[ends]), float(scores[-1])

"""What each effort searches. nrq/native/mixture/encoder.h says what the fields mean."""

import math
from typing import NamedTuple

from nrq.native.mixture.structs import MAX_CHOICES, Breadth, Effort

NEVER = math.inf


class Search(NamedTuple):
    max_halvings: int
    luma: Effort
    chroma: Effort


def _breadth(shortlist: int, trials: int, slopes: int = 0) -> Breadth:
    """The margins widen with the counts, so that the last candidates are tried only where the choice is close."""
    return Breadth(shortlist, 1.6 * math.log2(shortlist + 1), trials, 1.0 + trials, slopes)


def _plane(
    searching: tuple[int, ...],
    writing: tuple[int, ...],
    *,
    split_above: float = 20,
    detail: float = NEVER,
    smallest: int = 16,
    toll: float = 0,
    filtered: bool = True,
    deeper: float = 0,
) -> Effort:
    """`searching` and `writing` are the shortlist, the trials and, for chroma, the slopes."""
    return Effort(
        searching=_breadth(*searching),
        writing=_breadth(*writing),
        least_to_split=split_above,
        most_detail=detail,
        deeper_margin=deeper,
        block_toll=toll,
        smallest=smallest,
        match_reach=8 * searching[0],
        filtered=filtered,
        split_empty=True,
    )


def _quick(max_halvings: int, luma: Effort, chroma: Effort) -> Search:
    """Few blocks, and no filter on chroma: files are about 4% larger, and decode in four fifths of the time."""
    luma.block_toll, chroma.block_toll = 5.5, 6
    chroma.filtered = chroma.split_empty = False
    return Search(max_halvings, luma, chroma)


SEARCHES = {
    1: _quick(
        0,
        _plane((2, 1), (4, 1), split_above=160, detail=50, smallest=64),
        _plane((1, 1, 1), (2, 1), split_above=150, detail=10, smallest=64),
    ),
    2: _quick(
        0,
        _plane((2, 1), (8, 2), split_above=40, detail=200),
        _plane((1, 1, 1), (3, 1), split_above=40, detail=50, smallest=64),
    ),
    3: _quick(
        1,
        _plane((3, 1), (8, 2), split_above=40, detail=400, smallest=32),
        _plane((1, 1, 1), (4, 2), split_above=40, detail=100, smallest=64),
    ),
    4: _quick(
        1,
        _plane((5, 1), (10, 3), split_above=32, detail=600),
        _plane((2, 1, 1), (4, 2, 1), split_above=32, smallest=64),
    ),
    5: _quick(
        1,
        _plane((8, 2), (12, 3), split_above=28, detail=1200),
        _plane((3, 1, 1), (6, 2, 2), split_above=28, smallest=32),
    ),
    6: Search(1, _plane((12, 4), (16, 5), toll=0.5), _plane((4, 2, 2), (8, 3, 2), toll=1)),
    7: Search(2, _plane((12, 4), (16, 5), deeper=0.7), _plane((6, 3, 2), (8, 3, 2), deeper=0.5)),
    8: Search(2, _plane((20, 7), (20, 7), deeper=2), _plane((8, 4, 3), (8, 4, 3), deeper=1.5)),
    9: Search(
        3,
        _plane((32, 12), (32, 12), split_above=12, deeper=3),
        _plane((16, 6, 3), (16, 6, 3), split_above=10, deeper=2),
    ),
}

# No tree is searched: squares are split for as long as they are busy.
DRAFT = _quick(
    0, _plane((1, 0), (1, 1), detail=6, smallest=64, filtered=False), _plane((1, 0), (1, 1, 1), detail=2, smallest=256)
)

# The share of its cost that each shape is let off at first. Classes that are seldom chosen get little to learn from,
# and so would stay that way.
RARE_SHAPES = (-0.02, 0.01, 0.07, 0.02, 0.06, 0.1, 0.06, 0.09, 0.08, 0.08)


def for_training(favour: float, unguided: bool) -> Search:
    """`unguided` tries every class, for hints that are not trained yet."""
    luma = _plane((MAX_CHOICES if unguided else 8, 1), (MAX_CHOICES if unguided else 40, 3), toll=0.5, deeper=0.5)
    chroma = _plane((MAX_CHOICES if unguided else 4, 1, 1), (16, 3, 2), toll=1, deeper=0.3)
    luma.favour[:] = chroma.favour[:] = [favour * share for share in RARE_SHAPES]
    return Search(2, luma, chroma)

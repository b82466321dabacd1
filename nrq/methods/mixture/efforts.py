"""What each effort searches."""

from dataclasses import replace
from typing import NamedTuple

from nrq.native.mixture.constants import MAX_CHOICES
from nrq.native.mixture.encoding import Breadth, PlaneEffort


class Search(NamedTuple):
    max_halvings: int
    luma: PlaneEffort
    chroma: PlaneEffort


def _quick_to_decode(max_halvings: int, luma: PlaneEffort, chroma: PlaneEffort) -> Search:
    """Few blocks, and no filter on chroma: files are about 4% larger, and decode in four fifths of the time."""
    return Search(
        max_halvings,
        replace(luma, block_penalty=5.5),
        replace(chroma, block_penalty=6, filtered=False, split_empty=False),
    )


SEARCHES = {
    1: _quick_to_decode(
        max_halvings=0,
        luma=PlaneEffort(
            search=Breadth(shortlist=2, trials=1),
            final=Breadth(shortlist=4, trials=1),
            keep_whole_below=160,
            force_split_above=50,
            smallest_area=64,
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=1, trials=1, slopes=1),
            final=Breadth(shortlist=2, trials=1),
            keep_whole_below=150,
            force_split_above=10,
            smallest_area=64,
        ),
    ),
    2: _quick_to_decode(
        max_halvings=0,
        luma=PlaneEffort(
            search=Breadth(shortlist=2, trials=1),
            final=Breadth(shortlist=8, trials=2),
            keep_whole_below=40,
            force_split_above=200,
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=1, trials=1, slopes=1),
            final=Breadth(shortlist=3, trials=1),
            keep_whole_below=40,
            force_split_above=50,
            smallest_area=64,
        ),
    ),
    3: _quick_to_decode(
        max_halvings=1,
        luma=PlaneEffort(
            search=Breadth(shortlist=3, trials=1),
            final=Breadth(shortlist=8, trials=2),
            keep_whole_below=40,
            force_split_above=400,
            smallest_area=32,
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=1, trials=1, slopes=1),
            final=Breadth(shortlist=4, trials=2),
            keep_whole_below=40,
            force_split_above=100,
            smallest_area=64,
        ),
    ),
    4: _quick_to_decode(
        max_halvings=1,
        luma=PlaneEffort(
            search=Breadth(shortlist=5, trials=1),
            final=Breadth(shortlist=10, trials=3),
            keep_whole_below=32,
            force_split_above=600,
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=2, trials=1, slopes=1),
            final=Breadth(shortlist=4, trials=2, slopes=1),
            keep_whole_below=32,
            smallest_area=64,
        ),
    ),
    5: _quick_to_decode(
        max_halvings=1,
        luma=PlaneEffort(
            search=Breadth(shortlist=8, trials=2),
            final=Breadth(shortlist=12, trials=3),
            keep_whole_below=28,
            force_split_above=1200,
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=3, trials=1, slopes=1),
            final=Breadth(shortlist=6, trials=2, slopes=2),
            keep_whole_below=28,
            smallest_area=32,
        ),
    ),
    6: Search(
        max_halvings=1,
        luma=PlaneEffort(
            search=Breadth(shortlist=12, trials=4), final=Breadth(shortlist=16, trials=5), block_penalty=0.5
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=4, trials=2, slopes=2),
            final=Breadth(shortlist=8, trials=3, slopes=2),
            block_penalty=1,
        ),
    ),
    7: Search(
        max_halvings=2,
        luma=PlaneEffort(
            search=Breadth(shortlist=12, trials=4), final=Breadth(shortlist=16, trials=5), deeper_margin=0.7
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=6, trials=3, slopes=2),
            final=Breadth(shortlist=8, trials=3, slopes=2),
            deeper_margin=0.5,
        ),
    ),
    8: Search(
        max_halvings=2,
        luma=PlaneEffort(
            search=Breadth(shortlist=20, trials=7), final=Breadth(shortlist=20, trials=7), deeper_margin=2
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=8, trials=4, slopes=3),
            final=Breadth(shortlist=8, trials=4, slopes=3),
            deeper_margin=1.5,
        ),
    ),
    9: Search(
        max_halvings=3,
        luma=PlaneEffort(
            search=Breadth(shortlist=32, trials=12),
            final=Breadth(shortlist=32, trials=12),
            keep_whole_below=12,
            deeper_margin=3,
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=16, trials=6, slopes=3),
            final=Breadth(shortlist=16, trials=6, slopes=3),
            keep_whole_below=10,
            deeper_margin=2,
        ),
    ),
}

# No tree is searched: squares are split for as long as they are busy.
DRAFT = _quick_to_decode(
    max_halvings=0,
    luma=PlaneEffort(
        search=Breadth(shortlist=1, trials=0),
        final=Breadth(shortlist=1, trials=1),
        force_split_above=6,
        smallest_area=64,
        filtered=False,
    ),
    chroma=PlaneEffort(
        search=Breadth(shortlist=1, trials=0),
        final=Breadth(shortlist=1, trials=1, slopes=1),
        force_split_above=2,
        smallest_area=256,
    ),
)

# The share of its cost that each shape is let off at first. Classes that are seldom chosen get little to learn from,
# and so would stay that way.
RARE_SHAPES = (-0.02, 0.01, 0.07, 0.02, 0.06, 0.1, 0.06, 0.09, 0.08, 0.08)


def for_training(favour: float, unguided: bool) -> Search:
    """`unguided` tries every class, for hints that are not trained yet."""
    shares = tuple(favour * share for share in RARE_SHAPES)
    luma = PlaneEffort(
        search=Breadth(shortlist=MAX_CHOICES if unguided else 8, trials=1),
        final=Breadth(shortlist=MAX_CHOICES if unguided else 40, trials=3),
        block_penalty=2,
        deeper_margin=0.5,
        favour=shares,
    )
    chroma = PlaneEffort(
        search=Breadth(shortlist=MAX_CHOICES if unguided else 4, trials=1, slopes=1),
        final=Breadth(shortlist=16, trials=3, slopes=2),
        block_penalty=2,
        deeper_margin=0.3,
        favour=shares,
    )
    return Search(max_halvings=2, luma=luma, chroma=chroma)

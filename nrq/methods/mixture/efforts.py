"""What each effort searches."""

import math
from dataclasses import replace
from typing import NamedTuple

from nrq.native.mixture.constants import MAX_CHOICES
from nrq.native.mixture.encoding import Breadth, PlaneEffort

HASTE_QUALITY, QUALITY_PER_DOUBLING, MOST_HASTY_QUALITY = 42, 28, 70
BLOCKS_PER_WIENER_INPUT = 50  # that take as long to decode, for each megapixel
WIENER_PENALTY_FOR_THE_EYE = 12  # which sees little of the squared error that the filter mends


class Haste(NamedTuple):
    """The bits that each block is taken to cost for its time in the decoder, at HASTE_QUALITY."""

    for_psnr: float = 0  # who asks for the best PSNR cares more for bytes
    for_the_eye: float = 0


USUAL_HASTE = Haste(for_psnr=1.2, for_the_eye=6)


class Search(NamedTuple):
    max_halvings: int
    luma: PlaneEffort
    chroma: PlaneEffort
    haste: Haste = Haste()

    def at(self, quality: float, for_the_eye: bool) -> "Search":
        """With the penalties for decoding time. A larger file takes less time for each of its bits, so they grow."""
        haste = self.haste.for_the_eye if for_the_eye else self.haste.for_psnr
        haste *= 2 ** ((min(quality, MOST_HASTY_QUALITY) - HASTE_QUALITY) / QUALITY_PER_DOUBLING)
        luma, chroma = (
            replace(
                plane,
                block_penalty=plane.block_penalty + haste,
                wiener_penalty=plane.wiener_penalty + BLOCKS_PER_WIENER_INPUT * haste,
            )
            for plane in (self.luma, self.chroma)
        )
        if for_the_eye:  # least squares take the luma's fine texture for noise
            luma = replace(luma, wiener_penalty=math.inf)
            chroma = replace(chroma, wiener_penalty=WIENER_PENALTY_FOR_THE_EYE * chroma.wiener_penalty)
        return self._replace(luma=luma, chroma=chroma)


def _hasty(haste: Haste, max_halvings: int, luma: PlaneEffort, chroma: PlaneEffort) -> Search:
    """Restoring chroma gains little beside its Wiener filter, and takes a tenth of the decoder's time."""
    return Search(max_halvings, luma, replace(chroma, filtered=False, split_empty=False), haste)


SEARCHES = {
    1: _hasty(
        haste=Haste(for_psnr=10, for_the_eye=14),
        max_halvings=0,
        luma=PlaneEffort(
            search=Breadth(shortlist=2, trials=1),
            final=Breadth(shortlist=8, trials=2),
            keep_whole_below=100,
            fine_motion=0,
            filtered=False,
            wiener_penalty=math.inf,
            force_split_above=300,
            smallest_area=64,
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=1, trials=1, slopes=1),
            final=Breadth(shortlist=4, trials=2),
            keep_whole_below=150,
            wiener_penalty=math.inf,
            force_split_above=100,
            smallest_area=64,
        ),
    ),
    2: _hasty(
        haste=USUAL_HASTE,
        max_halvings=0,
        luma=PlaneEffort(
            search=Breadth(shortlist=2, trials=1),
            final=Breadth(shortlist=8, trials=2),
            keep_whole_below=40,
            force_split_above=200,
            fine_motion=1,
        ),
        chroma=PlaneEffort(
            search=Breadth(shortlist=1, trials=1, slopes=1),
            final=Breadth(shortlist=3, trials=1),
            keep_whole_below=40,
            force_split_above=50,
            smallest_area=64,
        ),
    ),
    3: _hasty(
        haste=USUAL_HASTE,
        max_halvings=1,
        luma=PlaneEffort(
            search=Breadth(shortlist=3, trials=1),
            final=Breadth(shortlist=8, trials=2),
            keep_whole_below=40,
            force_split_above=400,
            fine_motion=1,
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
    4: _hasty(
        haste=USUAL_HASTE,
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
    5: _hasty(
        haste=USUAL_HASTE,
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
        haste=Haste(for_psnr=0.25, for_the_eye=0.7),
        max_halvings=1,
        luma=PlaneEffort(search=Breadth(shortlist=12, trials=4), final=Breadth(shortlist=16, trials=5)),
        chroma=PlaneEffort(
            search=Breadth(shortlist=4, trials=2, slopes=2),
            final=Breadth(shortlist=8, trials=3, slopes=2),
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
DRAFT = _hasty(
    haste=USUAL_HASTE,
    max_halvings=0,
    luma=PlaneEffort(
        search=Breadth(shortlist=1, trials=0),
        final=Breadth(shortlist=1, trials=1),
        force_split_above=6,
        smallest_area=64,
        filtered=False,
        wiener_penalty=math.inf,
    ),
    chroma=PlaneEffort(
        search=Breadth(shortlist=1, trials=0),
        final=Breadth(shortlist=1, trials=1, slopes=1),
        force_split_above=2,
        smallest_area=256,
        wiener_penalty=math.inf,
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
        wiener_penalty=math.inf,
        favour=shares,
    )
    chroma = PlaneEffort(
        search=Breadth(shortlist=MAX_CHOICES if unguided else 4, trials=1, slopes=1),
        final=Breadth(shortlist=16, trials=3, slopes=2),
        block_penalty=2,
        deeper_margin=0.3,
        wiener_penalty=math.inf,
        favour=shares,
    )
    return Search(max_halvings=2, luma=luma, chroma=chroma)

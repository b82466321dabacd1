"""Where key frames are forced. Between them each frame may refer to the one before (formats/references.md)."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from nrq.container import limits
from nrq.container.frames import FrameHeader

RUN_PIXELS = 1 << 25  # what reaching a run's last frame should cost
# A run of large frames is this long even so. Pages are sought more often than played.
LEAST_FRAMES, LEAST_PAGES = 30, 8


def runs_of(headers: Sequence[FrameHeader]) -> Iterator[range]:
    """Frames that can follow each other, cut into even runs that are short enough to seek in."""
    start = 0
    for _, group in groupby(headers, key=lambda header: header.kind):
        alike = list(group)
        count = -(-len(alike) // _longest_run(alike))
        yield from (range(*ends) for ends in pairwise(start + len(alike) * i // count for i in range(count + 1)))
        start += len(alike)


def _longest_run(alike: Sequence[FrameHeader]) -> int:
    first = alike[0]
    if first.tile_count > limits.most_tiles_in_run(min(header.pixels for header in alike)):
        return 1
    least = LEAST_PAGES if first.duration is None else LEAST_FRAMES
    return min(max(RUN_PIXELS // max(header.pixels for header in alike), least), limits.MAX_RUN)

"""Codes small samples of a picture, to learn cheaply which modes might suit all of it."""

import math

import numpy as np

from nrq.methods.lossless import references
from nrq.methods.lossless.levels import choose_levels, count_values
from nrq.methods.protocol import Layout, Samples
from nrq.native.libnrq import Handle
from nrq.native.lossless import Mode, Plan, Tile
from nrq.stages.repetition import RankedPatches

TRIED_PATCHES = 4
UNTRIED_PIXELS = 1 << 14  # up to which a sample would be most of the tile
UNDIVIDED_PIXELS = 1 << 17  # up to which a photograph is not searched for drawn parts
# Of filtering's bytes in a sample. Matching learns as it goes, and so gains in a whole tile. But among many colours
# a sample flatters it: photographs come down to 0.84, though they would gain next to nothing and decode half as fast.
MATCHING_ALLOWANCE, LARGE_COLOURFUL_ALLOWANCE = 1.04, 0.8
FEW_COLOURS = 256
DRAWN_PATCH_SAVING, DRAWN_PATCHES_SHARE = 0.4, 0.01  # of one patch's bytes, and then of the whole picture's


def trial_sizes(sample: Samples, depth: int, modes: tuple[Mode, ...]) -> list[float]:
    """The bytes that each mode takes at the least effort; infinite where it cannot hold the sample, or swells it."""
    height, width, channels = sample.shape
    tile = Tile(np.ascontiguousarray(sample, np.uint16), Layout(height, width, channels, depth).native)
    levels, _ = choose_levels(count_values(tile))
    payloads = (tile.encode(Plan(mode, levels), 1, 1, 4 * sample.size + 64) for mode in modes)
    return [len(payload) if payload else math.inf for payload in payloads]


def borrows_from_sheets(sample: Samples, depth: int, codebook: Handle) -> bool:
    height, width, channels = sample.shape
    tile = Tile(np.ascontiguousarray(sample, np.uint16), Layout(height, width, channels, depth).native, codebook)
    return references.borrowed_share(tile) > references.LEAST_BORROWED


def matching_may_win(samples: Samples, depth: int) -> bool:
    """In the whole tile, or in a part of it that is worth a mode of its own."""
    pixels = samples.shape[0] * samples.shape[1]
    if pixels <= UNTRIED_PIXELS:
        return True

    def sizes(sample: Samples) -> tuple[float, float]:
        filtered, matched = trial_sizes(sample, depth, (Mode.FILTERED, Mode.MATCHED))
        return filtered, matched

    patches = RankedPatches(samples)
    typical = patches.typical(TRIED_PATCHES)
    filtered, matched = sizes(typical)
    may_be_photograph = pixels > UNDIVIDED_PIXELS and _count_colours(typical) > FEW_COLOURS
    if matched <= (LARGE_COLOURFUL_ALLOWANCE if may_be_photograph else MATCHING_ALLOWANCE) * filtered:
        return True
    return pixels > UNDIVIDED_PIXELS and patches.tool_pays(sizes, DRAWN_PATCHES_SHARE, DRAWN_PATCH_SAVING)


def _count_colours(sample: Samples) -> int:
    """Near enough: two colours may share a key."""
    weights = np.uint64(65537) ** np.arange(sample.shape[2], dtype=np.uint64)
    return len(np.unique(sample.astype(np.uint64) @ weights))

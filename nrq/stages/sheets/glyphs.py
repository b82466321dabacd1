"""Scanned print, in which no two impressions of a letter are equal. Their mean foretells the next better than any one.

page -> ink -> glyphs, centred to a part of a pixel -> clusters -> the words with the commonest pairs, set in the means
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from nrq.stages.repetition import Samples
from nrq.stages.sheets.cover import best_first

Floats = NDArray[np.float32]

LEAST_PAPER = 0.5  # of a page's pixels
HEIGHTS = (5, 64)  # of a usual glyph
INKED = 0.25  # low enough that hairlines hold a letter together
LEAST_INK = 10  # pixels; less is dirt
FEWEST_GLYPHS = 200
SIDE_PER_HEIGHT = 2.2  # of the square that holds a glyph
MOST_SAMPLES = 1 << 25  # in all the glyphs' squares
HALO = 2  # pixels of grey round a glyph's black
AXES = 64  # on which glyphs are compared
REACH = 0.12  # of a cluster: the squared distance, against the glyph's own energy
MOST_CLUSTERS = 1500
LLOYD_ROUNDS = 2
FEWEST_MEMBERS = 3
GLYPHS_AT_ONCE = 2048
WORD_GAP = 0.4  # of the usual height
MARGIN = 5
LEAST_DENSITY = 0.002


class Print(NamedTuple):
    """A page's glyphs."""

    squares: Floats  # of ink, from 0 to 1, each round its centre of mass
    centres: NDArray[np.float64]  # row and column
    words: NDArray[np.int32]  # a number for each glyph
    paper: Floats  # its colour
    ink: Floats


def usual_height(samples: Samples) -> int | None:
    """Of a glyph, if this is a page of dark print."""
    ink = _ink(samples)
    if (np.abs(ink) < 0.1).mean() < LEAST_PAPER:
        return None
    marks = _marks(ink)
    heights = np.array([down.stop - down.start for down, _ in ndimage.find_objects(marks)])
    heights = heights[np.bincount(marks.ravel())[1:] >= LEAST_INK]
    if len(heights) < FEWEST_GLYPHS or not HEIGHTS[0] <= np.median(heights) <= HEIGHTS[1]:
        return None
    return int(np.median(heights))


def print_of(height: int, pages: int, samples: Samples) -> Print:
    """No more glyphs than are one page's share, if there are so many `pages`."""
    ink, side = _ink(samples).clip(0, 1), 2 * round(SIDE_PER_HEIGHT * height / 2) + 2 * HALO + 1
    marks = _marks(ink)
    words = ndimage.label(ndimage.maximum_filter(marks > 0, (1, round(WORD_GAP * height) + 1)))[0]
    owners = np.where(marks, marks, ndimage.maximum_filter(marks, 3))
    owners = np.where(owners, owners, ndimage.maximum_filter(marks, 2 * HALO + 1))
    squares: list[Floats] = []
    centres, numbers = [], []
    for mark, extent in enumerate(ndimage.find_objects(owners), 1):
        is_own = owners[extent] == mark
        own = ink[extent] * is_own
        if max(own.shape) <= side and own.sum() >= LEAST_INK and len(squares) < MOST_SAMPLES // (pages * side**2):
            centre = np.array(ndimage.center_of_mass(own))
            squares.append(_moved(own, side // 2 - centre, (side, side)))
            centres.append(centre + np.array([extent[0].start, extent[1].start]))
            numbers.append(words[extent][marks[extent] == mark][0])
    paper, black = (np.median(samples[ink == level], axis=0).astype(np.float32) for level in (0, ink.max()))
    stacked = np.array(squares, np.float32).reshape(-1, side, side)
    return Print(stacked, np.array(centres).reshape(-1, 2), np.array(numbers, np.int32), paper, black)


def clean_words(pages: Sequence[Print], room: int) -> list[Floats]:
    """The best that fit in `room` pixels, best first, in the colours of paper and ink."""
    squares = np.concatenate([page.squares for page in pages])
    if len(squares) < FEWEST_GLYPHS:
        return []
    centres, labels = np.concatenate([page.centres for page in pages]), _cluster(squares)
    members = np.bincount(labels)
    means = _means(squares, labels)
    words = _words(pages, centres, members[labels] >= FEWEST_MEMBERS)
    keys, worth = _keys(words, labels, centres)
    side = squares.shape[1]
    areas = [side * round(np.ptp(centres[word, 1]) + side) for word in words]
    paper, ink = np.median([page.paper for page in pages], axis=0), np.median([page.ink for page in pages], axis=0)
    chosen = []
    for number in best_first(keys, worth, areas, LEAST_DENSITY):
        word = _typeset(means[labels[words[number]]], centres[words[number]])
        if (room := room - word.size) < 0:
            break
        chosen.append(paper + word[..., None] * (ink - paper))
    return chosen


def _ink(samples: Samples) -> Floats:
    """0 for the paper, and 1 for the darkest print. The samples have no alpha."""
    grey = samples.mean(2, dtype=np.float32)
    black, paper = np.quantile(grey[::3, ::3], (0.005, 0.6), method="nearest")
    ink: Floats = (paper - grey) / max(paper - black, np.float32(0.25))
    return ink


def _marks(ink: Floats) -> NDArray[np.int32]:
    marks: NDArray[np.int32] = ndimage.label(ink > INKED, np.ones((3, 3)))[0]
    return marks


def _moved(ink: Floats, offset: NDArray[Any], shape: tuple[int, int]) -> Floats:
    moved: Floats = ndimage.affine_transform(ink, np.ones(2), -offset, shape, mode="grid-constant")
    return moved


def _cluster(squares: Floats) -> NDArray[np.intp]:
    """A glyph that is out of every cluster's reach starts another, and Lloyd's rounds then settle them."""
    flat = squares.reshape(len(squares), -1)
    sample = flat[:: -(-len(flat) // GLYPHS_AT_ONCE)]
    mixes = np.linalg.eigh(sample @ sample.T)[1][:, -AXES:]
    points = flat @ np.linalg.qr(sample.T @ mixes)[0]
    energies = np.square(points).sum(1)
    is_far = np.ones(len(points), np.bool_)
    leaders: list[int] = []
    for glyph in np.random.default_rng(0).permutation(len(points)):
        if is_far[glyph] and len(leaders) < MOST_CLUSTERS:
            leaders.append(glyph)
            is_far &= energies - 2 * points @ points[glyph] + energies[glyph] > REACH * energies
    labels = _nearest(points, points[leaders])
    for _ in range(LLOYD_ROUNDS):
        labels = _nearest(points, _means(points, labels))
    return labels


def _nearest(points: Floats, means: Floats) -> NDArray[np.intp]:
    """Numbered without gaps."""
    batches = np.split(points, range(GLYPHS_AT_ONCE, len(points), GLYPHS_AT_ONCE))
    energies = np.square(means).sum(1)
    nearest = np.concatenate([(energies - 2 * batch @ means.T).argmin(1) for batch in batches])
    return np.unique(nearest, return_inverse=True)[1]


def _means(points: Floats, labels: NDArray[np.intp]) -> Floats:
    groups = np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])
    return np.array([points[group].mean(0) for group in groups])


def _words(pages: Sequence[Print], centres: NDArray[Any], is_common: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """Each one's glyphs, from left to right."""
    page_numbers = np.repeat(np.arange(len(pages)), [len(page.words) for page in pages])
    numbers = page_numbers << 32 | np.concatenate([page.words for page in pages])
    order = np.lexsort((centres[:, 1], numbers))
    order = order[is_common[order]]
    side = pages[0].squares.shape[1]
    words = np.split(order, 1 + np.flatnonzero(np.diff(numbers[order])))
    return [word for word in words if len(word) and np.ptp(centres[word, 0]) < side / 2]  # not an engraving's marks


def _keys(words: Sequence[NDArray[np.intp]], labels: NDArray[np.intp], centres: NDArray[Any]) -> tuple[Any, Any]:
    """Each word's glyphs and pairs of them as numbers, and how often each of those recurs."""
    numbers: dict[tuple[int, ...], int] = {}
    uses = []
    for word in words:
        spelt: list[tuple[int, ...]] = [(labels[glyph],) for glyph in word]
        spelt += [(labels[a], labels[b], round(centres[b, 1] - centres[a, 1])) for a, b in pairwise(word)]
        uses.append([numbers.setdefault(key, len(numbers)) for key in spelt])
    counts = np.bincount([number for own in uses for number in own])
    return [np.unique(own) for own in uses], counts - 1


def _typeset(squares: Floats, centres: NDArray[Any]) -> Floats:
    corners = centres - centres.min(0)
    height, width = (np.ceil(corners.max(0)).astype(int) + squares.shape[1]).tolist()
    ink = np.sum([_moved(square, corner, (height, width)) for square, corner in zip(squares, corners, strict=True)], 0)
    rows, columns = np.nonzero(ink > ink.max() / 4)
    padded = np.pad(ink.clip(0, 1), MARGIN)
    word: Floats = padded[rows.min() : rows.max() + 2 * MARGIN + 1, columns.min() : columns.max() + 2 * MARGIN + 1]
    return word

"""formats/mixture-references.md: 5. Motions, and 7. Mendings."""

from functools import partial

import numpy as np

from tests.reference.mixture.arithmetic import clamp, limit
from tests.reference.mixture.plane import KEPT, REFERRED, Cell, is_kept
from tests.reference.mixture.predicted import centred, read_border, read_class_and_levels
from tests.reference.mixture.references import Source, fetch, still
from tests.reference.mixture.screen import index_of, read_palette_pixels, read_plain_levels

MARGIN = 2  # how far above and left of a block its guide is needed


def referred_block(codes, plane, block):
    if plane.guide:
        motion, unrest = (), (not is_kept(block.luma)) + (block.luma.activity > 0)
    else:
        candidates = candidates_of(plane, block)
        motion = read_motion(codes, plane.references, block, candidates)
        unrest = motion not in candidates
        plane.recent_motions = list(dict.fromkeys([motion, *plane.recent_motions]))[:6]
    mending = read_mending(codes, plane, block, unrest)
    pixels, fields = mended(codes, plane, block, mending, fetched_around(plane, block, motion))
    kept = mending == "as it is" and (plane.guide or (len(motion) == 1 and motion[0].is_whole))
    plane.set_block(block, pixels, KEPT if kept else REFERRED, motion=motion, **fields)


# 5. Motions


def candidates_of(plane, block):
    x, y, w, h, references = block.x, block.y, block.w, block.h, plane.references
    places = (x - 1, y + h - 1), (x + w - 1, y - 1), (x + w, y - 1), (x - 1, y + h)
    motions = [plane.cell(*place).motion for place in places]
    _, height, width = references[0].planes.shape
    if plane.header.continues and x + w // 2 < width and y + h // 2 < height:
        motion = references[0].cells.get(((x + w // 2) // 4, (y + h // 2) // 4), Cell()).motion
        motions += [motion] * all(source.reference <= len(references) for source in motion)
    motions += [still(1), plane.cell(x - 1, y - 1).motion, *plane.recent_motions]
    motions += map(still, range(2, len(references) + 1))
    return [motion for motion in dict.fromkeys(motions) if motion][:10]


def read_motion(codes, references, block, candidates):
    r = codes.unary(codes.flags["rank"], len(candidates) - 1)
    if not codes.flag("changed", block.size, r > 0):
        return candidates[r]
    first = read_source(codes, references, candidates[r], 0)
    if not codes.flag("paired", 0):
        return (first,)
    return first, read_source(codes, references, (first, *candidates[r][1:]), 1)


def read_source(codes, references, candidate, k):
    reference = 1 + codes.unary(codes.flags["reference"][k], len(references) - 1)
    expected = expected_of(references, candidate, reference)
    whole = codes.flag("whole", expected.is_whole)
    unit = 4 if whole else 1

    def part(c, e):
        m = codes.signed_number(codes.flags["difference"][whole][c])
        return clamp(((e + unit // 2) // unit + m) * unit, -32768, 32767)

    y = part(0, expected.y)
    return Source(reference, part(1 + (abs(y - expected.y) < unit), expected.x), y)


def expected_of(references, candidate, reference):
    for source in candidate:
        if source.reference == reference:
            return source
    first = candidate[0]
    age, its_age = references[reference - 1].age, references[first.reference - 1].age

    def scaled(v):
        return clamp((-1 if v < 0 else 1) * (abs(v) * age // its_age), -32768, 32767) if its_age else 0

    return Source(reference, scaled(first.x), scaled(first.y))


# 6. Fetching


def fetched_around(plane, block, motion):
    """`F`, as a function of `x` and `y` in the plane."""
    left, top = block.x - MARGIN, block.y - MARGIN
    y, x = np.mgrid[top : block.y + block.h, left : block.x + block.w]
    areas = {} if plane.guide else {motion: np.ones(x.shape, bool)}
    for row in range(top // 4, (block.y + block.h) // 4) if plane.guide else ():
        for column in range(left // 4, (block.x + block.w) // 4):
            its = plane.guide.cell(4 * column, 4 * row).motion or still(1)
            areas[its] = areas.get(its, False) | (x // 4 == column) & (y // 4 == row)
    pixels = np.zeros(x.shape, np.int64)
    for its, area in areas.items():
        pixels[area] = fetch(plane.references, its, plane.p, x[area], y[area])
    return lambda x, y: pixels[y - top, x - left]


# 7. Mendings


def read_mending(codes, plane, block, unrest):
    active = block.how_many(lambda cell: cell.activity > 0)
    if not codes.flag("mended", block.size, active, unrest):
        return "relit" if codes.flag("relit", block.how_many(is_kept)) else "as it is"
    if not plane.guide and plane.header.screen_tools and codes.flag("traced", block.size):
        return "traced"
    if codes.flag("classed", block.size, block.how_many(lambda cell: cell.signature > 0)):
        return "classed"
    return "strong levels" if codes.flag("strong", block.size, active > 1) else "levels"


def mended(codes, plane, block, mending, fetched_at):
    """The pixels, and what the block's cells take."""
    fetched = fetched_at(*np.mgrid[block.area()][::-1])
    if mending == "as it is":
        return fetched, {}
    if mending.endswith("levels"):
        residual, fields = read_plain_levels(codes, plane, block, 448 if mending == "strong levels" else 112)
        return limit(residual + fetched, 4095), fields
    border = read_border(plane, plane.at, block, held=True)
    if mending == "traced":
        return read_palette_pixels(codes, plane, block, border, partial(traced_offers, block, fetched_at)), {}
    border, mean = centred(border, block)
    guide, guide_mean = centred(read_border(plane, fetched_at, block, held=True), block)
    residual, fields = 0, {}
    if mending == "classed":
        residual, fields = read_class_and_levels(codes, plane, block, limit(border - guide, 8191))
    return limit(residual + fetched + mean - guide_mean, 4095), fields


def traced_offers(block, fetched_at, c, index, i, j, p):
    def f(i, j):
        return int(fetched_at(block.x + i, block.y + j))

    west, up, last = index[i - 1, j], index[i, j - 1], len(c) - 1
    a, b = c[west] - f(i - 1, j), c[up] - f(i, j - 1)
    guess = f(i, j) + (5 * (a + b) >> 4)
    g = index_of(guess, c)
    second = clamp(g + 1 if guess >= c[g] else g - 1, 0, last)
    place = 0 if g == 0 else 1 if g == last else 2
    doubt = 4 * abs(guess - c[g]) > abs(c[second] - c[g])
    unrest = sum(times * (abs(a) + abs(b)) > c[last] - c[0] for times in (3, 8, 32))
    agreement = 0 if p == g else 1 if p == second else 2 if abs(p - g) == 1 else 3
    return ("traced_index", place, doubt, unrest, agreement, (west == g) + (up == g)), [g, second]

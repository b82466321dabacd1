"""10. Palette blocks, and 11. Copied blocks."""

from functools import partial
from itertools import pairwise, product

import numpy as np

from tests.reference.fields import require
from tests.reference.mixture.arithmetic import clamp, exp, lg, limit
from tests.reference.mixture.plane import COPIED, PALETTE
from tests.reference.mixture.predicted import (
    first_running,
    level_sum,
    read_border,
    read_levels,
    residual_of,
    touching,
    values_of,
)


def palette_block(codes, plane, block):
    border = read_border(plane, plane.at, block)
    plane.set_block(
        block, read_palette_pixels(codes, plane, block, border, partial(usual_offers, plane, block)), PALETTE
    )


def read_palette_pixels(codes, plane, block, border, offers_at):
    """`offers_at` gives a pixel's flags, as a name and a context, and the offers that come first."""
    palette = read_colours(codes, plane, block, touching(border, block).tolist())
    plane.recent_colours = list(dict.fromkeys(palette + plane.recent_colours))[:48]
    return np.array(palette)[read_indices(codes, block, border, palette, offers_at) if len(palette) > 1 else 0]


def read_colours(codes, plane, block, on_border):
    colours, by_age = [], codes.flags["colour_kept"][block.size]
    for age, colour in enumerate(plane.recent_colours):
        if len(colours) < 16 and codes.bit(by_age[lg(age + 1)][colour in on_border][min(len(colours), 3)]):
            colours.append(colour)
    kept = len(colours)
    least = kept == 0
    for fresh in range(least + codes.unary(codes.flags["fresh_colours"][min(kept, 2)], 16 - kept - least)):
        if fresh == 0:
            m = codes.signed_number(codes.flags["colour_gap"][0])
        else:
            m += 1 + codes.number(codes.flags["colour_gap"][1])
        colours.append(clamp(m * max(exp(block.step) >> 8, 1), -4095, 4095))
    return sorted(colours)


def index_of(v, palette):
    return sum(a + b < 2 * int(v) for a, b in pairwise(palette))


def read_indices(codes, block, border, palette, offers_at):
    count, index = len(palette), {}
    for k in (0, 1):
        index |= {(i, -1 - k): index_of(border[0, k, i + 1], palette) for i in range(-1, block.w + 1)}
        index |= {(-1 - k, j): index_of(border[1, k, j + 1], palette) for j in range(block.h)}
    for j, i in product(range(block.h), range(block.w)):
        west, up, diagonal = index[i - 1, j], index[i, j - 1], index[i - 1, j - 1]
        p = clamp(west + up - diagonal, min(west, up), max(west, up))
        flags, firsts = offers_at(palette, index, i, j, p)
        outwards = (firsts[0] + sign * distance for distance in range(1, count) for sign in (-1, 1))
        offers = [v for v in dict.fromkeys([*firsts, *outwards]) if 0 <= v < count]
        index[i, j] = next(v for r, v in enumerate(offers) if r == count - 1 or codes.flag(*flags, min(r, 3)))
    return np.array([[index[i, j] for i in range(block.w)] for j in range(block.h)])


def usual_offers(plane, block, palette, index, i, j, p):
    west, up, diagonal = index[i - 1, j], index[i, j - 1], index[i - 1, j - 1]
    east = up if i == block.w - 1 and j > 0 else index[i + 1, j - 1]
    along, down = index[i - 2, j] == west, index[i, j - 2] == up
    if plane.guide:
        guide, x, y = plane.guide.pixels, block.x + i, block.y + j
        along, down = bool(guide[y, x] == guide[y, max(x - 1, 0)]), bool(guide[y, x] == guide[max(y - 1, 0), x])
        p = west if along else up if down else p
    place = 0 if len(palette) == 2 else 1 if p == 0 else 2 if p == len(palette) - 1 else 3
    pattern = sum(weight * ((v >= p) + (v > p)) for weight, v in ((27, west), (9, up), (3, diagonal), (1, east)))
    return ("index", place, pattern, 2 * along + down), [p, west, up, east]


def copied_block(codes, plane, block):
    def part(k):
        size = codes.number(codes.flags["vector_part"][k])
        return -size if size and codes.bit(codes.flags["vector_sign"][k]) else size

    vectors = [cell.vector for cell in (block.luma, block.left, block.upper) if cell] + plane.recent_vectors
    candidates = [vector for vector in dict.fromkeys(vectors) if vector != (0, 0)]
    if candidates and codes.bit(codes.flags["vector_known"][0]):
        dx, dy = candidates[codes.unary(codes.flags["vector_rank"], len(candidates) - 1)]
    else:
        dy = part(0)
        dx = part(1 + (dy == 0))
    moved = product(range(block.x + dx, block.x + dx + block.w), range(block.y + dy, block.y + dy + block.h))
    require(all(plane.cell(x, y).done for x, y in moved), "a copy of pixels that are not decoded")
    plane.recent_vectors = list(dict.fromkeys([(dx, dy), *plane.recent_vectors]))[:9]

    residual, fields = read_plain_levels(codes, plane, block, first_running(block.left.activity + block.upper.activity))
    pixels = limit(residual + plane.pixels[block.area(dx, dy)], 4095)
    plane.set_block(block, pixels, COPIED, vector=(dx, dy), **fields)


def read_plain_levels(codes, plane, block, running):
    """The residual, and what the block's cells take."""
    scan, levels = plane.bank.sets[block.shape].scan[-1], read_levels(codes, plane, block, running)
    named = [(scan[place], value) for place, value in values_of(plane, block, scan, levels).items()]
    return residual_of(block, block.h > block.w, named), {"level_sum": level_sum(levels)}

"""Pixels and stretches, and the shaded mode."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate, product

import numpy as np

from tests.reference.fields import require
from tests.reference.lossless.coder import FlagModel, even
from tests.reference.lossless.plan import DRAWN_BLOCK
from tests.reference.mixture.arithmetic import clamp


def offsets(text):
    return [tuple(map(int, pair.split(","))) for pair in text.split()]


NEIGHBOURS = offsets("-1,0 0,-1 -1,-1 1,-1 -2,0 0,-2 -2,-1 2,-1 -1,-2 1,-2 -2,-2 2,-2 -3,0 0,-3 -3,-1 3,-1 -1,-3 1,-3")
CROSS = offsets("-1,0 0,-1 1,0 0,1")


@dataclass
class Site:
    """What is known of a coded pixel. All but `x` and `y` are pixels."""

    x: int
    y: int
    neighbours: list
    guide: int = None
    guides_neighbours: list = None
    guides_cross: list = None

    def agreement(self, n):
        return sum((self.neighbours[i] == self.guides_neighbours[i]) << n - 1 - i for i in range(n))


def unpack(pixel, channels):
    indices = []
    for channel in channels:
        pixel, index = divmod(pixel, 2 ** channel.top.bit_length())
        indices.append(index)
    return indices


def packed(planes, channels, left=0, top=0):
    """The pixels of [channel][y][x], by x and y."""
    shifts = [0, *accumulate(channel.top.bit_length() for channel in channels[:-1])]
    pixels = sum(plane.astype(object) << shift for plane, shift in zip(planes, shifts, strict=True))
    return {(left + x, top + y): pixel for (y, x), pixel in np.ndenumerate(pixels)}


def last_over(patches):
    """The number of the last patch over each pixel that has one."""
    return {
        place: number
        for number, patch in enumerate(patches)
        for place in product(range(patch.x, patch.x + patch.width), range(patch.y, patch.y + patch.height))
    }


def draw(stream, plan, channels, planes, drawer):
    """Gives `planes` with their drawn blocks too."""
    require(sum(channel.top.bit_length() for channel in channels) <= 64, "a pixel too wide")
    (height, width), pixels = plan.size, packed(planes, channels)
    guide_picture = {} if plan.guide is None else packed(plan.guide, channels)
    copies, guides = last_over(plan.copies), last_over(plan.guides)
    counterparts = [each.source and packed(plan.counterpart(each), channels, each.x, each.y) for each in plan.copies]
    drawn = {(x, y) for y, x in np.argwhere(plan.kinds == DRAWN_BLOCK).tolist()}
    coded = drawn - copies.keys()
    drawer.start(stream, set(pixels) - coded)

    def around(picture, x, y, where):
        return [picture.get((x + dx, y + dy), 0) for dx, dy in where]

    def site_at(x, y):
        if (x, y) not in guides:
            return Site(x, y, around(pixels, x, y, NEIGHBOURS))
        patch = plan.guides[guides[x, y]]
        picture, *place = (guide_picture, x, y) if patch.source else (pixels, x + patch.dx, y + patch.dy)
        of_guide = picture.get(tuple(place), 0), around(picture, *place, NEIGHBOURS), around(picture, *place, CROSS)
        return Site(x, y, around(pixels, x, y, NEIGHBOURS), *of_guide)

    flat, stretches = defaultdict(FlagModel), 0
    for y, start in product(range(height), range(0, width, 16)):
        stretch, repeats = range(start, min(start + 16, width)), False
        beside = {pixels.get((x, y - 1), 0) for x in stretch} | ({pixels[start - 1, y]} if start else set())
        if len(beside) == 1 and any((x, y) in coded for x in stretch):
            repeats = stream.flag(flat[stretches])
            stretches = (2 * stretches + repeats) % 4
        for x in stretch:
            if (x, y) in coded:
                pixels[x, y] = pixels.get((x, y - 1), 0) if repeats else drawer.read_pixel(site_at(x, y))
            elif (x, y) in drawn:
                patch, counterpart = plan.copies[copies[x, y]], counterparts[copies[x, y]]
                pixels[x, y] = counterpart[x, y] if patch.source else pixels[x + patch.dx, y + patch.dy]
    return np.moveaxis([[unpack(pixels[x, y], channels) for x in range(width)] for y in range(height)], 2, 0)


# The shaded mode


class Shader:
    table_bits = None

    def __init__(self, channels, area):
        self.top = channels[0].top
        require(len(channels) == 1 and self.top <= 15, "too many shades")
        self.flags, self.tokens = defaultdict(FlagModel), defaultdict(lambda: even(self.top + 1))

    def start(self, stream, not_coded):
        self.stream = stream

    def read_pixel(self, site):
        near = site.neighbours
        if self.top == 1:
            context = near[:10] if site.guide is None else [*near[:4], site.guide, *site.guides_cross]
            return int(self.stream.flag(self.flags[tuple(context)]))
        context = near[0], near[1], clamp(near[3] - near[2], -1, 1)
        if site.guide is not None:
            context = "guided", site.guide, *(drift(near[i] - site.guides_neighbours[i]) for i in (0, 1))
        return self.stream.shade(self.tokens[context], self.top)


def drift(d):
    return min(abs(d).bit_length(), 3) * (-1 if d < 0 else 1)

"""The indexed mode."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tests.reference.fields import require
from tests.reference.lossless.coder import FlagModel
from tests.reference.lossless.matched import M
from tests.reference.lossless.pixels import unpack
from tests.reference.mixture.arithmetic import clamp, log16

TAIL = [2097152, 1583521, 1128022, 765148, 499974, 318173, 198919, 122944, 75440, 46083, 28072, 17071, 10371]
TAIL += [6296, 3821, 2319, 1407, 853, 518, 314, 190, 115, 70, 42, 26]


def mix(a, b):
    """The text's `hash`."""
    return (2**32 * a + b) * M % 2**64 >> 32


@cache
def colour_of(shades):
    return sum((shade >> i & 1) << 4 * i + 3 - c for c, shade in enumerate(shades) for i in range(8))


@cache
def shades_of(colour):
    return tuple(sum((colour >> 4 * i + 3 - c & 1) << i for i in range(8)) for c in range(4))


def channel_of(bit):
    return 3 - bit % 4


def distance(a, b):
    return sum(map(abs, (a - b).ravel().tolist()))


# The palette


def read_palette(stream, channels, before):
    stays, models = FlagModel(), defaultdict(FlagModel)
    palette = [colour for colour in before if stream.flag(stays)]

    def add(start, bit):
        if bit == -1:
            palette.append(start)
            require(len(palette) <= 1024, "too many colours")
            return
        upper, c = start + 2**bit, channel_of(bit)
        has_upper, has_lower = False, True
        if c < len(channels) and shades_of(upper)[c] <= channels[c].top:
            context = bit, c and start >> bit + 1 & 1
            has_upper = stream.flag(models[context, "upper"])
            has_lower = not has_upper or stream.flag(models[context, "lower"])
        if has_lower:
            add(start, bit - 1)
        if has_upper:
            add(upper, bit - 1)

    if stream.bits(1):
        add(0, 31)
    require(palette, "no colours")
    require(len(set(palette)) == len(palette), "a colour twice")
    return sorted(set(palette))


class Fork:
    def __init__(self, colours):
        self.bit = (colours[0] ^ colours[-1]).bit_length() - 1
        self.start = colours[-1] >> self.bit << self.bit
        self.edge = 16 * shades_of(self.start)[channel_of(self.bit)] - 8
        self.colours = sides = [[colour for colour in colours if colour >> self.bit & 1 == side] for side in (0, 1)]
        self.leaves = (len(sides[0]) == 1) + 2 * (len(sides[1]) == 1)

    @cached_property
    def centres(self):
        return [16 * np.sum([shades_of(colour) for colour in side], 0) // len(side) for side in self.colours]

    @cached_property
    def sides(self):
        return [tree_of(side) for side in self.colours]

    def side(self, colour):
        return 0 if (colour ^ self.start) >> self.bit + 1 else 1 + (colour >> self.bit & 1)


def tree_of(colours):
    return Fork(colours) if len(colours) > 1 else colours[0]


# Mixed flags


@dataclass(eq=False)
class Term:
    odds: int = 0
    doubt: int = 7000


def mixed_flag(stream, terms, prior=0):
    total, doubts = prior + sum(term.odds for term in terms), sum(term.doubt for term in terms)
    whole, part = divmod(min(abs(total), 24575), 1024)
    tail = TAIL[whole] - ((TAIL[whole] - TAIL[whole + 1]) * part >> 10)
    chance = tail if total < 0 else 2**22 - tail
    flag = stream.with_chance(chance)
    curvature = (chance >> 7) * ((2**22 - chance) >> 7) >> 16
    gain = 2**28 // (2**14 + (curvature * doubts >> 14))
    step = ((2**22 * flag - chance) >> 8) * gain >> 14
    settling = curvature * gain >> 15
    for term in set(terms):
        odds = term.odds + ((term.doubt * step + 2**16) >> 17)
        if abs(odds) <= 24575:
            term.odds, term.doubt = odds, term.doubt - (((term.doubt**2 >> 14) * settling + 2**13) >> 14)
    return flag


# The prediction


class Prediction:
    """Of one pixel. It learns by changing `weights` and `bias`."""

    def __init__(self, taps, weights, bias):
        self.weights, self.bias, base = weights, bias, taps[0] + taps[1]
        self.inputs = 2 * taps - base
        self.shades = (8 * base + (weights @ self.inputs >> 11) + (bias >> 6)).clip(0, 4080)
        self.log_spread = log16(64 + distance(16 * taps[:4], self.shades))
        self.spread, self.colour = self.log_spread >> 4, colour_of(tuple((self.shades >> 7).tolist()))

    def grade(self, v):
        return 2 * clamp((log16(1 + abs(v)) - self.log_spread + 88) // 7, 0, 15) + bool(v < 0)

    def learn(self, shades):
        error = 16 * np.array(shades) - self.shades
        shift = (1024 + int((self.inputs**2).sum())).bit_length() - 5
        self.weights[:] = (self.weights + (self.inputs @ error + 2 ** (shift - 1) >> shift)).clip(-(2**15), 2**15)
        self.bias[:] = (self.bias + np.sign(error) * (np.minimum(abs(error), 64) // 2)).clip(-(2**15), 2**15)


# Pixels


class Indexer:
    def __init__(self, channels, area):
        require(len(channels) <= 4 and all(channel.top <= 255 for channel in channels), "too wide for a palette")
        self.channels, self.table_bits = channels, min(area.bit_length() + 6, 21)
        self.palette, self.terms = [], defaultdict(Term)
        self.weights, self.biases = {count: np.zeros(count, int) for count in (12, 17)}, np.zeros((8, 8, 4), int)

    def start(self, stream, not_coded):
        self.stream, self.palette = stream, read_palette(stream, self.channels, self.palette)
        self.tree = tree_of(self.palette)

    def shades(self, pixel):
        return (*unpack(pixel, self.channels), 0, 0, 0)[:4]

    def hashed(self, key):
        return self.terms[key >> 32 - self.table_bits]

    def read_pixel(self, site):
        guided = site.guide is not None
        self.stream.slow_pixels += 1
        taps = [self.shades(tap) for tap in site.neighbours[:12] + ([site.guide, *site.guides_cross] if guided else [])]
        prediction = Prediction(np.array(taps), self.weights[len(taps)], self.biases[site.y % 8, site.x % 8])
        v, g = [colour_of(tap) for tap in taps[:6]], colour_of(taps[12]) if guided else None
        if guided and mixed_flag(self.stream, self.terms_of_guide(site, prediction, v, g)):
            return site.guide
        node = self.tree
        while isinstance(node, Fork):
            node = node.sides[mixed_flag(self.stream, self.terms_of_fork(node, prediction, v, g))]
        prediction.learn(shades_of(node))
        pixel = 0
        for shade, channel in reversed(list(zip(shades_of(node), self.channels, strict=False))):
            pixel = (pixel << channel.top.bit_length()) + shade
        return pixel

    def terms_of_guide(self, site, prediction, v, g):
        near, apart = site.agreement(4), distance(16 * np.array(shades_of(g)), prediction.shades)
        equal = [colour == g for colour in v[:4]] + [pixel == site.guide for pixel in site.guides_cross[2:]]
        own = (site.agreement(12),), (near, *equal), (near, prediction.spread, prediction.grade(apart))
        keys = (
            mix(g, near),
            mix(mix(g, v[0]), v[1]),
            mix(mix(g, v[0]), 16 + (near >> 2)),
            mix(mix(g, v[1]), 20 + (near >> 2)),
            mix(1024 * site.y + site.x, 24),
        )
        return [self.terms["guide", use, values] for use, values in enumerate(own)] + [*map(self.hashed, keys)]

    def terms_of_fork(self, fork, prediction, v, g):
        pair, lead, shades = mix(v[0], v[1]), 0 if g is None else fork.side(g), prediction.shades
        keys = (
            mix(prediction.colour, 25),
            mix(v[0], 26),
            mix(v[1], 28) if g is None else mix(g, 27),
            mix(pair, 29),
            mix(mix(pair, mix(v[2], v[3])), mix(v[4], v[5])),
        )
        nearer = distance(shades, fork.centres[0]) - distance(shades, fork.centres[1])
        own = (
            (prediction.spread, fork.bit, prediction.grade(shades[channel_of(fork.bit)] - fork.edge)),
            (prediction.spread, lead, fork.leaves, prediction.grade(nearer)),
            (*map(fork.side, v), lead, fork.leaves),
        )
        forked = [self.hashed((key + mix(0, fork.start)) % 2**32) for key in keys]
        return forked + [self.terms["fork", use, values] for use, values in enumerate(own)]

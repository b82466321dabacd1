"""The LZW mode."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from tests.reference.fields import require
from tests.reference.lossless import indexed
from tests.reference.lossless.coder import FlagModel
from tests.reference.lossless.header import LZW, Channel
from tests.reference.lossless.indexed import Fork, Prediction, Term, colour_of, mix, mixed_flag, shades_of
from tests.reference.lossless.pixels import CROSS, NEIGHBOURS
from tests.reference.mixture.arithmetic import clamp, log16

TRANSPARENT = 2**32  # above every colour
BLANK = (0, 0, 0, 0)


def read_lzw(stream, held, height, width):
    require(held.depth == 8 and held.channels <= 4, "too wide for LZW")

    def rectangle():
        x, y, w, h = stream.bits(10), stream.bits(10), stream.bits(10) + 1, stream.bits(10) + 1
        require(x + w <= width and y + h <= height, "a rectangle outside the tile")
        return np.s_[y : y + h, x : x + w]

    tile, wiped = np.zeros((height, width, 4), np.int64), np.s_[:, :]
    if source := stream.bits(3):
        require(source <= len(held.pictures) and held.pictures[source - 1].shape[:2] == (height, width), "the backdrop")
        tile[..., : held.channels] = held.pictures[source - 1]
        wiped = stream.bits(1) and rectangle()
    if wiped:
        tile[wiped][..., : held.channels] = [stream.bits(8) for _ in range(held.channels)]
    area = tile[rectangle()]
    interlaced, has_transparent, room = stream.bits(1), stream.bits(1), stream.bits(12)
    models, channels = held.models.setdefault(LZW, Models()), [Channel(c, range(256)) for c in range(held.channels)]
    models.palette = indexed.read_palette(stream, channels, models.palette)
    require(len(models.palette) <= 256, "too many colours for LZW")
    passes = ((0, 8), (4, 8), (2, 4), (1, 2)) if interlaced else ((0, 1),)
    rows = [row for first, step in passes for row in range(first, len(area), step)]
    area[rows] = Reader(stream, models, models.palette + [TRANSPARENT] * has_transparent, room).read(area[rows])
    stream.slow_pixels += area.size // 4
    return tile[..., : held.channels]


@dataclass
class Models:
    palette: list = field(default_factory=list)
    terms: dict = field(default_factory=lambda: defaultdict(Term))
    flags: dict = field(default_factory=lambda: defaultdict(FlagModel))
    weights: np.ndarray = field(default_factory=lambda: np.zeros(17, int))
    biases: np.ndarray = field(default_factory=lambda: np.zeros((8, 8, 4), int))


@dataclass(eq=False)
class Phrase:
    last: int
    length: int = 1
    visits: int = 0
    children: dict = field(default_factory=dict)  # by their last symbols


def join(a, b, c):
    return 65536 * a + 256 * b + c


def exp16(e):
    return (16 + e % 16) * 2 ** (e // 16) >> 4


def missed(m):
    return log16(16 + m) >> 3


def leaning(lean):
    return (clamp(lean, -128, 127) + 128) >> 3


class Reader:
    """Of one payload's area. It holds what is known of the pixel being coded."""

    def __init__(self, stream, models, symbols, room):
        self.stream, self.models, self.symbols, self.room = stream, models, symbols, room
        self.taken = 0
        self.start_dictionary()

    def start_dictionary(self):
        self.singles, self.phrase = [Phrase(symbol) for symbol in self.symbols], None
        self.taken_before, self.taken = self.taken, 0

    def read(self, backdrop):
        height, width, _ = backdrop.shape
        places = [(x, y) for y, x in product(range(height), range(width))]
        guides, shades, symbols = {(x, y): tuple(backdrop[y, x].tolist()) for x, y in places}, {}, {}
        for x, y in places:
            around = [(x + dx, y + dy) for dx, dy in NEIGHBOURS[:12]]
            taps = [shades.get(place, BLANK) for place in around]
            taps += [guides.get((x + dx, y + dy), BLANK) for dx, dy in [(0, 0), *CROSS]]
            self.prediction = Prediction(np.array(taps), self.models.weights, self.models.biases[y % 8, x % 8])
            self.aim = self.prediction.shades.tolist()
            self.v, self.g = [colour_of(tap) for tap in taps[:6]], colour_of(guides[x, y])
            self.around = [symbols.get(place) for place in around]
            self.through = sum((symbol == TRANSPARENT) << 11 - i for i, symbol in enumerate(self.around))
            self.advance()
            self.phrase.visits = min(self.phrase.visits + 1, 4095)
            shades[x, y], symbols[x, y] = self.shades(self.phrase), self.phrase.last
        return np.reshape(list(shades.values()), backdrop.shape)

    def shades(self, phrase):
        return shades_of(self.g if phrase.last == TRANSPARENT else phrase.last)

    def miss(self, phrase):
        return sum(abs(16 * shade - aim) for shade, aim in zip(self.shades(phrase), self.aim, strict=True))

    # Phrases

    def advance(self):
        children = [child for _, child in sorted(self.phrase.children.items())] if self.phrase else []
        if children and self.goes_on(children):
            self.phrase = self.pick(children, starts=0)
            return
        due = 2 if self.taken == self.room else 1 if self.taken == self.taken_before else 0
        if self.phrase and self.stream.flag(self.models.flags["clears", due]):
            self.start_dictionary()
        candidates = self.singles
        if self.phrase and 0 < len(children) < len(self.symbols):
            repeats = self.stream.flag(self.models.flags["repeats"])
            candidates = [single for single in candidates if (single.last in self.phrase.children) == repeats]
        picked = self.pick(candidates, starts=1)
        if self.phrase and self.taken < self.room:
            self.taken += 1
            self.phrase.children.setdefault(picked.last, Phrase(picked.last, self.phrase.length + 1))
        self.phrase = picked
        self.prediction.learn(self.shades(picked))

    # Picking

    def pick(self, candidates, starts):
        floor = 64 + exp16(self.prediction.log_spread) // 2
        scores = {each: log16(1 + each.visits) // 2 - 3 * log16(floor + self.miss(each)) for each in candidates}
        highest = max(scores.values())

        def lean(*sides):
            a, b = (log16(sum(exp16(max(255 + scores[each] - highest, 0)) for each in side)) for side in sides)
            return b - a

        *others, last = candidates
        if others and last.last == TRANSPARENT:
            candidates = [last] if self.is_transparent(last, len(candidates), lean(others, [last]), starts) else others
        while len(candidates) > 1:
            fork = Fork([each.last for each in candidates])
            sides = [[each for each in candidates if fork.side(each.last) == side] for side in (1, 2)]
            candidates = sides[self.is_upper(fork, lean(*sides), starts)]
        return candidates[0]

    # The flags

    def flag(self, q, *contexts, prior=0):
        terms = [self.models.terms[mix(context % 2**32, 8 * q + i) >> 14] for i, context in enumerate(contexts)]
        return mixed_flag(self.stream, terms, prior)

    def goes_on(self, children):
        phrase, count, near = self.phrase, len(children), self.through >> 8
        least, onward = missed(min(map(self.miss, children))), sum(child.visits for child in children)
        may_show = TRANSPARENT in phrase.children
        offered = sum((symbol in phrase.children) << i for i, symbol in enumerate(self.around[:4]))
        return self.flag(
            0,
            join(least, self.prediction.spread, may_show),
            join(least, count.bit_length(), min(phrase.length, 15)),
            join(onward.bit_length(), min(count, 15), max(phrase.visits - onward, 0).bit_length()),
            join(offered, near, may_show),
            join(self.through, may_show, count > 1),
            join(phrase.length.bit_length(), self.taken.bit_length(), self.taken == self.room),
            mix(mix(self.v[0], self.v[1]), offered),
            mix(self.g, may_show),
        )

    def is_transparent(self, candidate, count, lean, starts):
        return self.flag(
            1,
            join(leaning(lean), self.through >> 8, starts),
            join(0, self.through, starts),
            join(missed(self.miss(candidate)), self.prediction.spread, starts),
            join(candidate.visits.bit_length(), count.bit_length(), 0 if starts else self.phrase.length.bit_length()),
            mix(self.g, self.through >> 8),
            mix(self.g, self.v[0]),
            mix(self.g, self.v[1]),
            starts,
        )

    def is_upper(self, fork, lean, starts):
        votes = sum(3**n * fork.side(colour) for n, colour in enumerate(self.v))
        return self.flag(
            2,
            join(leaning(lean), self.prediction.spread, starts),
            join(leaning(lean), fork.bit, starts),
            join(votes, fork.leaves, starts),
            join(fork.side(self.g), fork.leaves, self.through >> 10),
            *(mix(0, fork.start) + mix(colour, 0) for colour in (self.prediction.colour, *self.v[:2], self.g)),
            prior=89 * lean,
        )

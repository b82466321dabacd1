"""A slow decoder of formats/lossless.md, section by section. It shares no code with nrq."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from tests.reference.container import require


def clamp(value, low, high):
    return min(max(value, low), high)


def offsets(text):
    return [tuple(map(int, pair.split(","))) for pair in text.split()]


# The range coder

SHARED = 2**22 - 256
BASE = [0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 40, 72, 136]
EXTRA = [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 3, 4, 5, 6]


@dataclass
class FlagModel:
    chance: int = 2**21
    seen: int = 0


@dataclass
class TokenModel:
    starts: list
    seen: int


def geometric(mean, seen):
    tail = [SHARED]
    while len(tail) <= BASE[-1]:
        tail.append(tail[-1] * mean // (mean + 32))
    return TokenModel([SHARED - tail[BASE[t]] + 16 * t for t in range(16)] + [2**22], seen)


def even(count):
    return TokenModel([min(t, count) * SHARED // count + 16 * t for t in range(17)], 2)


class Stream:
    def __init__(self, payload):
        self.payload, self.read = bytes(payload), 0
        self.range, self.code = 2**64 - 1, self.take(8)

    def take(self, count):
        taken = self.payload[self.read : self.read + count].ljust(count, b"\0")
        self.read += count
        require(self.read - len(self.payload) <= 7, "the payload is too short")
        return int.from_bytes(taken, "big")

    def finish(self):
        require(self.read - len(self.payload) >= 4, "the payload is too long")

    def narrow(self, start, length):
        self.code -= start
        self.range = length
        require(self.code < self.range, "a code outside the range")
        if self.range < 2**32:
            self.range <<= 32
            self.code = (self.code << 32) + self.take(4)

    def bits(self, n):
        unit = self.range >> n
        value = self.code // unit
        require(value < 2**n, "bits outside the range")
        self.narrow(unit * value, unit)
        return value

    def flag(self, model):
        split = (self.range >> 22) * model.chance
        flag = self.code < split
        if flag:
            self.narrow(0, split)
        else:
            self.narrow(split, self.range - split)
        goal = 2**22 - 16 if flag else 16
        model.chance += (goal - model.chance) >> ((model.seen + 2).bit_length() - 1)
        model.seen = min(model.seen + 1, 254)
        return flag

    def token(self, model):
        starts, unit = model.starts, self.range >> 22
        point = self.code // unit
        require(point < 2**22, "a token outside the range")
        t = next(t for t in range(16) if starts[t] <= point < starts[t + 1])
        self.narrow(unit * starts[t], unit * (starts[t + 1] - starts[t]))
        shift = (model.seen + 2).bit_length() - 1
        for i in range(16):
            starts[i] += (16 * i + (i > t) * SHARED - starts[i]) >> shift
        model.seen = min(model.seen + 1, 510)
        return t

    def number(self, model):
        t = self.token(model)
        if t < 15:
            return BASE[t] + self.bits(EXTRA[t])
        n = 7 + self.bits(4)
        return 8 + 2**n + self.bits(n)

    def residual(self, model, shift, behind, ahead):
        rank = self.number(model) << shift
        rank += self.bits(shift)
        require(rank <= behind + ahead, "an impossible residual")
        both = min(behind, ahead)
        if rank <= 2 * both:
            return (rank + 1) // 2 if rank % 2 else -(rank // 2)
        return rank - both if ahead > behind else both - rank


# The header

STORED, FILTERED, MATCHED, SHADED = range(4)


@dataclass
class Channel:
    levels: list
    tolerance: int = 0

    @property
    def top(self):
        return len(self.levels) - 1


def read_channel(stream, mode, depth):
    levels = [stream.bits(depth)]
    if not stream.bits(1):
        return Channel(levels)
    top = stream.bits(depth) + 1
    has_gaps = stream.bits(1)
    same_gap, gaps, gap = FlagModel(), geometric(128, 2), 0
    for _ in range(top):
        if has_gaps and not stream.flag(same_gap):
            gap = stream.number(gaps)
        levels.append(levels[-1] + 1 + gap)
        require(levels[-1] < 2**depth, "a level too high")
    return Channel(levels, stream.bits(depth) if mode == FILTERED and stream.bits(1) else 0)


def decode_tile(payload, height, width, channels, depth, window, arrays):
    """The tile's samples, (height, width, channels). This method uses neither `window` nor a codebook's `arrays`."""
    stream = Stream(payload)
    mode = stream.bits(2)
    order = [1, 0, 2, 3, 4][:channels] if channels >= 3 else range(channels)
    header = {position: read_channel(stream, mode, depth) for position in order}
    varying = [channel for channel in header.values() if channel.top]
    read = {STORED: stored, FILTERED: filtered, MATCHED: matched, SHADED: shaded}[mode]
    planes = iter(read(stream, height, width, varying) if varying else [])
    stream.finish()
    samples = np.empty((height, width, channels), np.uint8 if depth <= 8 else np.uint16)
    for position, channel in header.items():
        samples[:, :, position] = np.array(channel.levels)[np.array(next(planes) if channel.top else 0)]
    return samples


# The stored mode


def stored(stream, height, width, channels):
    planes = []
    for channel in channels:
        planes.append([[stream.bits(channel.top.bit_length()) for _ in range(width)] for _ in range(height)])
        require(np.max(planes[-1]) <= channel.top, "an index too high")
    return planes


# The filtered mode

OWN = offsets("-1,0 -2,0 -3,0 0,-1 -1,-1 1,-1 0,-2 -2,-1 2,-1 -1,-2 1,-2 -2,-2 2,-2 0,-3 -3,-1 3,-1 -1,-3 1,-3")
REFERENCE = offsets("0,0 -1,0 0,-1 1,0 0,1 -1,-1 1,-1 -1,1 1,1 -2,0 0,-2 -2,-1 2,-1 -1,-2 1,-2 -2,-2 2,-2")


def filtered(stream, height, width, channels):
    weights = {kind: [geometric(128 << k, 6) for k in range(7)] for kind in ("mean", "scale")}
    floors = geometric(512, 2)
    residuals = {}
    for context, phase in product(range(32), range(5)):
        level = context if context < 24 else 20 + context % 4
        residuals[context, phase] = geometric((4 + level % 4) << (level // 4), 14)
    done = []
    for channel in channels:
        references = done[::-1][:2]
        filters = read_filters(stream, weights, floors, len(references))
        classes = read_classes(stream, -(-height // 8), -(-width // 8), len(filters))
        indices, errors = ([[0] * width for _ in range(height)] for _ in range(2))
        for y, x in product(range(height), range(width)):
            mean_groups = [own_taps(indices, x, y)] + [taps(plane, x, y, REFERENCE) for plane, _ in references]
            scale_groups = [own_taps(errors, x, y)] + [taps(plane, x, y, REFERENCE[:9]) for _, plane in references]
            chosen = filters[classes[y // 8][x // 8]] if y else ([], [96, 64, 64], 16)
            prediction, scale = apply_filters(chosen, mean_groups, scale_groups, channel.top)
            indices[y][x], errors[y][x] = read_sample(stream, residuals, channel, prediction, scale)
        done.append((indices, errors))
    return [indices for indices, _ in done]


def taps(plane, x, y, where):
    return [plane[clamp(y + dy, 0, len(plane) - 1)][clamp(x + dx, 0, len(plane[0]) - 1)] for dx, dy in where]


def own_taps(plane, x, y):
    margin = plane[y - 1][0] if y else 0
    clamped = taps(plane, x, y, OWN)
    return [margin if dy == 0 and x + dx < 0 else tap for (dx, dy), tap in zip(OWN, clamped, strict=True)]


def read_filters(stream, weights, floors, references):
    def read_weights(kind, count, behind):
        read = [0]
        for _ in range(count):
            read.append(stream.residual(weights[kind][abs(read[-1]).bit_length() // 2], 0, behind, 4095))
        return read[1:]

    filters = []
    for _ in range(stream.bits(5) + 1):
        mean = read_weights("mean", 17 + 16 * references, 4095)
        scale = read_weights("scale", 18 + 9 * references, 0)
        filters.append((mean, scale, stream.number(floors)))
    return filters


def read_classes(stream, rows, columns, class_count):
    classes = [[0] * columns for _ in range(rows)]
    if class_count == 1:
        return classes
    as_left, as_above, tree = defaultdict(FlagModel), FlagModel(), defaultdict(FlagModel)
    for row, column in product(range(rows), range(columns)):
        above = classes[row - 1][column] if row else 0
        left = classes[row][column - 1] if column else above
        if stream.flag(as_left[left == above]):
            classes[row][column] = left
        elif above != left and stream.flag(as_above):
            classes[row][column] = above
        else:
            n, node = (class_count - 1).bit_length(), 1
            for _ in range(n):
                node = 2 * node + stream.flag(tree[node])
            classes[row][column] = node - 2**n
            require(node - 2**n < class_count, "no such class")
    return classes


def wrap(value):
    return (value + 2**31) % 2**32 - 2**31


def apply_filters(filters, mean_groups, scale_groups, top):
    """Weights left off the end of a list are 0."""
    mean_weights, scale_weights, floor = filters
    differences = [tap - group[0] for group in mean_groups for tap in group[1:]]
    errors = [tap for group in scale_groups for tap in group]
    mean = 8 + 256 * mean_groups[0][0] + sum(w * tap for w, tap in zip(mean_weights, differences, strict=False))
    scale = 64 * floor + sum(w * tap for w, tap in zip(scale_weights, errors, strict=False))
    return clamp(wrap(mean) >> 4, 0, 16 * top), clamp(wrap(scale) >> 6, 4, 2**22 - 1)


def read_sample(stream, residuals, channel, prediction, scale):
    top, tolerance = channel.top, channel.tolerance
    centre = (prediction + 8) >> 4
    fraction = prediction - 16 * centre if tolerance == 0 else 0
    step = 2 * tolerance + 1
    below, above = (centre + tolerance) // step, (top - centre + tolerance) // step
    octave = scale.bit_length() - 3
    shift = max(octave - 5, 0)
    phase = 4 if below == 0 or above == 0 else 0 if shift > 0 else min(abs(fraction) // 2, 3)
    model = residuals[4 * min(octave, 7) + (scale >> octave) % 4, phase]
    r = stream.residual(model, shift, below, above) if fraction >= 0 else -stream.residual(model, shift, above, below)
    return clamp(centre + r * step, 0, top), abs(16 * r - fraction)


# Pixels and stretches

NEIGHBOURS = offsets("-1,0 0,-1 -1,-1 1,-1 -2,0 0,-2 -2,-1 2,-1 -1,-2 1,-2 -2,-2 2,-2 -3,0 0,-3 -3,-1 3,-1 -1,-3 1,-3")


def unpack(pixel, channels):
    indices = []
    for channel in channels:
        pixel, index = divmod(pixel, 2 ** channel.top.bit_length())
        indices.append(index)
    return indices


def walk(stream, height, width, channels, read_pixel):
    require(sum(channel.top.bit_length() for channel in channels) <= 64, "a pixel too wide")
    pixels, flat, stretches = defaultdict(int), defaultdict(FlagModel), 0
    for y, start in product(range(height), range(0, width, 16)):
        stretch = range(start, min(start + 16, width))
        around = {pixels[x, y - 1] for x in stretch} | ({pixels[start - 1, y]} if start else set())
        repeats = False
        if len(around) == 1:
            repeats = stream.flag(flat[stretches])
            stretches = (2 * stretches + repeats) % 4
        for x in stretch:
            neighbours = [pixels[x + dx, y + dy] for dx, dy in NEIGHBOURS]
            pixels[x, y] = pixels[x, y - 1] if repeats else read_pixel(x, y, neighbours)
    return np.moveaxis([[unpack(pixels[x, y], channels) for x in range(width)] for y in range(height)], 2, 0)


# The shaded mode


def shaded(stream, height, width, channels):
    top = channels[0].top
    require(len(channels) == 1 and top <= 15, "too many shades")
    flags, tokens = defaultdict(FlagModel), defaultdict(lambda: even(top + 1))

    def read_pixel(x, y, neighbours):
        if top == 1:
            return int(stream.flag(flags[tuple(neighbours[:10])]))
        west, north, north_west, north_east = neighbours[:4]
        token = stream.token(tokens[west, north, clamp(north_east - north_west, -1, 1)])
        require(token <= top, "a shade too high")
        return token

    return walk(stream, height, width, channels, read_pixel)


# The matched mode

M = 0x9E3779B97F4A7C15


@dataclass
class Slot:
    check: int = 0
    value: int = 0
    history: int = 0

    def update(self, value):
        longer = 2 * self.history + (self.value == value)
        if self.history not in (7, 11, 15):
            self.value = value
        self.history = 1 if self.history == 0 else longer if longer < 16 else 8 + longer % 8


class Matcher:
    def __init__(self, stream, height, width, channels):
        self.stream, self.channels = stream, channels
        self.b = min((height * width).bit_length(), 17)
        self.slots, self.guessed, self.recalled = defaultdict(Slot), defaultdict(FlagModel), defaultdict(FlagModel)
        self.spelt = [[geometric(128 << (a // 2), 2) for a in range(10)] for _ in channels]
        self.were_spelt, self.recalls = set(), 0

    def find(self, table, hashed):
        slot, check = self.slots[table, hashed >> (64 - self.b)], (hashed >> 31) % 2**16
        if slot.check != check:
            slot.check, slot.value, slot.history = check, 0, 0
        return slot

    def read_pixel(self, x, y, neighbours):
        hashes = [1]
        for neighbour in neighbours:
            hashes.append((hashes[-1] + neighbour) * M % 2**64)
        slots = [self.find(table, hashes[count]) for table, count in enumerate((18, 6, 2))]
        west, north, north_west = neighbours[:3]
        guesses = [slot.value for slot in slots] + [west, north]
        histories = [slot.history for slot in slots] + [1 + (north == north_west), 1 + (west == north_west)]
        pixel = self.guess(guesses, histories, len({(x - 1, y), (x, y - 1)} & self.were_spelt))
        if pixel is None:
            pixel = self.spell(west, north, north_west)
            self.were_spelt.add((x, y))
        for slot in slots:
            slot.update(pixel)
        return pixel

    def guess(self, guesses, histories, spelt_nearby):
        out, missed = {i for i in range(5) if histories[i] == 0}, False
        for i in range(5):
            if i in out:
                continue
            support = frozenset(later for later in range(i + 1, 5) if guesses[later] == guesses[i]) - out
            out |= support
            if self.stream.flag(self.guessed[i, histories[i], support, missed, spelt_nearby]):
                return guesses[i]
            missed = True
        return None

    def spell(self, *neighbours):
        partial = position = surprise = miss = 0
        around = zip(*(unpack(pixel, self.channels) for pixel in neighbours), strict=True)
        for c, (w, n, nw) in enumerate(around):
            top = self.channels[c].top
            median = clamp(w + n - nw, min(w, n), max(w, n))
            centre = clamp(median + surprise, 0, top)
            gradients = abs(w - nw) + abs(n - nw)
            activity = abs(miss) + gradients // 4 if c else gradients
            shift = max(top.bit_length() - 8, 0)
            slot = self.find(3, (5 * partial + c) * M % 2**64) if c else None
            if slot and slot.history and self.recall(c, slot, centre):
                index = slot.value
                require(index <= top, "an index too high")
            else:
                model = self.spelt[c][min((activity >> shift).bit_length(), 9)]
                index = centre + self.stream.residual(model, shift, centre, top - centre)
            if slot:
                slot.update(index)
            surprise, miss = index - median, index - centre
            partial += index << position
            position += top.bit_length()
        return partial

    def recall(self, c, slot, centre):
        flag = self.stream.flag(self.recalled[c, slot.history, self.recalls, slot.value == centre])
        self.recalls = (2 * self.recalls + flag) % 8
        return flag


def matched(stream, height, width, channels):
    return walk(stream, height, width, channels, Matcher(stream, height, width, channels).read_pixel)

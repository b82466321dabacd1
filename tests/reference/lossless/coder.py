"""The range coder."""

from dataclasses import dataclass

from tests.reference.fields import require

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
    slow_pixels = 0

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
        require(1024 * len(self.payload) >= self.slow_pixels, "too short for its slow pixels")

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

    def with_chance(self, chance):
        split = (self.range >> 22) * chance
        flag = self.code < split
        self.narrow(*((0, split) if flag else (split, self.range - split)))
        return flag

    def flag(self, model):
        flag = self.with_chance(model.chance)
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

    def magnitude(self, model):
        t = self.token(model)
        return t and 2 ** (t - 1) + self.bits(t - 1)

    def offset(self, model):
        size = self.magnitude(model)
        return -size if size and self.bits(1) else size

    def index(self, top):
        index = self.bits(top.bit_length())
        require(index <= top, "an index too high")
        return index

    def choice(self, tree, count):
        n, node = (count - 1).bit_length(), 1
        for _ in range(n):
            node = 2 * node + self.flag(tree[node])
        require(node - 2**n < count, "no such class")
        return node - 2**n

    def shade(self, model, top):
        token = self.token(model)
        require(token <= top, "a shade too high")
        return token

    def rank(self, model, shift, most):
        rank = self.number(model) << shift
        rank += self.bits(shift)
        require(rank <= most, "an impossible residual")
        return rank

    def residual(self, model, shift, behind, ahead):
        rank = self.rank(model, shift, behind + ahead)
        both = min(behind, ahead)
        if rank <= 2 * both:
            return (rank + 1) // 2 if rank % 2 else -(rank // 2)
        return rank - both if ahead > behind else both - rank

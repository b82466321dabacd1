"""The range decoder and bit strings of formats/range-coder.md."""

from collections import defaultdict


class Bits:
    def __init__(self, data):
        self.digits, self.position = "".join(f"{byte:08b}" for byte in data), 0

    def u(self, width):
        self.position += width
        return int(self.digits[self.position - width : self.position] or "0", 2)


class Stream:
    """The range decoder. A model is a list of `one` and `seen`."""

    def __init__(self, data):
        self.bytes, self.range, self.shifted = iter(data), 1 << 32, 0
        self.code = int.from_bytes(bytes(next(self.bytes, 0) for _ in range(4)))

    def narrow(self, start, end):
        self.code, self.range = self.code - start, end - start
        while self.range < 1 << 24:
            self.code, self.range = 256 * self.code + next(self.bytes, 0), 256 * self.range
            self.shifted += 1

    def with_odds(self, one):
        split = self.range * (65536 - one) // 65536
        bit = self.code >= split
        self.narrow(*((split, self.range) if bit else (0, split)))
        return int(bit)

    def bit(self, model):
        one, seen = model
        bit = self.with_odds(one // 256 | 1)
        model[:] = one + (2**24 - 1 - one) // (seen + 2) if bit else one - one // (seen + 2), min(seen + 1, 255)
        return bit

    def tree(self, models, depth):
        node = 1
        for _ in range(depth):
            node = 2 * node + self.bit(models[node])
        return node - 2**depth

    def magnitude(self, models):
        exponent = 0
        while exponent < 23 and self.bit(models[exponent]):
            exponent += 1
        value = 2 + self.bit(models[24 + exponent]) if exponent else 1
        for _ in range(exponent - 1):
            value = 2 * value + self.with_odds(32768)
        return value - 1

    def signed(self, models):
        value = self.magnitude(models)
        return -value if value and self.with_odds(32768) else value


def fresh_models():
    return defaultdict(lambda: [1 << 23, 0])


def symbol_models(counts, seen):
    weights = [0] * len(counts) + [2 * count + 1 for count in counts]
    for node in reversed(range(1, len(counts))):
        weights[node] = weights[2 * node] + weights[2 * node + 1]
    return {node: [256 * (65535 * weights[2 * node + 1] // weights[node]), seen] for node in range(1, len(counts))}

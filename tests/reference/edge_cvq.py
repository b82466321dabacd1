"""A slow second decoder of edge-cvq payloads, for valid ones. It follows formats/edge-cvq.md."""

from collections import defaultdict, namedtuple
from itertools import product
from math import isqrt

import numpy as np

from tests.reference.range_coder import Bits, Stream, fresh_models, symbol_models

Leaf = namedtuple("Leaf", "level kind stages", defaults=(2, 0, 0))
GUIDES = {1: range(4, 8), 2: range(4), 3: range(4, 12), 4: range(8), "average": [*range(8), 12]}


class Canvas:
    def __init__(self, height, width):
        self.pixels, self.leaves = np.zeros((-(-height // 4) * 4, -(-width // 4) * 4), np.int64), {}

    def walk(self, flag_of):
        """Each leaf's x, y, level and flag."""

        def visit(x, y, level):
            if y < self.pixels.shape[0] and x < self.pixels.shape[1]:
                if (flag := flag_of(x, y, level)) and level:
                    for down, across in product((0, 2 << level), repeat=2):
                        yield from visit(x + across, y + down, level - 1)
                else:
                    yield x, y, level, flag

        for y, x in product(*(range(0, side, 16) for side in self.pixels.shape)):
            yield from visit(x, y, 2)

    def paint(self, x, y, leaf, pixels):
        area = self.pixels[y : y + (4 << leaf.level), x : x + (4 << leaf.level)]
        area[:] = np.reshape(pixels, (4, 4)) if leaf.kind else pixels
        self.leaves |= {(x + i, y + j): leaf for j, i in product(*(range(0, side, 4) for side in area.shape))}

    def surround(self, x, y, level):
        left = self.pixels[y : y + (4 << level), x - 1].tolist() if x else []
        above = self.pixels[y - 1, max(x - 1, 0) : x + (4 << level)].tolist() if y else []
        return left + above or [128]

    def border(self, x, y):
        absent = self.pixels[y - 1, x] if y else self.pixels[y, x - 1] if x else 128
        left = [*self.pixels[y : y + 4, x - 1]] if x else [absent] * 4
        above = [*self.pixels[y - 1, x : x + 4]] if y else [absent] * 4
        further = [*self.pixels[y - 1, x + 4 : x + 8]] if (x + 4, y - 4) in self.leaves else above[3:] * 4
        return np.array([*left, *above, *further, self.pixels[y - 1, x - 1] if x and y else absent])

    def smoothed(self):
        calm, result = np.zeros(self.pixels.shape, bool), self.pixels.astype(float)
        for (x, y), leaf in self.leaves.items():
            calm[y : y + 4, x : x + 4] = leaf.kind == 0
        for y, x in np.argwhere(calm):
            reach = (3, 5, 9)[self.leaves[x // 4 * 4, y // 4 * 4].level] // 2
            square = np.s_[max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1]
            result[y, x] = self.pixels[square][calm[square]].mean()
        return result


def decode(payload, height, width, arrays):
    canvas, arrays = Canvas(height, width), {name: array.astype(np.int64) for name, array in arrays.items()}
    form = range_coded if "predictors" in arrays else published
    smoothing = form(payload, canvas, arrays, arrays["codewords"].shape[1].bit_length() - 1)
    return (canvas.smoothed() if smoothing else canvas.pixels)[:height, :width]


def canonical(bits, lengths):
    """A function that reads one symbol."""
    symbols, word, previous = {}, 0, 0
    for length, symbol in sorted((length, symbol) for symbol, length in enumerate(lengths) if length):
        word <<= length - previous
        symbols[f"{word:0{length}b}"], word, previous = symbol, word + 1, length

    def read(so_far=""):
        return symbols[so_far] if so_far in symbols else read(so_far + str(bits.u(1)))

    return read


def number_of_length(bits, n):
    return 2 ** (n - 1) + bits.u(n - 1) if n else 0


def npnc_turn(bits):
    n = 0
    while n < 6 and bits.u(1):
        n += 1
    distance = number_of_length(bits, n)
    return 64 - distance if distance and bits.u(1) else distance


def npnc_rank(bits, d):
    w = d.bit_length()
    lengths = [w - 1 if symbol < 2**w - d - 1 else w for symbol in range(d + 1)]
    return number_of_length(bits, d - canonical(bits, lengths)())


def numbers(bits, coding, width, count, npnc):
    if coding == 2:
        read = canonical(bits, [bits.u(5) for _ in range(2**width)])
        return iter([read() for _ in range(count)])
    return iter([bits.u(width) if coding == 1 else npnc() for _ in range(count)])


def moments(pixels):
    n, total, squares = len(pixels), int(pixels.sum()), int(pixels @ pixels)
    return 16 * total // n, isqrt(256 * (n * squares - total**2) // n**2)


def published(payload, canvas, arrays, d):
    bits = Bits(payload)
    mean_coding, address_coding, smoothing = bits.u(2), bits.u(2), bits.u(1)
    leaves = list(canvas.walk(lambda *_: bits.u(1)))
    kinds = [flag and 1 + bits.u(2) for *_, flag in leaves]
    means = numbers(bits, mean_coding, 6, kinds.count(0), lambda: npnc_turn(bits))
    addresses = numbers(bits, address_coding, d, len(kinds) - kinds.count(0), lambda: npnc_rank(bits, d))
    own = np.array([[moments(codeword) for codeword in codewords] for codewords in arrays["codewords"]])
    for (x, y, level, _), kind in zip(leaves, kinds, strict=True):
        if kind == 0:
            surround = canvas.surround(x, y, level)
            predicted = 0 if mean_coding == 1 else min((sum(surround) // len(surround) + 2) // 4, 63)
            canvas.paint(x, y, Leaf(level), 4 * ((predicted + next(means)) % 64))
            continue
        address = next(addresses)
        if address_coding != 1:
            predicted = moments(canvas.border(x, y)[GUIDES["average" if address_coding == 3 else kind]])
            address = np.argsort(np.abs(own[kind - 1] - predicted).sum(axis=1), kind="stable")[address]
        canvas.paint(x, y, Leaf(0, kind), arrays["codewords"][kind - 1, address])
    return smoothing


def grey(value, one):
    return np.clip((value + one // 2) // one, 0, 255)


def range_coded(payload, canvas, arrays, d):
    smoothing, step = divmod(int.from_bytes(payload[:2]), 2**15)
    stream, flags, groups = Stream(payload[2:]), fresh_models(), defaultdict(fresh_models)
    address_models = [[symbol_models(counts, 30) for counts in kind] for kind in arrays["counts"].tolist()]

    def context_of(x, y, level):
        surround = canvas.surround(x, y, level)
        activity = sum(times * step < 64 * (max(surround) - min(surround)) for times in (1, 3, 7))
        return surround, activity, [canvas.leaves.get(cell, Leaf()) for cell in [(x - 4, y), (x, y - 4)]]

    def flag_of(x, y, level):
        _, activity, neighbours = context_of(x, y, level)
        finer = sum(leaf.level < level if level else leaf.kind != 0 for leaf in neighbours)
        return stream.bit(flags["split", level, finer, activity])

    for x, y, level, flag in canvas.walk(flag_of):
        surround, activity, neighbours = context_of(x, y, level)
        if not flag:
            change = max(7 * step // (8 * 2**level), 64) * stream.signed(groups["mean", level, activity])
            canvas.paint(x, y, Leaf(level), grey(64 * sum(surround) // len(surround) + change, 64))
            continue
        kind = 1 + stream.tree(groups["kinds", neighbours[0].kind, neighbours[1].kind], 2)
        residual, gain = 0, None
        for stage in range(16):
            gain = stream.tree(groups["gains", gain if stage else 8 + activity], 3)
            models = address_models[kind - 1][5 if gain else 4 if stage else activity]
            residual += 2**gain * arrays["codewords"][kind - 1, stream.tree(models, d)]
            refined = sum(leaf.stages > stage + 1 for leaf in neighbours)
            if stage == 15 or not stream.bit(flags["refine", gain, min(stage, 2), refined]):
                break
        prediction = arrays["predictors"][kind - 1] @ canvas.border(x, y)
        canvas.paint(x, y, Leaf(0, kind, stage + 1), grey(2 * prediction + step * residual, 512))
    return smoothing

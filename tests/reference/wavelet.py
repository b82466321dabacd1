"""A slow second decoder of wavelet payloads, for valid ones. It follows formats/wavelet.md."""

from collections import defaultdict
from itertools import product

import numpy as np

from tests.reference.range_coder import Bits, Stream, fresh_models

PLACES = [(0, 0), (1, 0), (0, 1), (1, 1)]


def decode(payload, height, width):
    header = Bits(payload)
    range_coded, visual, chroma, q0 = header.u(1), header.u(1), header.u(1), 2 ** (header.u(13) / 512 - 6)
    rows, columns = -(-height // 32) * 2, -(-width // 32) * 2
    low, levels = (
        range_coded_stream(payload[2:], rows, columns, q0) if range_coded else published(header, rows, columns)
    )
    bands = {r: np.zeros((3, rows << (3 - r), columns << (3 - r))) for r in range(4)}
    for (r, s, x, y), level in levels.items():
        step = q0 * visual_factor(low, bands, chroma, r, s, x & ~1, y & ~1) if visual else 5 * q0 / 2**r
        bands[r][s, y, x] = level * step
    for r in (3, 2, 1, 0):
        low = merge(merge(low.T, bands[r][0].T).T, merge(bands[r][1].T, bands[r][2].T).T)
    return low[:height, :width]


def blocks_with_tokens(r, rows, columns, occupied):
    everywhere = product(range(3), range(0, rows << (3 - r), 2), range(0, columns << (3 - r), 2))
    return [(r, s, x, y) for s, y, x in everywhere if r == 3 or (r + 1, s, x // 4 * 2, y // 4 * 2) in occupied]


def published(bits, rows, columns):
    below, above = bits.u(8), bits.u(8)
    low = np.reshape([bits.u(8) * (255 + below + above) / 255 - below for _ in range(rows * columns)], (rows, columns))
    occupied, levels = [], {}
    for r in (3, 2, 1, 0):
        occupied = [block for block in blocks_with_tokens(r, rows, columns, set(occupied)) if bits.u(1)]
        for (_, s, x, y), (i, j) in product(occupied, PLACES):
            m = bits.u(2)
            negative = m and bits.u(1)
            while m >= 3 and not bits.u(1):
                m += 1
            levels[r, s, x + i, y + j] = -m if negative else m
    return low, levels


def bucket(v, n):
    e = v.bit_length() - 1
    return min(n - 1, v if v < 4 else 2 * e + (v >> (e - 1)) % 2)


def low_pass(stream, rows, columns):
    k, models = {}, defaultdict(fresh_models)
    for y, x in product(range(rows), range(columns)):
        west = k[x - 1, y] if x else k.get((x, y - 1), 0)
        north = k.get((x, y - 1), west)
        corner = k.get((x - 1, y - 1), north)
        context = bucket(abs(west - corner) + abs(north - corner), 10) // 2
        k[x, y] = sorted([west, north, west + north - corner])[1] + stream.signed(models[context])
    return np.reshape(list(k.values()), (rows, columns))


def range_coded_stream(data, rows, columns, q0):
    stream, models, excess, occupied, levels = Stream(data), fresh_models(), defaultdict(fresh_models), set(), {}
    low = 128 + low_pass(stream, rows, columns) * q0 * 5 / 8

    def a(r, s, x, y, offsets):
        return sum(min(abs(levels.get((r, s, x + i, y + j), 0)), 15) for i, j in offsets)

    def far(r, s, x, y):
        cross = [(0, 0), (0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)]
        return a(r + 1, s, x // 2, y // 2, cross) + sum(a(r, t, x, y, cross) for t in range(s))

    def level(r, s, x, y):
        nearby = [(-1, 0), (0, -1)] * 2 + [(-1, -1), (1, -1), (-1, 1), (-2, 0), (0, -2)]
        near = bucket(a(r, s, x, y, nearby) + far(r, s, x, y) // 4, 12)
        kind = 0 if r else 2 if x & y & 1 and not a(r, s, x, y, [(-1, -1), (0, -1), (-1, 0)]) else 1
        if not stream.bit(models["nonzero", kind, near, bucket(far(r, s, x, y) // 2, 7) // 2]):
            return 0
        m = 1
        while m < 3 and stream.bit(models["larger", m - 1, near]):
            m += 1
        m += stream.magnitude(excess[near]) if m == 3 else 0
        signs = np.sign([levels.get((r, s, x - 1, y), 0), levels.get((r, s, x, y - 1), 0)])
        return -m if stream.bit(models["sign", s, *signs]) else m

    for r in (3, 2, 1, 0):
        for _, s, x, y in blocks_with_tokens(r, rows, columns, occupied):
            around = a(r, s, x, y, [(-1, 0), (-1, 1), (-1, -1), (0, -1), (1, -1), (2, -1)])
            around += ((r, s, x - 2, y) in occupied) + ((r, s, x, y - 2) in occupied)
            relatives = sum(far(r, s, x + i, y + j) for i, j in PLACES)
            if stream.bit(models["token", min(r, 2), (bucket(around, 9) + 1) // 2, bucket(relatives // 4, 10) // 2]):
                occupied.add((r, s, x, y))
                for i, j in PLACES:
                    levels[r, s, x + i, y + j] = level(r, s, x + i, y + j)
    return low, levels


def window(band, x, y):
    return np.array([band[(y + j) % band.shape[0], (x + i) % band.shape[1]] for i, j in PLACES])


def visual_factor(low, bands, chroma, r, s, x, y):
    background = window(low, 1 + x // 2 ** (3 - r), 1 + y // 2 ** (3 - r))
    luminance = 5 if chroma else 3 + background.clip(0).sum() / 256
    texture = 16 ** (3 - r) * background.var()
    for k in range(1, 4 - r):
        texture += 16**-k * sum((window(band, x // 2**k, y // 2**k) ** 2).sum() for band in bands[r + k])
    return (1, 0.32, 0.16, 0.10)[r] * (1, 1, 2**0.5)[s] * luminance * max(texture, 1) ** 0.034


def merge(low, high):
    h0, h1, h2, h3 = np.array([11, 19, 5, -3]) / 16
    out = []
    for n in range(len(low)):
        following = high[(n + 1) % len(high)]
        out.append(h0 * low[n] + h2 * low[n - 1] + h1 * high[n] + h3 * following)
        out.append(h1 * low[n] + h3 * low[n - 1] - h0 * high[n] - h2 * following)
    return np.array(out)

"""1. Arithmetic. `rs` and `sat` also check that what reaches them fits in 32 bits, as the text promises."""

import math
from functools import cache

import numpy as np


def within_32_bits(v):
    assert np.min(v) >= -(2**31) and np.max(v) < 2**31
    return v


def within_16_bits(v):
    assert np.min(v) >= -(2**15) and np.max(v) < 2**15
    return v


def signed16(v):
    return (v + 2**15) % 2**16 - 2**15


def clamp(v, a, b):
    return min(max(v, a), b)


def limit(v, m):
    return np.clip(v, -m, m)


def sat(v):
    return np.clip(within_32_bits(v), -32768, 32767)


def rs(v, n, wide=False):
    v = v + 2 ** (n - 1)
    return (v if wide else within_32_bits(v)) >> n


def lg(v):
    return int(v).bit_length() - 1


def log16(v):
    return 16 * lg(v) + (16 * int(v) >> lg(v)) - 16


def exp(e):
    return (round(1024 * 2 ** (e % 64 / 64)) << (e // 64)) >> 6


@cache
def cosines(n):
    def entry(k, x):
        return round(1024 * (math.sqrt(2) if k else 1) * math.cos((2 * x + 1) * k * math.pi / (2 * n)))

    return np.array([[entry(k, x) for x in range(n)] for k in range(n)])

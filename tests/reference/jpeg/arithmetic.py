"""6. The arithmetic of a band's stream, on numbers and arrays alike."""

import numpy as np

from tests.reference.mixture.arithmetic import lg

LOGS = np.array([2048 * (lg(u) - 5) + (2048 * u >> lg(u)) for u in range(16, 16 + 16320 + 1)])  # L


def w16(v):
    return ((v + 2**15) & (2**16 - 1)) - 2**15


def w32(v):
    return ((v + 2**31) & (2**32 - 1)) - 2**31


def rs(v, n):
    return (v + 2 ** (n - 1)) >> n


def limit(v, m):
    return np.minimum(np.maximum(v, -m), m)


def sat(v):
    return np.minimum(np.maximum(v, -32768), 32767)


def mul(a, b):
    return w16(rs(a * b, 15))


def plus_rows(x, factors, rows):
    """`x += a * row` for each factor and its row. Sums modulo 2^16 may be taken in any order."""
    return w16(x + rs(factors[..., None] * rows, 15).reshape(-1, len(x)).sum(0))


def size(c):
    return 64 * np.minimum(abs(c), 255)


def deq(c, step):
    return 16 * step * limit(c, 2047 // step)

"""12. Restoration."""

from itertools import product

import numpy as np

from tests.reference.mixture.arithmetic import clamp, exp, limit, rs, signed16

TAPS = [(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1), (-1, 1), (1, -1), (-2, 0), (2, 0), (0, -2), (0, 2)]
PATTERNS = [None, 0, 0, 0, 1, 6, 6, 2, 1, 6, 6, 3, 1, 4, 5, 6]
PAD = 8


def restored(plane, strength):
    """The pixels inside width x height."""
    width, height = plane.header.width, plane.header.height
    q = np.pad(plane.inside(), PAD, "edge")
    result = q.copy()
    for y, x in product(range(0, height + 2, 4), range(0, width + 2, 4)):
        pattern = pattern_at(plane, x, y)
        if strength == 0 or pattern is None:
            continue
        s = plane.cell(min(x, width - 1), min(y, height - 1)).step
        shift = clamp((s >> 6) - 5, 0, 6)
        unit = exp(s) >> (4 + shift)
        d = np.array([(q[patch(x + i, y + j)] >> shift) - (q[patch(x, y)] >> shift) for i, j in TAPS]).reshape(12, 16)
        g = [int(np.minimum(np.abs(d[2 * a] - d[2 * a + 1]), 1023).sum()) for a in range(4)]
        activity = sum(times * unit <= g[0] + g[1] for times in (3, 9, 27, 81))
        weights = plane.bank.filters[45 * pattern + 9 * activity + orientation(g)]
        total = (weights * np.vstack([limit(d, unit - unit // 4), limit(d[:4], 3 * unit)])).sum(0)
        change = rs(signed16(total) * (51 * strength << shift), 15)
        result[patch(x, y)] = limit(q[patch(x, y)] + change.reshape(4, 4), 4095)
    return result[PAD:-PAD, PAD:-PAD]


def patch(x, y):
    return np.s_[PAD + y - 2 : PAD + y + 2, PAD + x - 2 : PAD + x + 2]


def starts(v, size):
    return v > 0 and size > 0 and v % size == 0


def pattern_at(plane, x, y):
    here, west, up, diagonal = plane.cell(x, y), plane.cell(x - 1, y), plane.cell(x, y - 1), plane.cell(x - 1, y - 1)
    if plane.header.screen_tools and (here.mode or west.mode or up.mode or diagonal.mode):
        return None
    return PATTERNS[
        starts(x, here.width) + 2 * starts(x, up.width) + 4 * starts(y, here.height) + 8 * starts(y, west.height)
    ]


def orientation(g):
    s, t = 3 * (g[0] - g[1]), 2 * (g[2] - g[3])
    if max(abs(s), abs(t)) <= g[0] + g[1]:
        return 0
    if abs(s) > 2 * abs(t):
        return 1 + (s < 0)
    return 3 + (t < 0) if abs(t) > 2 * abs(s) else 5 + 2 * (s < 0) + (t < 0)

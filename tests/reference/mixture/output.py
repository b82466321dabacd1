"""formats/mixture-output.md. Planes are [plane][y][x], inside width x height."""

from itertools import accumulate

import numpy as np

from tests.reference.mixture.arithmetic import limit, rs, within_16_bits

WHITE = 255 * 2048
K = (0, 2, 4, 8, 12, 16, 24, 32, 48, 64, 80, 96, 128, 160, 192, 224, 255)


def samples_of(header, planes, low, high):
    v = coloured(with_grain(header, planes) if header.grains else planes, header.colour)
    return through_curve(v, header.curve, low, high) if header.curve else through_window(v, low, high)


# 2. Grain


def with_grain(header, p):
    x, y = header.grain_x + np.arange(-2, header.width + 2), header.grain_y + np.arange(-2, header.height + 2)
    added = [
        rs(noise(white(plane, x, y[:, None]), grain) * gain(p[0], grain), 14)
        for plane, grain in enumerate(header.grains)
    ]
    return limit(p + np.array(added), 4095)


def white(plane, x, y):
    """`x` and `y` include `grain_x` and `grain_y`."""
    h = (65536 * (y % 65536) + x % 65536).astype(np.uint64)
    h = (h ^ h >> 16) * 0x7FEB352D % 2**32
    h = (h ^ h >> 15) * 0x846CA68B % 2**32
    h = (h ^ h >> 16).astype(np.int64)
    return (h >> 10 * plane) % 32 + (h >> 10 * plane + 5) % 32 - 31


def noise(wider, grain):
    """`wider` is the white noise, with two more pixels on every side."""

    def down_columns(values):
        taps = grain.outer, grain.inner, 16, grain.inner, grain.outer
        return within_16_bits(sum(tap * values[k : len(values) - 4 + k] for k, tap in enumerate(taps)))

    return down_columns(rs(down_columns(wider), 3).T).T


def gain(luma, grain):
    shade, strength = np.clip((luma + 3584) >> 5, 0, 224), np.array(grain.strength)
    i = np.minimum(shade // 28, 7)
    along = shade - 28 * i
    return (strength[i] ** 2 * (28 - along) + strength[i + 1] ** 2 * along) // 56


# 3. Colour


def coloured(p, colour):
    """[y][x][channel]"""
    return np.clip(128 * 2048 + np.dstack(list(p)) @ np.array(colour).T, 0, WHITE)


# 4. The window


def through_window(v, low, high):
    return low + rs(v * ((((high - low) << 32) + WHITE // 2) // WHITE), 32, wide=True)


# 5. The curve


def through_curve(v, curve, low, high):
    rises = [(16 + curve[i] % 16) << (curve[i] // 16) for i in range(16) for _ in range(K[i], K[i + 1])]
    sums = [0, *accumulate(rises)]
    heights = [(s * 256 * (high - low) + sums[255] // 2) // sums[255] for s in sums]
    h, n = np.array([*heights, heights[255]]), v >> 11
    return low + rs(h[n] + ((h[n + 1] - h[n]) * (v % 2048) >> 11), 8)

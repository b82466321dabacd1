"""13. Wiener filter."""

import numpy as np

from tests.reference.mixture.arithmetic import exp, limit, signed16

NEAR = [(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2)]
FAR = [(1, 0), (0, 1), (2, 2), (2, -2), (4, 0), (0, 4)]
PAD = 4


def read_weights(codes, plane):
    count = 22 if plane.guide else 12
    if not codes.bits(1):
        return [0] * count
    return [(codes.bits(8) + 128) % 256 - 128 if codes.bits(1) else 0 for _ in range(count)]


def filtered(plane, q, weights):
    """`q` and the result are the pixels inside width x height."""
    n = sum(weight != 0 for weight in weights)
    terms = (value * weight >> 8 for value, weight in zip(inputs(plane, q), weights, strict=True))
    return limit(signed16(q + n // 2 + sum(terms)), 4095)


def inputs(plane, q):
    def m(k):
        return min(exp(plane.step) * k >> 5, 8191)

    for k in (1, 5):
        for a, b in differences(q, NEAR):
            yield limit(a, m(k)) + limit(b, m(k))
    if plane.guide:
        guide = differences(plane.guide.inside(), FAR)
        for own, guides in zip(differences(q, FAR), guide, strict=True):
            yield limit(own, np.maximum(m(2) - np.abs(guides), 0)).sum(0)
        yield from (ahead - behind for ahead, behind in guide[:2])
        yield from (ahead + behind for ahead, behind in guide[:2])


def differences(pixels, offsets):
    """[offset][plus or less the offset][y][x]"""
    padded, (height, width) = np.pad(pixels, PAD, "edge"), pixels.shape

    def moved(across, down):
        return padded[PAD + down :, PAD + across :][:height, :width]

    return np.array([[moved(across, down), moved(-across, -down)] for across, down in offsets]) - pixels

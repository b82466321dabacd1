"""The deflated mode."""

from itertools import product

import numpy as np

from tests.reference.fields import Fields, require


def deflated(stream, height, width, channels, depth):
    element = np.dtype("u1" if depth <= 8 else ">u2")
    back = channels * element.itemsize
    content = Fields(b"\1" + bytes(stream)).packed()
    require(len(content) == height * (1 + width * back), "the length of the rows")
    coded = np.frombuffer(content, np.uint8).reshape(height, -1).tolist()
    require(all(row[0] <= 4 for row in coded), "a filter type")
    rows = [[0] * (back + width * back) for _ in range(1 + height)]
    for y, i in product(range(height), range(width * back)):
        left, up, corner = rows[y + 1][i], rows[y][i + back], rows[y][i]
        paeth = min((left, up, corner), key=lambda byte, aim=left + up - corner: abs(aim - byte))
        rows[y + 1][i + back] = (coded[y][1 + i] + (0, left, up, (left + up) // 2, paeth)[coded[y][0]]) % 256
    samples = np.frombuffer(np.uint8(rows)[1:, back:].tobytes(), element).reshape(height, width, channels)
    require(samples.max() < 2**depth, "a sample too high")
    return samples.astype(np.int64)

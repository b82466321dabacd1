"""7. Surroundings."""

from itertools import product
from types import SimpleNamespace

import numpy as np

from tests.reference.jpeg.arithmetic import LOGS, deq, mul, plus_rows, sat, size, w16

ZEROS = np.zeros(64, np.int64)
NO_BLOCK = SimpleNamespace(
    sizes=ZEROS, values=ZEROS, wide=ZEROS, dc=0, energy=0, guide_dc=(0, 0), cross=(0, 0), guide_energy=(0, 0)
)
FIRST_MATRIX = {(1, 1): 0, (2, 1): 1, (1, 2): 3, (2, 2): 5}


def guides_of(image, planes, halvings):
    """Those that are present, by number, for the component that follows `planes`."""
    ours, guides = image.components[len(planes)], {}
    for number, index in enumerate([0, len(planes) - 1][: len(planes)]):
        its = image.components[index]
        for (x, y), first in FIRST_MATRIX.items():
            if (its.across, its.down) == (x * ours.across, y * ours.down):
                matrices = halvings[first : first + x * y]
                guides[number] = SimpleNamespace(x=x, y=y, step=its.step, plane=planes[index], matrices=matrices)
    return guides


def halved(guide, row, column):
    """`g`, before its place 0 is replaced, and `guide_dc`."""
    over = product(range(row * guide.y, (row + 1) * guide.y), range(column * guide.x, (column + 1) * guide.x))
    c = np.array([guide.plane[at] for at in over])
    d = int(c[0, 0])
    c[:, 0] = w16(c[:, 0] - d)
    g = plus_rows(ZEROS, deq(c, guide.step), guide.matrices)
    return g, int(8 * d * guide.step[0] + g[0])


class Surroundings:
    def __init__(self, summaries, row, column, inside, component, guides, is_first):
        self.step = step = component.step
        left = summaries.get((row, column - 1), summaries.get((row - 1, column), NO_BLOCK))
        up = summaries.get((row - 1, column), left)
        up_left, up_right = (summaries.get((row - 1, column + side), up) for side in (-1, 1))
        self.w, self.base = (left.wide + up_right.wide) >> 1, (up.dc + left.dc) >> 1
        self.edge = np.zeros((2, 64), np.int64)
        for side, (neighbour, present) in enumerate([(up, row), (left, column)]):
            if present:
                self.edge[side] = neighbour.values
                self.edge[side, 0] = deq(w16(neighbour.dc - self.base), step[0])

        self.inputs = np.zeros((8, 64), np.int64)
        around = up.sizes + left.sizes + up_left.sizes + up_right.sizes
        self.inputs[:4] = LOGS[[up.sizes, left.sizes, around >> 2, self.w]]
        self.inputs[6] = LOGS[16 * step - 16]
        facts = self.inputs[7]
        facts[:3] = 2048 * (row == 0), 2048 * (column == 0), 8192 * (not inside)
        if 0 in guides:
            facts[3:5] = 2048 * (guides[0].x == 2), 2048 * (guides[0].y == 2)
        facts[5] = LOGS[size(up.dc - left.dc)]

        self.guess = np.zeros((4, 64), np.int64)
        if is_first:
            self.guess[2:] = self.edge >> 1
        self.g, self.guide_dc, three = np.zeros((2, 64), np.int64), [0, 0], (up, left, up_right)
        for n, guide in guides.items():
            g, self.guide_dc[n] = halved(guide, row, column)
            g[0] = sat(self.guide_dc[n] - ((up.guide_dc[n] + left.guide_dc[n]) >> 1))
            cross = sum(each.cross[n] for each in three)
            steep = min(256 * abs(cross) // (sum(each.guide_energy[n] for each in three) + 50), 1023)
            fit = min(steep * abs(cross) // (sum(each.energy for each in three) + 50), 256)
            self.g[n] = g
            self.inputs[4 + n] = LOGS[np.minimum(abs(g) * component.inverse >> 12, 16320)]
            facts[6 + 3 * n : 9 + 3 * n] = 2048, LOGS[steep], 32 * fit
            self.guess[2 + n] = w16(4 * mul(g, 32 * (-steep if cross < 0 else steep)))

    def summary(self, c, error):
        sizes, values, g = size(c), deq(c, self.step), self.g[:, 1:] >> 3
        sizes[0], values[0] = size(error), 0
        return SimpleNamespace(
            sizes=sizes,
            values=values,
            wide=self.w + ((sizes - self.w) >> 2),
            dc=int(c[0]),
            energy=int(((values >> 4) ** 2).sum()),
            guide_dc=self.guide_dc,
            cross=(g @ (values[1:] >> 4)).tolist(),
            guide_energy=(g**2).sum(1).tolist(),
        )

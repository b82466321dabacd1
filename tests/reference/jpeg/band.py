"""6. A band's stream, and 8. A block."""

from itertools import product

import numpy as np

from tests.reference.jpeg.arithmetic import LOGS, deq, mul, plus_rows, rs, size, w16
from tests.reference.jpeg.surroundings import Surroundings, guides_of
from tests.reference.jpeg.values import Coder

TO_HIDDEN = [0, 1, 3, 4, 5, 6, 7]


def read_band(stream, book, image, band):
    """Each component's coefficients, by row, column and place."""
    planes = []
    for component in image.components:
        is_first, guides, summaries = not planes, guides_of(image, planes, book.halvings), {}
        bank = book.luma if is_first else book.chroma
        coder = Coder(stream, book, bank, component.inverse.tolist())
        rows, columns = len(band) * component.down, image.mcu_columns * component.across
        plane = np.zeros((rows, columns, 64), np.int64)
        for coder.number, (row, column) in enumerate(product(range(rows), range(columns))):
            inside = band.start * component.down + row < component.inside_rows and column < component.inside_columns
            around = Surroundings(summaries, row, column, inside, component, guides, is_first)
            plane[row, column], error = read_block(coder, bank, around, is_first)
            summaries[row, column] = around.summary(plane[row, column], error)
        planes.append(plane)
    stream.finish()
    return planes


def read_block(coder, bank, around, is_first):
    """Its coefficients, and the DC's error."""
    hidden = plus_rows(bank.start[:32], around.inputs[TO_HIDDEN], bank.hidden[TO_HIDDEN])
    scales = w16(bank.start[32:] + mul(bank.scales, around.inputs[:7]).sum(0))
    guess, c, v = around.guess, np.zeros(64, np.int64), 0
    for side in range(2):
        guess[side] = plus_rows(guess[side], around.edge[side], bank.guesses[side])

    for p in range(1, 64):
        mean = coder.forecast(p, hidden, scales, guess)
        if (p == 1 or v != 0) and coder.ends():
            break
        if v := coder.value(mean):
            c[p] = w16(v)
            a, t = LOGS[size(c[p])], guess[:2, p].sum() if is_first else guess[2:, p].sum()
            b = 0 if t == 0 else a if (t < 0) == (c[p] < 0) else -a
            terms = mul(bank.own[p], np.repeat([a, deq(c[p], around.step[p]), b], [96, 128, 32]))
            hidden, scales = w16(hidden + terms[:32] + terms[224:]), w16(scales + terms[32:96])
            guess[:2] = w16(guess[:2] + terms[96:224].reshape(2, 64))

    mean = coder.forecast(0, hidden, scales, guess)
    whole = rs(mean, 8)
    v = coder.value(mean - 256 * whole)
    c[0] = w16(around.base + whole + v)
    return c, w16(v)

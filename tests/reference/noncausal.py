"""A slow second decoder of nrq-cvq and ncp-vq payloads, for valid ones. It follows formats/nrq-cvq.md."""

from collections import defaultdict
from itertools import product

import numpy as np

from tests.reference.range_coder import Bits, Stream, fresh_models, symbol_models

LAGS = [(0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0), (1, 2), (1, -2), (2, 1), (2, -1), (2, 2), (2, -2)]
LAGS_OF_ORDER = [0, 2, 4, 6, 10, 12]
FIXED = {1: [4093, 4093], 2: [6881, 6881, -2788, -2788]}
NEARNESS = np.array(list("0000000000110012" + "1111111122224444" + "0000110011102110" + "1124" * 4), int)
BOOST_PRIORS = [(1, 8, 8), (1, 8, 8), (32, 1, 8), (63, 32, 1), (63, 63, 32)]


def decode(payload, height, width, arrays):
    bits = Bits(payload)
    closed, mean = bits.u(1), bits.u(11) / 8
    plane = closed_loop(bits, payload, height, width, arrays) if closed else open_loop(bits, height, width, arrays)
    return plane[:height, :width] + mean


def read_predictor(bits):
    """A function from the error image to the field."""
    kind = bits.u(2)
    order, neumann, backward, band, iterations = map(bits.u, (3, 1, 1, 5, 7)) if kind == 2 else [0] * 5
    coefficients = [(bits.u(16) - 32768) / 16384 for _ in range([0, 3, LAGS_OF_ORDER[order]][kind])]
    if kind < 2:
        horizontal, vertical, diagonal = coefficients or [0, 0, 0]
        taps = {(0, 0): 1, (0, -1): -horizontal, (1, 0): -vertical, (1, -1): -diagonal}
        return lambda errors: solve(errors, lambda i, j: taps)
    turn = 2 * backward
    return lambda errors: np.rot90(synthesise(np.rot90(errors, turn), coefficients, neumann, band, iterations), turn)


def potential(interactions, neumann, rows, columns):
    matrix = np.eye(rows * columns).reshape(rows, columns, rows, columns)
    for r, c, (interaction, lag), sign in product(
        range(rows), range(columns), zip(interactions, LAGS, strict=False), (1, -1)
    ):
        row, column = r + sign * lag[0], c + sign * lag[1]
        if 0 <= row < rows and 0 <= column < columns:
            matrix[r, c, row, column] -= interaction
        elif neumann:
            matrix[r, c, r, c] -= interaction
    return matrix


def lower_factor(matrix):
    return np.linalg.cholesky(matrix[::-1, ::-1]).T[::-1, ::-1]


def synthesise(errors, interactions, neumann, band, iterations):
    height, width = errors.shape
    reach = 1 if len(interactions) <= 4 else 2
    n, m = min(height, iterations + reach), min(width, 64)
    if iterations:
        factor = lower_factor(potential(interactions, neumann, n, m).reshape(n * m, -1)).reshape(n, m, n, m)
    else:
        values, vectors = np.linalg.eigh(potential(interactions, neumann, 3, m)[1, :, 1] / 2)
        own = lower_factor(vectors @ np.diag(values + np.sqrt(values**2 - interactions[1] ** 2)) @ vectors.T)
        factor = {1: np.stack([-interactions[1] * np.linalg.inv(own.T), own], axis=1)}

    def taps_at(i, j):
        r = max(min(i, reach), i - (height - n)) if iterations else 1
        c, taps = max(min(j, m // 2), j - (width - m)), defaultdict(float)
        for up, column in product(range(min(r, reach) + 1), range(m)):
            taps[up, min(max(column - c, -band), band)] += factor[r][c, r - up, column]
        return taps

    return solve(errors, taps_at)


def solve(errors, taps_at):
    field = defaultdict(float)
    for i, j in np.ndindex(errors.shape):
        taps = taps_at(i, j)
        known = sum(tap * field[i - up, j + across] for (up, across), tap in taps.items())
        field[i, j] = (errors[i, j] - known) / taps[0, 0]
    return np.reshape([field[position] for position in np.ndindex(errors.shape)], errors.shape)


def leaves(next_flag, height, width, smallest):
    def visit(y, x, side):
        if y < height and x < width:
            if side > smallest and next_flag():
                for down, across in product((0, side // 2), repeat=2):
                    yield from visit(y + down, x + across, side // 2)
            else:
                yield y, x, side

    return [leaf for y, x in product(range(0, height, 128), range(0, width, 128)) for leaf in visit(y, x, 128)]


def open_loop(bits, height, width, arrays):
    def table(dimension):
        size, exponent, entry = bits.u(12) + 1, bits.u(5), 16 if dimension == 1 else 8
        entries = [bits.u(entry) - 2 ** (entry - 1) for _ in range(size * dimension)]
        return np.reshape(entries, (size, dimension)) * 2.0**exponent / 4096

    def pick(codewords):
        return codewords[bits.u((len(codewords) - 1).bit_length())]

    synthesis = read_predictor(bits)
    scalar, has_tree, later_stages, shared = map(bits.u, (1, 1, 5, 6))
    sizes = [bits.u(12) + 1 for _ in range(shared)]
    errors = np.zeros((height + 3, width + 3))
    if has_tree:
        tree, levels = leaves(lambda: bits.u(1), height, width, 4), table(1)
        for y, x, side in tree:
            errors[y : y + side, x : x + side] += pick(levels)
    side = 1 if scalar else 4
    members = list(product(range(0, height, side), range(0, width, side)))
    for stage in range(1 + later_stages):
        members = [member for member in members if stage == 0 or bits.u(1)]
        if stage < shared:
            codewords = arrays["_".join(["cascade", *map(str, sizes)])][sum(sizes[:stage]) :][: sizes[stage]] / 32
        else:
            codewords = table(side * side)
        for y, x in members:
            errors[y : y + side, x : x + side] += pick(codewords).reshape(side, side)
    return synthesis(errors[:height, :width])


def closed_loop(bits, payload, height, width, arrays):
    scale, later_stages, has_tree, restore, fixed = map(bits.u, (11, 5, 1, 1, 2))
    synthesis = None if fixed else read_predictor(bits)
    stream = Stream(payload[(bits.position + 7) // 8 :])
    errors = np.zeros((height + -height % 4, width + -width % 4))
    if has_tree:
        flag_models, mean_models = symbol_models([0, 0], 0), defaultdict(fresh_models)
        flags = iter([stream.tree(flag_models, 1) for _ in range(stream.magnitude(fresh_models()))])
        for y, x, side in leaves(lambda: next(flags, 0), *errors.shape, 16):
            errors[y : y + side, x : x + side] = stream.signed(mean_models[side]) / 16
    for (row, column), cell in read_cells(stream, len(errors) // 4, errors.shape[1] // 4, 1 + later_stages, arrays):
        errors[4 * row : 4 * row + 4, 4 * column : 4 * column + 4] += cell.reshape(4, 4)
    field = synthesis(errors) if synthesis else synthesise(errors, np.divide(FIXED[fixed], 16384), 1, 8, 12)
    return (restored(field, arrays["restoration"]) if restore else field) * 256 * 2 ** (-scale / 128)


def read_cells(stream, rows, columns, most_stages, arrays):
    gain_models = [[[256 * prior, 60] for prior in priors] for priors in arrays["gain_priors"].tolist()]
    boost_models = [[[256 * 1024 * prior, 0] for prior in priors] for priors in BOOST_PRIORS]
    shape_models, cells = {}, defaultdict(lambda: np.zeros(16, int))
    for row, column in np.ndindex(rows, columns):
        gain, boost = 0, -1
        for stage in range(most_stages):
            book, near = min(stage, 1), ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 0))
            surroundings = np.concatenate([cells[row + down, column + across] for down, across in near])
            total = int(NEARNESS @ np.abs(surroundings[:64]))
            energy = total and min(max((total * total).bit_length() - 12, 1), 15)
            models = gain_models[16 * [0, 1 + gain, 9 + gain][min(stage, 2)] + energy]
            if not stream.bit(models[0]):
                break
            matches = [0, *(arrays["patterns"][book, 1:] @ surroundings)]
            pattern = np.argmax(np.abs(matches))
            odds, boost = boost_models[1 + boost], 0
            while boost < 3 and stream.bit(odds[boost]):
                boost += 1
            gain = stream.tree(models, 3)
            if (context := (book, pattern, gain)) not in shape_models:
                shape_models[context] = symbol_models(
                    [root**2 for root in arrays["shape_roots"][context].tolist()], 120
                )
            codeword = arrays["codewords"][book, gain, stream.tree(shape_models[context], 8)].astype(int)
            factor = (-1 if matches[pattern] < 0 else 1) * 4**boost
            cells[row, column] = np.clip(cells[row, column] + factor * codeword, -32768, 32767)
        yield (row, column), cells[row, column]


def restored(field, weights):
    padded, result = np.pad(field, 3, mode="edge"), field.copy()
    offsets = [offset for offset in product(range(-3, 4), repeat=2) if 1 <= np.abs(offset).sum() <= 3]
    for y, x in product(range(0, field.shape[0], 4), range(0, field.shape[1], 4)):
        around = padded[y : y + 10, x : x + 10]
        across, down = around[2:8, 3:9] - around[2:8, 1:7], around[3:9, 2:8] - around[1:7, 2:8]
        strength, cosine, sine = np.sum([across**2 + down**2, across**2 - down**2, 2 * across * down], axis=(1, 2))
        terms = [*(strength > [3e3, 2e4, 1e5]), np.hypot(cosine, sine) > 0.75 * strength, cosine < 0, sine < 0]
        number = np.dot([*terms, abs(sine) > abs(cosine)], [16, 16, 16, 8, 4, 2, 1])
        for own, (i, j) in zip(weights[number], offsets, strict=True):
            differences = around[3 + i : 7 + i, 3 + j : 7 + j] - around[3:7, 3:7]
            result[y : y + 4, x : x + 4] += own.reshape(4, 4) / 4096 * differences.clip(-20, 20)
    return result

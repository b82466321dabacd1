"""8. Predicted blocks, and 9. Reconstruction."""

from bisect import bisect_right
from itertools import accumulate

import numpy as np

from tests.reference.mixture.arithmetic import clamp, cosines, exp, lg, limit, log16, rs, sat
from tests.reference.mixture.plane import PREDICTED

SLOPES = (2, 4, 6, 9, 12, 15, 19, 24, 30, 37, 45, 54, 65, 79, 97, 120)
FIRST_PLACES = (0, 1, 2, 3, 5, 8, 12, 20, 32, 64, 128, 256, 512)
RATES = (22938, 22938, 22938, 16384, 14418, 13107, 10486, 7864, 6554, 4588, 3932, 3277, 2621)
ZONES = {16: 0, 32: 7, 64: 15, 128: 24, 256: 34, 512: 45, 1024: 57}
NEXT_STATE = ((0, 5, 1, 6, 2, 4, 3, 7), (2, 7, 3, 4, 0, 6, 1, 5))


def predicted_block(codes, plane, block):
    border, mean = centred(read_border(plane, plane.at, block), block)
    slope_code = slope = followed = 0
    if plane.guide:
        guide, guide_mean = centred(read_border(plane, plane.guide.at, block, plane.guide.start), block)
        slope_code, slope = read_slope(codes, block, border, guide)
        border = limit(border - rs(slope * guide, 6), 8191)
        followed = rs(slope * (plane.guide.pixels[block.area()] - guide_mean), 6)
    residual, fields = read_class_and_levels(codes, plane, block, border)
    pixels = limit(residual + mean + followed, 4095)
    plane.set_block(block, pixels, PREDICTED, slope_code=slope_code, slope=slope, **fields)


def read_class_and_levels(codes, plane, block, border):
    """The residual, and what the block's cells take."""
    classes, n = plane.bank.sets[block.shape], plane.bank.classes[block.shape]
    orientations = [0] if block.w > block.h else [1] if block.h > block.w else [0, 1]
    features = {t: features_of(plane, block, border, t) for t in orientations}
    scores = np.concatenate([(classes.odds @ features[t] >> 5) + classes.odds_bias for t in orientations])
    e = np.maximum(scores - scores.max() + 160, 0)
    choice = codes.share([0, *accumulate((((16 + e % 16) << (e // 16)) >> 4).tolist())])
    t, chosen = orientations[choice // n], choice % n

    z = sat(rs(classes.reduction @ (border[::-1] if t else border).ravel(), 5 + lg(block.w + block.h)))
    v = int(classes.seed @ features[t] >> 5) + int(classes.seed_bias[chosen])
    levels = read_levels(codes, plane, block, first_running(v))
    values = values_of(plane, block, classes.scan[chosen], levels)
    size = classes.gain.shape[1]
    coded = np.array([values.pop(i, 0) for i in range(size)])
    head = sat(
        rs(rs(classes.prediction[chosen] @ z, 8) * classes.gain[chosen], 9) + rs(coded @ classes.rotation[chosen], 7)
    )
    named = [*zip(classes.scan[n], head, strict=False), *((classes.scan[chosen][i], v) for i, v in values.items())]

    signature = 1 + 2 * (sum(plane.bank.classes[: block.shape]) + chosen) + t
    return residual_of(block, t, named), {"level_sum": level_sum(levels), "signature": signature}


# 8.1 Border and slope


def read_border(plane, pixel_at, block, start=None, held=False):
    """[up or side][k][i], from the plane or a guide. A referred block's runs are `held` to its sides."""
    x, y, length, start = block.x, block.y, block.w + block.h, plane.start if start is None else start
    a = b = 0
    while plane.cell(x + a, y - 1).done and not (held and a == block.w):
        a += 4
    while plane.cell(x - 1, y + b).done and not (held and b == block.h):
        b += 4
    i, lines = np.arange(length), np.zeros((2, 2, length), np.int64)
    for k in (0, 1):
        if a:
            lines[0, k] = pixel_at(np.maximum(x + np.minimum(i, a) - 1, 0), y - 1 - k)
        else:
            lines[0, k] = pixel_at(x - 1, y) if b else start
        lines[1, k] = pixel_at(x - 1 - k, np.maximum(y + np.minimum(i, b) - 1, 0)) if b else lines[0, 0, 0]
    return lines


def touching(border, block, first=1):
    return np.concatenate([border[0, 0, first : block.w + 1], border[1, 0, first : block.h + 1]])


def centred(border, block):
    length = block.w + block.h
    mean = (touching(border, block).sum() + length // 2) // length
    return border - mean, mean


def read_slope(codes, block, border, guide):
    c = 3 * min(block.left.slope_code, 2) + min(block.upper.slope_code, 2)
    if not codes.bit(codes.flags["slope_kind"][0][c]):
        return 0, 0
    if not codes.bit(codes.flags["slope_kind"][1][c]):
        own, guide = touching(border, block, 0), touching(guide, block, 0)
        cross, energy = own @ guide, 256 * (block.w + block.h) + guide @ guide
        return 1, int(np.sign(cross) * min((64 * abs(cross) + energy // 2) // energy, 127))
    size, s = SLOPES[codes.tree(codes.flags["slope_size"], 4)], block.left.slope + block.upper.slope
    return 2, -size if codes.bit(codes.flags["slope_sign"][(s >= 0) + (s > 0)]) else size


# 8.2 Selector


def textures(lines, n, step):
    (a, b), i, length = lines, np.arange(1, n + 1), lines.shape[1]
    differences = [a[i] - b[i], a[i] - b[i - 1], a[i] - b[i + 1], a[i + 1] - b[i - 1], a[i - 1] - b[i + 1]]
    differences += [a[i] - a[i - 1], a[length - i] - a[length - i - 1], a[i]]
    return [log16(16 * s // n + 1 + (exp(step) >> 4)) - 64 - (step >> 2) for s in np.abs(differences).sum(1)]


def description(bank, cell, t):
    return [*bank.signatures[cell.signature and ((cell.signature - 1) ^ t) + 1][:15], cell.activity]


def features_of(plane, block, border, t):
    sides = [textures(border[0], block.w, block.step), textures(border[1], block.h, block.step)]
    neighbours = [description(plane.bank, cell, t) for cell in (block.upper, block.left)]
    third = description((plane.guide or plane).bank, block.luma or plane.cell(block.x - 1, block.y - 1), t)
    return np.array(sides[t] + sides[1 - t] + neighbours[t] + neighbours[1 - t] + third)


# 8.4 Levels


def first_running(v):
    return 2 * exp(clamp(v, 0, 560)) - 32


def read_levels(codes, plane, block, running):
    """For each place whose level is not 0: the level, the multiple and the sign."""
    stream, coded = codes.levels, min(block.w, 32) * min(block.h, 32)
    state, level, found = 0, None, []
    for place in range(coded):
        stretch = bisect_right(FIRST_PLACES, place) - 1
        bucket = min((log16(running + 16) - 64) * 3 >> 4, 19)
        row = 80 * (ZONES[coded] + stretch) + 4 * bucket + 2 * (state % 2) + (level == 0)
        level = stream.symbol([0, *plane.bank.level_ends[row].tolist()]) - 1
        if level < 0:
            break
        if level == 14:
            n = lg(max(running >> 9, 2))
            while n < 15 and stream.raw(1):
                level, n = level + 2**n, n + 1
            level = min(level + stream.raw(n), 16383)
        if level:
            found.append((place, level, 2 * level - state % 2))
        running += (256 * min(level, 63) - running) * RATES[stretch] >> 16
        state = NEXT_STATE[level % 2][state]

    levels = {}
    for first in range(0, len(found), stream.signs_in_group):
        group = found[first : first + stream.signs_in_group]
        signs = stream.raw(len(group))
        levels |= {place: (*sizes, -1 if signs >> bit & 1 else 1) for bit, (place, *sizes) in enumerate(group)}
    return levels


def level_sum(levels):
    return sum(level for level, _, _ in levels.values())


# 9. Reconstruction


def values_of(plane, block, scan, levels):
    values = {}
    for place, (_, multiple, sign) in levels.items():
        unit = exp(clamp(block.step + plane.tilt[scan[place] >> 10], 0, 831) + 32 * (12 - lg(block.w * block.h)))
        values[place] = sign * min(rs(unit * (32 * multiple + plane.header.lift), 13, wide=True), 32767)
    return values


def residual_of(block, t, named):
    """`named` is pairs of a scan's entry and a value."""
    spectrum = np.zeros((block.h, block.w), np.int64)
    for entry, value in named:
        row, column = entry >> 5 & 31, entry & 31
        spectrum[(column, row) if t else (row, column)] = value
    half = sat(rs(spectrum @ cosines(block.w), 10))
    return limit(sat(rs(cosines(block.h).T @ half, 12)), 8191)

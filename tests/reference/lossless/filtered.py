"""The filtered mode."""

from collections import defaultdict
from itertools import product

from tests.reference.lossless.coder import FlagModel, geometric
from tests.reference.lossless.pixels import offsets
from tests.reference.lossless.plan import DRAWN_BLOCK, FILTERED_BLOCK
from tests.reference.mixture.arithmetic import clamp

OWN = offsets("-1,0 -2,0 -3,0 0,-1 -1,-1 1,-1 0,-2 -2,-1 2,-1 -1,-2 1,-2 -2,-2 2,-2 0,-3 -3,-1 3,-1 -1,-3 1,-3")
REFERENCE = offsets("0,0 -1,0 0,-1 1,0 0,1 -1,-1 1,-1 -1,1 1,1 -2,0 0,-2 -2,-1 2,-1 -1,-2 1,-2 -2,-2 2,-2")


def filtered(stream, plan, channels):
    """[channel][y][x], with what taps see outside the filtered blocks."""
    weights = {kind: [geometric(128 << k, 6) for k in range(7)] for kind in ("mean", "scale")}
    floors = geometric(512, 2)
    residuals = {}
    for context, phase in product(range(32), range(5)):
        level = context if context < 24 else 20 + context % 4
        residuals[context, phase] = geometric((4 + level % 4) << (level // 4), 14)
    (height, width), kinds, done = plan.size, plan.kinds.tolist(), []
    for c, channel in enumerate(channels):
        references, guide = range(c)[::-1][:2], None if plan.guide is None else plan.guide.tolist()
        own_reads, mean_reads = [], [[(done[r][0], REFERENCE)] for r in references]
        if guide:
            own_reads = [(guide[c], REFERENCE[:9])]
            mean_reads = [[(done[r][0], REFERENCE[:9]), (guide[r], REFERENCE[:5])] for r in references]
        scale_reads = [[(done[r][1], REFERENCE[:9])] for r in references]
        counts = 26 + 13 * len(references) if guide else 17 + 16 * len(references), 18 + 9 * len(references)
        filters = read_filters(stream, weights, floors, *counts)
        classes = read_classes(stream, plan.kinds[::8, ::8] == FILTERED_BLOCK, len(filters))
        indices, errors = ([[0] * width for _ in range(height)] for _ in range(2))
        for y, x in product(range(height), range(width)):
            if kinds[y][x] != FILTERED_BLOCK:
                indices[y][x] = guide[c][y][x] if guide else indices[y - 1][x] if y else 0
                errors[y][x] = 64 if kinds[y][x] == DRAWN_BLOCK else 0
                continue
            mean_groups = [own_taps(indices, x, y) + taps(own_reads, x, y), *(taps(each, x, y) for each in mean_reads)]
            scale_groups = [own_taps(errors, x, y), *(taps(each, x, y) for each in scale_reads)]
            chosen = filters[classes[y // 8][x // 8]] if y else ([], [96, 64, 64], 16)
            prediction, scale = apply_filters(chosen, mean_groups, scale_groups, channel.top)
            indices[y][x], errors[y][x] = read_sample(stream, residuals, channel, prediction, scale)
        done.append((indices, errors))
    return [indices for indices, _ in done]


def taps(reads, x, y):
    """Each of `reads` is a plane and offsets."""
    return [
        plane[clamp(y + dy, 0, len(plane) - 1)][clamp(x + dx, 0, len(plane[0]) - 1)]
        for plane, where in reads
        for dx, dy in where
    ]


def own_taps(plane, x, y):
    margin = plane[y - 1][0] if y else 0
    clamped = taps([(plane, OWN)], x, y)
    return [margin if dy == 0 and x + dx < 0 else tap for (dx, dy), tap in zip(OWN, clamped, strict=True)]


def read_filters(stream, weights, floors, mean_count, scale_count):
    def read_weights(kind, count, behind):
        read = [0]
        for _ in range(count):
            read.append(stream.residual(weights[kind][abs(read[-1]).bit_length() // 2], 0, behind, 4095))
        return read[1:]

    filters = []
    for _ in range(stream.bits(5) + 1):
        mean = read_weights("mean", mean_count, 4095)
        scale = read_weights("scale", scale_count, 0)
        filters.append((mean, scale, stream.number(floors)))
    return filters


def read_classes(stream, is_filtered, class_count):
    rows, columns = is_filtered.shape
    classes = [[0] * columns for _ in range(rows)]
    if class_count == 1:
        return classes
    as_left, as_above, tree = defaultdict(FlagModel), FlagModel(), defaultdict(FlagModel)
    for row, column in product(range(rows), range(columns)):
        above = classes[row - 1][column] if row else 0
        left = classes[row][column - 1] if column else above
        if not is_filtered[row, column] or stream.flag(as_left[left == above]):
            classes[row][column] = left
        elif above != left and stream.flag(as_above):
            classes[row][column] = above
        else:
            classes[row][column] = stream.choice(tree, class_count)
    return classes


def wrap(value):
    return (value + 2**31) % 2**32 - 2**31


def apply_filters(filters, mean_groups, scale_groups, top):
    """Weights left off the end of a list are 0."""
    mean_weights, scale_weights, floor = filters
    differences = [tap - group[0] for group in mean_groups for tap in group[1:]]
    errors = [tap for group in scale_groups for tap in group]
    mean = 8 + 256 * mean_groups[0][0] + sum(w * tap for w, tap in zip(mean_weights, differences, strict=False))
    scale = 64 * floor + sum(w * tap for w, tap in zip(scale_weights, errors, strict=False))
    return clamp(wrap(mean) >> 4, 0, 16 * top), clamp(wrap(scale) >> 6, 4, 2**22 - 1)


def read_sample(stream, residuals, channel, prediction, scale):
    top, tolerance = channel.top, channel.tolerance
    centre = (prediction + 8) >> 4
    fraction = prediction - 16 * centre if tolerance == 0 else 0
    step = 2 * tolerance + 1
    below, above = (centre + tolerance) // step, (top - centre + tolerance) // step
    octave = scale.bit_length() - 3
    shift = max(octave - 5, 0)
    phase = 4 if below == 0 or above == 0 else 0 if shift > 0 else min(abs(fraction) // 2, 3)
    model = residuals[4 * min(octave, 7) + (scale >> octave) % 4, phase]
    r = stream.residual(model, shift, below, above) if fraction >= 0 else -stream.residual(model, shift, above, below)
    return clamp(centre + r * step, 0, top), abs(16 * r - fraction)

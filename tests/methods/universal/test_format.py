"""A slow decoder that follows formats/universal.md and shares no code with nrq, against the real one."""

from itertools import accumulate, pairwise

import numpy as np
import pytest
from scipy.fft import idctn
from skimage import data

from nrq.codebooks import lookup
from nrq.methods import table
from nrq.methods.protocol import Job, Layout

BLOCK_SIDES = {"wuvq": 4, "vdwuvq": 2, "wuba": 8, "wupic": 8, "wutc": 8}


class Stream:
    def __init__(self, payload):
        self.bytes, self.range, self.models = iter(payload), 1 << 32, {}
        self.code = int.from_bytes(bytes(next(self.bytes, 0) for _ in range(4)))

    def interval(self, cumulative):
        bounds = [self.range * share >> 16 for share in cumulative]
        symbol = sum(bound <= self.code for bound in bounds) - 1
        self.code, self.range = self.code - bounds[symbol], bounds[symbol + 1] - bounds[symbol]
        while self.range < 1 << 24:
            self.code, self.range = 256 * self.code + next(self.bytes, 0), 256 * self.range
        return symbol

    def raw(self, width):
        return sum(self.interval([0, 32768, 65536]) << place for place in reversed(range(width)))

    def bit(self, key, prior=32768, seen=0):
        one, seen = self.models.get(key, (256 * prior, seen))
        bit = self.interval([0, 65536 - (one >> 8 | 1), 65536])
        one += (0xFFFFFF - one) // (seen + 2) if bit else -(one // (seen + 2))
        self.models[key] = one, min(seen + 1, 255)
        return bit

    def symbol(self, counts, adaptive, key=None, seen=30):
        if not adaptive:
            sums = accumulate(counts, initial=0)
            return self.interval([i + (65536 - len(counts)) * part // sum(counts) for i, part in enumerate(sums)])
        weights, value = [2 * count + 1 for count in counts], 0
        for half in (1 << level for level in reversed(range((len(counts) - 1).bit_length()))):
            prior = 65535 * sum(weights[value + half : value + 2 * half]) // max(1, sum(weights[value:][: 2 * half]))
            value += half * self.bit((key, value, half), prior, seen)
        return value

    def signed(self, key):
        exponent = 0
        while exponent < 23 and self.bit((key, exponent)):
            exponent += 1
        if not exponent:
            return 0
        magnitude = ((2 + self.bit((key, 24 + exponent))) << exponent - 1) + self.raw(exponent - 1) - 1
        return -magnitude if self.raw(1) else magnitude


def counts_of(tallies):
    return [tally if tally < 4 else (4 + tally % 4) << tally // 4 - 1 for tally in tallies.tolist()]


def spans(sizes):
    return [slice(*span) for span in pairwise(accumulate(sizes.tolist(), initial=0))]


def peano_distance(y, x, bits):
    distance = 0
    for bit in reversed(range(bits)):
        right, below = x >> bit & 1, y >> bit & 1
        distance = 4 * distance + (3 * right ^ below)
        if not below:
            x, y = (~y, ~x) if right else (y, x)
    return distance


def neighbour_codes(stream, counts, cells, owners):
    size, chosen, owner_at = len(counts), [], dict(zip(cells, owners, strict=True))
    uses, met = [1 + 2048 * count // sum(counts) for count in counts], (2 * np.eye(size, dtype=int)).tolist()
    for segment in range(owners[-1] + 1):
        own = [cell for cell in cells if owner_at[cell] == segment]
        beside = [cell for y, x in own for cell in ((y, x - 1), (y, x + 1), (y - 1, x), (y + 1, x))]
        earliest = min(owner_at.get(cell, segment) for cell in beside)
        around = [chosen[other] for other in (segment - 1, earliest) if 0 <= other < segment]
        first, second, *_ = *(met[code] for code in around), [0] * size, [0] * size
        total = sum(uses)
        weights = [
            1 + (2**29 // total) * use // 4096 + 4096 * (p + q) + p * q * (64 * total // use)
            for use, p, q in zip(uses, first, second, strict=True)
        ]
        shift = max(0, sum(weights).bit_length() - 32)
        factor = ((65536 - size) << 32) // (sum(weights) >> shift)
        sums = accumulate(weights[:-1], initial=0)
        code = stream.interval([*(i + ((part >> shift) * factor >> 32) for i, part in enumerate(sums)), 65536])
        chosen.append(code)
        uses[code] += 16  # these planes are too small for any halving
        for other in around:
            met[other][code] += 1
            met[code][other] += 1
    return chosen


def vector_blocks(stream, arrays, codes, choices, adaptive, side):
    largest = max(code.stop - code.start for code in codes)
    for choice in choices:
        counts, vectors = counts_of(arrays["tallies"][codes[choice]]), []
        padded = [count * (16 if adaptive else 1) for count in counts] + [0] * (largest - len(counts))
        for _ in range(side * side // 4):
            index = stream.symbol(padded, adaptive, ("index", choice), 20) if len(counts) > 1 else 0
            vectors.append(arrays["codewords"][codes[choice]][index].reshape(2, 2))
        yield vectors[0] if side == 2 else np.block([vectors[:2], vectors[2:]])


def transform_offsets(stream, arrays, codes, choices, adaptive, columns):
    flags = {choice: adaptive and stream.symbol([0, 0], True, "flag", 0) for choice in sorted(set(choices))}
    tally_spans, coded = spans(arrays["alphabets"]), {}
    for block, choice in enumerate(choices):
        for place, component in list(enumerate(range(codes[choice].start, codes[choice].stop)))[flags[choice] :]:
            counts = counts_of(arrays["tallies"][tally_spans[component]]) + [0] * 63
            frequencies = [256 * counts[token] + 128 // (2 + (token + 1) // 2) for token in range(63)]
            coded[block, place] = stream.symbol(frequencies, adaptive, ("token", component), 20)
    offsets = np.zeros((len(choices), 64), int)
    for where, token in sorted(coded.items(), key=lambda item: (item[1] + 1) // 4):
        group, extra = (token + 1) // 2, (token + 1) // 4 - 5
        magnitude = group if group < 16 else ((2 + group % 2) << extra) + stream.raw(extra)
        offsets[where] = magnitude if token % 2 else -magnitude
    levels = []
    for i, choice in enumerate(choices):
        step, centre = (int(arrays[name][codes[choice].start]) for name in ("steps", "centres"))
        left = levels[-1] if i else 0
        above, corner = (levels[i - columns], levels[i - columns - 1]) if i > columns else (left, left)
        if flags[choice]:
            level = sorted([left, above, left + above - corner])[1]
            context = min(7, ((abs(left - corner) + abs(above - corner) + step // 2) // step).bit_length())
            offsets[i, 0] = np.sign(level) * ((abs(level) + step // 2) // step) - centre + stream.signed(context)
        levels.append((centre + int(offsets[i, 0])) * step)
    return offsets


def transform_block(arrays, code, offsets, scale):
    vectors, basis = arrays["vectors"][code], []
    for vector in vectors if vectors.ndim == 2 else (idctn(np.eye(64)[k].reshape(8, 8), norm="ortho") for k in vectors):
        rest = vector.ravel() - sum(earlier * (earlier @ vector.ravel()) for earlier in basis)
        basis.append(rest / np.linalg.norm(rest.astype(float)))
    scaled = np.r_[offsets[0], scale * offsets[1 : len(basis)]]
    return ((arrays["centres"][code] + scaled) * arrays["steps"][code] / 8 @ np.array(basis)).reshape(8, 8)


def share_blocks(stream, name, arrays, rung, cells, adaptive, columns):
    stream.models, side, own = {}, BLOCK_SIDES[name], spans(arrays["rung_sizes"])[rung]
    codes, counts = spans(arrays["code_sizes"])[own], counts_of(arrays["code_tallies"][own])
    scale, lengths = (stream.raw(12) + 1) / 256 if adaptive and side == 8 else 1, [1] * len(cells)
    if name == "vdwuvq":
        length_counts = counts_of(arrays["length_tallies"][rung])
        lengths = [1 + stream.symbol(length_counts, adaptive) for _ in range(stream.raw(len(cells).bit_length()))]
    owners = np.repeat(np.arange(len(lengths)), lengths).tolist()
    if adaptive:
        chosen = neighbour_codes(stream, counts, cells, owners)
    else:
        chosen = [stream.symbol(counts, False) for _ in lengths]
    choices = [chosen[owner] for owner in owners]
    if side < 8:
        return list(vector_blocks(stream, arrays, codes, choices, adaptive, side))
    offsets = transform_offsets(stream, arrays, codes, choices, adaptive, columns)
    return [transform_block(arrays, codes[choice], row, scale) for choice, row in zip(choices, offsets, strict=True)]


def decode(name, arrays, payload, shape):
    stream, side = Stream(payload), BLOCK_SIDES[name]
    adaptive, gain, lower = stream.raw(1), stream.raw(5), stream.raw((len(arrays["qualities"]) - 1).bit_length())
    height, width = (-(-length // 2) for length in shape) if gain else shape
    rows, columns = -(-height // side), -(-width // side)
    raised, cells = stream.raw((rows * columns).bit_length()), list(np.ndindex(rows, columns))
    if name == "vdwuvq":
        cells.sort(key=lambda cell: peano_distance(*cell, (max(rows, columns) - 1).bit_length()))
    stretch = 256 if name == "vdwuvq" else 1
    upper = set(sorted(range(len(cells)), key=lambda i: i if adaptive else 40503 * (i // stretch) % 65536)[:raised])
    blocks = {}
    for up in range(1 + bool(raised)):
        share = [cell for i, cell in enumerate(cells) if (i in upper) == up]
        blocks.update(zip(share, share_blocks(stream, name, arrays, lower + up, share, adaptive, columns), strict=True))
    plane = np.block([[blocks[y, x] for x in range(columns)] for y in range(rows)])[:height, :width].astype(float)
    if gain:
        plane = 128 + (plane - 128) * 8 / gain
        for _ in range(2):
            places = np.arange(2 * len(plane)) / 2 - 0.25
            plane = np.array([np.interp(places, np.arange(len(line)), line) for line in plane.T])
    return plane[: shape[0], : shape[1]]


@pytest.mark.parametrize("name", BLOCK_SIDES)
@pytest.mark.parametrize("paper", [True, False])
@pytest.mark.parametrize(("quality", "chroma"), [(93, False), (40, True)])
def test_the_text_decodes_to_the_same_plane(name, paper, quality, chroma):
    plane, method = data.camera()[100:151, 230:275].astype(np.float32), table.by_name(name).method
    settings, layout = method.default_settings(paper), Layout(*plane.shape)
    codebook = lookup.builtin(method.builtin_codebook(settings, paper))
    model = lookup.model(codebook)
    payload = method.encoder(plane, layout, Job(settings, model, paper, chroma=chroma))(quality).payload
    expected = decode(name, codebook.arrays, payload, plane.shape)
    assert np.allclose(method.decode(payload, layout, model), expected, atol=0.01)

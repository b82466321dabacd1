"""container.md: Tiles, Parts and Alpha, and references.md: What a payload sees."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from tests.reference.container.sections import FIRST_LOSSLESS, LOSSLESS, MIXTURE
from tests.reference.fields import Fields, ceil, require
from tests.reference.range_coder import Stream


@dataclass
class Method:
    takes: str  # "channels", "colour" or "plane"
    tile_side: int
    decode_tile: Callable  # (payload, height, width, channels, depth, window, arrays) -> (height, width, channels)
    refers: bool = False  # whether `decode_tile` also takes `at_hand`
    check_arrays: Callable = dict  # for a codebook of this method that no payload of it may come to read


@dataclass
class Memory:
    held: object = None  # of a class of the method that left it


@dataclass
class AtHand:
    """What a payload may refer to."""

    memory: Memory = field(default_factory=Memory)
    sheets: dict = field(default_factory=dict)  # those that serve it, by number: (height, width, its channels)
    corner: tuple = (0, 0)  # the tile's x and y


# Tiles


def edge(index, length, count):
    return min(length, 64 * (index * ceil(length, 64) // count))


def read_payloads(frame, fields, method):
    groups_of(frame, method.takes)
    for length, count in ((frame.width, frame.columns), (frame.height, frame.rows)):
        sides = (edge(index + 1, length, count) - edge(index, length, count) for index in range(count))
        require(max(sides) <= method.tile_side, "tile_side")
    return [fields.string() for _ in range(frame.columns * frame.rows * frame.parts - 1)] + [fields.rest()]


def decode_frames(frames, payloads, methods, method_id, book):
    for frame, its_payloads in zip(frames, payloads, strict=True):
        if not frame.follows:
            memories = defaultdict(Memory)
        decode_tiles(frame, list(its_payloads), methods, method_id, book, memories)


def decode_tiles(frame, payloads, methods, method_id, book, memories):
    shape = frame.height, frame.width, frame.colour_channels + frame.alpha
    frame.samples = np.zeros(shape, np.uint8 if frame.depth <= 8 else np.uint16)
    for row, column in product(range(frame.rows), range(frame.columns)):
        top, bottom = edge(row, frame.height, frame.rows), edge(row + 1, frame.height, frame.rows)
        left, right = edge(column, frame.width, frame.columns), edge(column + 1, frame.width, frame.columns)
        for channels, is_alpha in groups_of(frame, methods[method_id].takes):
            depth = frame.depth if is_alpha or methods[method_id].takes == "channels" else max(frame.depth, 8)
            sheets = serving(book.sheets, depth, frame.colour_channels, channels)
            at_hand = AtHand(memories[row, column, channels], sheets, (left, top))
            group = Group((bottom - top, right - left), len(channels), depth, book.arrays, at_hand)
            if is_alpha:
                samples = decode_alpha(methods, method_id, payloads.pop(0), group)[..., None]
            else:
                samples = decode_group(frame, methods[method_id], payloads, group)
            frame.samples[top:bottom, left:right, channels] = samples


def serving(sheets, depth, colour_channels, channels):
    """For a payload of these `channels` of a frame."""

    def taken(sheet, channel):
        if channel < colour_channels:
            return sheet.samples[..., channel if sheet.colour_channels > 1 else 0]
        return sheet.samples[..., -1] if sheet.alpha else np.full((sheet.height, sheet.width), 2**depth - 1)

    return {
        number: np.dstack([taken(sheet, channel) for channel in channels]).astype(np.int64)
        for number, sheet in enumerate(sheets)
        if sheet.depth == depth and (sheet.colour_channels, colour_channels) in [(colour_channels,) * 2, (1, 3)]
    }


# Parts


@dataclass
class Group:
    """Of one tile."""

    size: tuple
    channels: int
    depth: int
    arrays: dict = None
    at_hand: AtHand = field(default_factory=AtHand)

    def decode(self, method, payload, window=None):
        require(max(self.size) <= method.tile_side, "tile_side")
        given = payload, *self.size, self.channels, self.depth, window or (0, 2**self.depth - 1), self.arrays
        samples = method.decode_tile(*given, at_hand=self.at_hand) if method.refers else method.decode_tile(*given)
        return np.reshape(samples, (*self.size, self.channels))


def groups_of(frame, takes):
    """Each is its channels, and whether it is alpha on its own."""
    colours = frame.colour_channels
    if takes == "channels" and frame.parts == 1:
        return [(range(colours + frame.alpha), False)]
    groups = [range(3), range(3, 4)] if takes != "channels" and colours == 4 else [range(colours)]
    require((colours if takes == "plane" else len(groups)) + frame.alpha == frame.parts, "parts")
    return [(group, False) for group in groups] + [(range(colours, colours + 1), True)] * frame.alpha


def decode_group(frame, method, payloads, group):
    """Takes those of the `payloads` that it needs."""
    if method.takes == "plane":
        plane = Group(group.size, 1, 8, group.arrays)
        return samples_of_planes([plane.decode(method, payloads.pop(0)) for _ in range(group.channels)], *frame.window)
    if group.depth > frame.depth:
        return (group.decode(method, payloads.pop(0)).astype(int) * (2**frame.depth - 1) + 127) // 255
    return group.decode(method, payloads.pop(0), frame.window)


def samples_of_planes(planes, low, high):
    planes = [np.nan_to_num(plane.astype(float), nan=0).clip(0, 255) for plane in planes]
    if len(planes) == 3:
        y, cb, cr = planes
        planes = [y + 1.402 * (cr - 128), y - 0.344136 * (cb - 128) - 0.714136 * (cr - 128), y + 1.772 * (cb - 128)]
    return np.rint(low + np.dstack(planes).clip(0, 255) * (high - low) / 255)


# Alpha


def decode_alpha(methods, method_id, payload, group):
    fields = Fields(payload)
    kind = fields.u8() if method_id == MIXTURE else 0
    if kind == 0:
        exact = methods[LOSSLESS if method_id in (MIXTURE, LOSSLESS) else FIRST_LOSSLESS]
        return group.decode(exact, fields.rest())[..., 0]
    require(kind == 1 and group.depth >= 8, "the kind of alpha")
    reaches, flags = (fields.varint(), fields.varint()), fields.string()
    return snapped(group.decode(methods[MIXTURE], fields.rest())[..., 0], group.depth, reaches, Stream(flags))


def snapped(plane, depth, reaches, stream):
    samples, models = {place: int(sample) for place, sample in np.ndenumerate(plane)}, {}
    for y, x in samples:
        for extreme, reach in zip((0, 2**depth - 1), reaches, strict=True):
            distance = abs(samples[y, x] - extreme)
            if not 0 < distance <= reach:
                continue
            around = [(y, x - 1), (y - 1, x), (y - 1, x - 1), (y - 1, x + 1), (y, x + 1), (y + 1, x)]
            w, n, nw, ne, e, s = (samples.get(place) == extreme for place in around)
            behind, far = 2 * w + 2 * n + nw + ne, min(((distance - 1) >> depth - 8).bit_length(), 5)
            prior = [1024, 8192, 16384, 32768, 49152, 57344, 64512][behind]
            if stream.bit(models.setdefault((extreme, far, behind, e + s), [256 * prior, 2])):
                samples[y, x] = extreme
                break
    return np.reshape(list(samples.values()), plane.shape)

"""The header, and the memory."""

from collections import defaultdict
from dataclasses import dataclass, field

from tests.reference.fields import require
from tests.reference.lossless.coder import FlagModel, geometric

STORED, FILTERED, MATCHED, SHADED, INDEXED, UNCHANGED, LZW = range(7)


@dataclass
class Channel:
    position: int  # in a pixel
    levels: list
    tolerance: int = 0

    @property
    def top(self):
        return len(self.levels) - 1


@dataclass
class Held:
    channels: int
    depth: int
    pictures: list = field(default_factory=list)
    levels: dict = field(default_factory=lambda: defaultdict(lambda: [0]))  # by position
    models: dict = field(default_factory=dict)  # by mode

    def add(self, samples, levels):
        self.pictures, self.levels = [samples, *self.pictures[:3]], levels


class Header:
    def __init__(self, stream, channels, depth, generation, held):
        """`held` is what the memory holds; `self.held` is what the payload may use of it."""
        self.follows = generation == 2 and stream.bits(1)
        suits = isinstance(held, Held) and (held.channels, held.depth) == (channels, depth)
        require(suits or not self.follows, "no memory that suits")
        self.held = held if self.follows else Held(channels, depth)
        self.mode = stream.bits(1 + generation)
        require(self.mode <= LZW, "the mode")
        if self.mode in (UNCHANGED, LZW):
            return
        self.has_kinds = generation == 2 and self.mode != STORED and stream.bits(1)
        self.same_levels = self.follows and stream.bits(1)
        if not self.same_levels:
            self.held.models = {}
        self.channels = []
        for position in [1, 0, 2, 3, 4][:channels] if channels >= 3 else range(channels):
            channel = Channel(position, held.levels[position] if self.same_levels else read_levels(stream, depth))
            if channel.top and (self.mode == FILTERED or self.has_kinds) and stream.bits(1):
                channel.tolerance = stream.bits(depth)
            self.channels.append(channel)


def read_levels(stream, depth):
    levels = [stream.bits(depth)]
    if not stream.bits(1):
        return levels
    top = stream.bits(depth) + 1
    has_gaps = stream.bits(1)
    same_gap, gaps, gap = FlagModel(), geometric(128, 2), 0
    for _ in range(top):
        if has_gaps and not stream.flag(same_gap):
            gap = stream.number(gaps)
        levels.append(levels[-1] + 1 + gap)
        require(levels[-1] < 2**depth, "a level too high")
    return levels

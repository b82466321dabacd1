"""How the channels of a tile are shared out among payloads.

channels -> groups (colour, black, alpha) -> parts (a whole group, or its Y, Cb and Cr) -> a payload each
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from nrq.codec import colour
from nrq.container.frames import FrameHeader
from nrq.container.grid import Box
from nrq.imaging.arrays import rescale
from nrq.imaging.picture import Colour
from nrq.methods.protocol import Layout, Samples, Takes
from nrq.native.payload import Memory

EXACT_METHOD = "lossless"


@dataclass(frozen=True)
class Group:
    """Channels that are coded together."""

    first: int
    count: int
    takes: Takes
    depth: int
    window: tuple[int, int]
    colours: int  # the frame's channels but alpha
    is_alpha: bool = False  # coded by nrq.codec.alpha, not by the file's method

    @property
    def channels(self) -> slice:
        return slice(self.first, self.first + self.count)

    @property
    def parts(self) -> int:
        return self.count if self.takes is Takes.PLANE else 1

    @property
    def _widened(self) -> bool:
        return self.takes is Takes.COLOUR and self.depth < 8

    def layout(self, tile: Box, memory: Memory | None = None) -> Layout:
        """Of each of the parts."""
        if self.takes is Takes.PLANE:
            return Layout(tile.height, tile.width)
        place = (tile.x, tile.y), self.first, self.colours
        layout = Layout(tile.height, tile.width, self.count, self.depth, self.window, *place, memory)
        return replace(layout, depth=8, window=(0, 255)) if self._widened else layout

    def split(self, tile_samples: Samples) -> list[Samples]:
        """The parts, from all of a tile's channels."""
        samples = tile_samples[..., self.channels]
        if self.takes is Takes.PLANE:
            return colour.to_planes(samples, self.window)
        return [rescale(samples, self.depth, 8) if self._widened else samples]

    def join(self, parts: Sequence[Samples]) -> Samples:
        """This group's channels, from its parts."""
        if self.takes is Takes.PLANE:
            return colour.from_planes(parts, self.depth, self.window)
        return rescale(parts[0], 8, self.depth) if self._widened else parts[0]


def groups_of(header: FrameHeader, takes: Takes) -> list[Group]:
    """In the order of their payloads. A method that takes any channels has alpha too, unless there is a second part."""
    colours = header.colour.value
    if takes is Takes.CHANNELS and header.parts == 1:
        return [Group(0, header.channels, takes, header.depth, header.window, colours)]
    black_apart = header.colour is Colour.CMYK and takes is not Takes.CHANNELS
    runs = [(0, 3), (3, 1)] if black_apart else [(0, colours)]
    groups = [Group(first, count, takes, header.depth, header.window, colours) for first, count in runs]
    if header.alpha:
        full_range = (0, (1 << header.depth) - 1)
        groups.append(Group(colours, 1, Takes.CHANNELS, header.depth, full_range, colours, is_alpha=True))
    return groups

"""container.md: Frame header and Limits, and references.md: Runs of frames."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from tests.reference.container.sections import LOSSLESS, MIXTURE
from tests.reference.fields import ceil, require


@dataclass
class Frame:
    width: int
    height: int
    depth: int
    colour_channels: int
    alpha: int
    signed: int
    parts: int = 1
    follows: int = 0
    columns: int = 1
    rows: int = 1
    window: tuple = None
    duration: Fraction = None
    samples: np.ndarray = None  # (height, width, channels), before any sign is restored


def bits(byte, first, last):
    return byte % 2 ** (last + 1) // 2**first


def read_size_and_format(fields):
    width, height, sample_format = fields.varint(), fields.varint(), fields.u8()
    require(min(width, height) >= 1 and bits(sample_format, 4, 5) != 3, "an empty frame, or a reserved colour")
    return Frame(
        width,
        height,
        depth=bits(sample_format, 0, 3) + 1,
        colour_channels=[1, 3, 4][bits(sample_format, 4, 5)],
        alpha=bits(sample_format, 6, 6),
        signed=bits(sample_format, 7, 7),
    )


def read_frame_header(fields, method_id):
    frame, frame_flags = read_size_and_format(fields), fields.u8()
    require(bits(frame_flags, 6 if method_id in (MIXTURE, LOSSLESS) else 5, 7) == 0, "a reserved bit")
    frame.parts, frame.follows = bits(frame_flags, 0, 2), bits(frame_flags, 5, 5)
    require(frame.parts >= 1, "no parts")
    if bits(frame_flags, 3, 3):
        frame.columns, frame.rows = fields.varint(), fields.varint()
        require(1 <= frame.columns <= ceil(frame.width, 64), "columns")
        require(1 <= frame.rows <= ceil(frame.height, 64), "rows")
    peak = 2**frame.depth - 1
    frame.window = (fields.varint(), fields.varint()) if frame.depth > 8 else (0, peak)
    require(frame.window[0] < frame.window[1] <= peak, "the window")
    if bits(frame_flags, 4, 4):
        numerator, denominator = fields.varint(), fields.varint()
        require(denominator >= 1, "denominator")
        frame.duration = Fraction(numerator, denominator)
    return frame


def check_runs(frames):
    def kind(frame):
        return frame.depth, frame.colour_channels, frame.alpha, frame.signed, frame.parts, frame.columns, frame.rows

    require(not frames[0].follows, "a first frame that follows")
    length = 1
    for before, frame in pairwise(frames):
        length = length + 1 if frame.follows else 1
        require(not frame.follows or kind(frame) == kind(before), "a follower of another kind")
        most_tiles = min(8 + frame.width * frame.height // 2**19, 256)
        require(not frame.follows or (length <= 256 and frame.columns * frame.rows <= most_tiles), "a run's size")


def work_of(frame):
    blocks = ceil(frame.width, 64) * ceil(frame.height, 64)
    return 4096 * blocks * (frame.colour_channels + frame.alpha) // (8 if frame.follows else 1)


def check_limits(frames):
    require(all(max(frame.width, frame.height) <= 2**24 for frame in frames), "width or height")
    require(len(frames) <= 65536 and sum(frame.columns * frame.rows for frame in frames) <= 262144, "frames or tiles")


def check_cost(pictures, file_size):
    """Of the frames, and whatever counts with them."""
    require(sum(each.width * each.height for each in pictures) <= 2**28, "pixels")
    require(file_size >= (sum(map(work_of, pictures)) - 2**26) // 8192, "too short for its work")

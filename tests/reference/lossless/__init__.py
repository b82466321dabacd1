"""A slow second decoder of `lossless`. It follows formats/lossless.md section by section, without nrq."""

import numpy as np

from tests.reference.container.tiles import AtHand
from tests.reference.fields import require
from tests.reference.lossless.coder import Stream
from tests.reference.lossless.deflated import deflated
from tests.reference.lossless.filtered import filtered
from tests.reference.lossless.header import FILTERED, INDEXED, LZW, MATCHED, SHADED, STORED, UNCHANGED, Header, Held
from tests.reference.lossless.indexed import Indexer
from tests.reference.lossless.lzw import read_lzw
from tests.reference.lossless.matched import Matcher
from tests.reference.lossless.pixels import Shader, draw
from tests.reference.lossless.plan import DRAWN_BLOCK, FILTERED_BLOCK, Plan

DRAWERS = {MATCHED: Matcher, SHADED: Shader, INDEXED: Indexer}


def decode_tile(payload, height, width, channels, depth, window, arrays, generation=2, at_hand=None):
    """The tile's samples, (height, width, channels). This method uses neither `window` nor a codebook's `arrays`."""
    at_hand = at_hand or AtHand()
    if generation == 2 and payload[:1] == b"\xff":
        held = at_hand.memory.held = Held(channels, depth)
        held.add(deflated(payload[1:], height, width, channels, depth), [range(2**depth)] * channels)
    else:
        stream = Stream(payload)
        header = Header(stream, channels, depth, generation, at_hand.memory.held)
        held = at_hand.memory.held = header.held
        if header.mode == UNCHANGED:
            require(header.follows and held.pictures[0].shape[:2] == (height, width), "no such picture to repeat")
        elif header.mode == LZW:
            held.add(read_lzw(stream, held, height, width), held.levels)
        else:
            samples = read_samples(stream, header, height, width, at_hand if generation == 2 else None)
            held.add(samples, {channel.position: channel.levels for channel in header.channels})
        stream.finish()
    return held.pictures[0].astype(np.uint8 if depth <= 8 else np.uint16)


def read_samples(stream, header, height, width, at_hand):
    varying = [channel for channel in header.channels if channel.top]
    planes = iter(read_indices(stream, header, varying, height, width, at_hand) if varying else [])
    samples = np.empty((height, width, len(header.channels)), np.int64)
    for channel in header.channels:
        samples[..., channel.position] = np.array(channel.levels)[next(planes) if channel.top else 0]
    return samples


def read_indices(stream, header, channels, height, width, at_hand):
    """[channel][y][x]"""
    if header.mode == STORED:
        return np.array([[[stream.index(each.top) for _ in range(width)] for _ in range(height)] for each in channels])
    plan = Plan(stream, header, channels, height, width, at_hand)
    planes = np.zeros((len(channels), height, width), np.int64) if plan.guide is None else plan.guide.copy()
    if (plan.kinds == FILTERED_BLOCK).any():
        planes = np.array(filtered(stream, plan, channels))
    if (plan.kinds == DRAWN_BLOCK).any():
        require(header.mode != FILTERED, "a drawn block in the filtered mode")
        models, drawer = header.held.models, DRAWERS[header.mode](channels, height * width)
        if header.mode not in models or models[header.mode].table_bits != drawer.table_bits:
            models[header.mode] = drawer
        planes = draw(stream, plan, channels, planes, models[header.mode])
    return planes

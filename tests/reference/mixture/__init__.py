"""A slow second decoder of `mixture`. It follows formats/mixture*.md section by section, and imports nothing of nrq."""

from itertools import product

import numpy as np

from tests.reference.container.tiles import AtHand
from tests.reference.fields import require
from tests.reference.mixture.arithmetic import clamp
from tests.reference.mixture.codebook import Bank
from tests.reference.mixture.codes import Codes
from tests.reference.mixture.header import Header
from tests.reference.mixture.output import samples_of
from tests.reference.mixture.plane import COPIED, PALETTE, PREDICTED, REFERRED, Cell, Plane, is_kept, is_referred
from tests.reference.mixture.predicted import predicted_block
from tests.reference.mixture.references import Held, Slot, references_of
from tests.reference.mixture.referred import referred_block
from tests.reference.mixture.restoration import restored
from tests.reference.mixture.screen import copied_block, palette_block
from tests.reference.mixture.wiener import filtered, read_weights

# 5. Planes


def banks_of(arrays):
    require(arrays is not None, "no codebook")
    return Bank(arrays, "luma"), Bank(arrays, "chroma")


def decode_tile(payload, height, width, channels, depth, window, arrays, generation=2, at_hand=None):
    banks, at_hand = banks_of(arrays), at_hand or AtHand()
    held = at_hand.memory.held
    suits = isinstance(held, Held) and len(held.slots[0].planes) == channels
    header = Header(payload, height, width, channels, generation, held.header if suits else None)
    references = references_of(header, held, at_hand, window) if header.refers else []
    codes, planes, flags, step_map = Codes(header), [], [], {}
    for p in range(channels):
        plane = Plane(header, p, banks[p > 0], planes[0] if p else None, step_map, references)
        if p < 2:
            if header.continues:
                codes.flags = held.flags[p]
            else:
                codes.start_flags(plane.bank.priors)
            flags.append(codes.flags)
        for y, x in product(range(0, height, 64), range(0, width, 64)):
            if p == 0 and header.map_side:
                read_step_map(codes, header, step_map, x, y)
            read_node(codes, plane, x, y, 64, 64, 0)
            require(codes.shifted <= len(header.flag_stream), "more bytes than the stream has")
        q = plane.unless_kept(restored(plane, codes.bits(3)))
        plane.finish(plane.unless_kept(filtered(plane, q, read_weights(codes, plane))) if generation == 2 else q)
        planes.append(plane)
    frame = Slot(header.number, np.array([plane.inside() for plane in planes]), planes[0].cells)
    at_hand.memory.held = Held(header, flags, [frame if i in header.slots else held.slots[i] for i in range(4)])
    return samples_of(header, frame.planes, *window)


# 6. Steps


def read_step_map(codes, header, entries, root_x, root_y):
    side = header.map_side
    for row in range(root_y // side, (root_y + 64) // side):
        for column in range(root_x // side, (root_x + 64) // side):
            a = entries.get((column - 1, row), entries.get((column, row - 1), 0))
            b = entries.get((column, row - 1), a)
            change = 0
            if column * side < header.width and row * side < header.height:
                change = codes.signed_number(codes.flags["step_change"][min(abs(a - b) // 2, 2)])
            entries[column, row] = clamp(((a + b) >> 1) + change, -31, 31)


# 7. Trees


def read_node(codes, plane, x, y, w, h, halvings):
    if x >= plane.header.width or y >= plane.header.height:
        return
    block = plane.block(x, y, w, h)
    split = read_split(codes, block, halvings, plane.header)
    if split is None:
        (predicted_block, palette_block, copied_block, referred_block)[read_mode(codes, block, plane.header)](
            codes, plane, block
        )
        return
    columns, rows = split
    for row in range(rows):
        for column in range(columns):
            place = x + column * w // columns, y + row * h // rows, w // columns, h // rows
            read_node(codes, plane, *place, halvings + (columns != rows))


def finer(cell, its, ours):
    return (its < ours) + (2 * its < ours) if cell.done else 0


def read_split(codes, block, halvings, header):
    """The children's columns and rows, or None."""
    w, h, left, upper = block.w, block.h, block.left, block.upper
    max_halvings = header.max_halvings
    quarters = halvings == 0 and w > 4
    wide = halvings < max_halvings and 4 < h < 64 and w <= 2 * h
    tall = halvings < max_halvings and 4 < w < 64 and h <= 2 * w
    if block.luma is None:
        busy = (left.activity + upper.activity >= 112) + (left.activity + upper.activity >= 200)
    else:
        a = block.luma.width * block.luma.height
        busy = (a < w * h) + (4 * a < w * h)
    finers = finer(left, left.height, h), finer(upper, upper.width, w)

    def question(q):
        if header.refers and (block.how_many(is_referred) or not (left.done or upper.done)):
            calm = busy if block.luma else block.how_many(is_kept)
            return codes.flag("referred_split", q, block.shape, halvings > 0, sum(map(bool, finers)), calm)
        return codes.flag("split", q, block.shape, h > w, min(halvings, 2), busy, 3 * finers[0] + finers[1])

    if not (quarters or wide or tall) or not question(0):
        return None
    if quarters and (not (wide or tall) or question(1)):
        return 2, 2
    return (2, 1) if (question(2) if wide and tall else tall) else (1, 2)


def read_mode(codes, block, header):
    luma = block.luma or Cell()

    def question(q):
        m, left, upper = (min(cell.mode, COPIED) for cell in (luma, block.left, block.upper))
        return codes.flag("mode", q, block.shape, m, 3 * left + upper)

    if header.refers and codes.flag("referred", block.size, block.how_many(is_referred), is_referred(luma)):
        return REFERRED
    return PALETTE + question(1) if header.screen_tools and question(0) else PREDICTED

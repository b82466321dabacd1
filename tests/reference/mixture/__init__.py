"""A slow second decoder of `mixture`. It follows formats/mixture.md section by section, and imports nothing of nrq."""

import numpy as np

from tests.reference.container import require
from tests.reference.mixture.arithmetic import clamp
from tests.reference.mixture.codebook import Bank
from tests.reference.mixture.codes import Codes
from tests.reference.mixture.header import Header
from tests.reference.mixture.output import samples_of
from tests.reference.mixture.plane import Plane
from tests.reference.mixture.predicted import predicted_block
from tests.reference.mixture.restoration import restored
from tests.reference.mixture.screen import copied_block, palette_block
from tests.reference.mixture.wiener import filtered, read_weights

# 5. Planes


def decode_tile(payload, height, width, channels, depth, window, arrays, generation=2):
    require(arrays is not None, "no codebook")
    header = Header(payload, height, width, channels, generation)
    banks = Bank(arrays, "luma"), Bank(arrays, "chroma")
    codes, planes, step_map = Codes(header), [], {}
    for p in range(channels):
        plane = Plane(header, p, banks[p > 0], planes[0] if p else None, step_map)
        if p < 2:
            codes.start_flags(plane.bank.priors)
        for y in range(0, height, 64):
            for x in range(0, width, 64):
                if p == 0 and header.map_side:
                    read_step_map(codes, header, step_map, x, y)
                read_node(codes, plane, x, y, 64, 64, 0)
                require(codes.shifted <= len(header.flag_stream), "more bytes than the stream has")
        q = restored(plane, codes.bits(3))
        plane.finish(filtered(plane, q, read_weights(codes, plane)) if generation == 2 else q)
        planes.append(plane)
    return samples_of(header, np.array([plane.inside() for plane in planes]), *window)


# 6. Steps


def read_step_map(codes, header, entries, root_x, root_y):
    side = header.map_side
    for row in range(root_y // side, (root_y + 64) // side):
        for column in range(root_x // side, (root_x + 64) // side):
            a = entries.get((column - 1, row), entries.get((column, row - 1), 0))
            b = entries.get((column, row - 1), a)
            change = 0
            if column * side < header.width and row * side < header.height:
                change = codes.number(codes.flags["step_change"][min(abs(a - b) // 2, 2)])
                change = -change if change and codes.bits(1) else change
            entries[column, row] = clamp(((a + b) >> 1) + change, -31, 31)


# 7. Trees


def read_node(codes, plane, x, y, w, h, halvings):
    if x >= plane.header.width or y >= plane.header.height:
        return
    block = plane.block(x, y, w, h)
    split = read_split(codes, block, halvings, plane.header.max_halvings)
    if split is None:
        (predicted_block, palette_block, copied_block)[read_mode(codes, block, plane.header)](codes, plane, block)
        return
    columns, rows = split
    for row in range(rows):
        for column in range(columns):
            place = x + column * w // columns, y + row * h // rows, w // columns, h // rows
            read_node(codes, plane, *place, halvings + (columns != rows))


def finer(cell, its, ours):
    return (its < ours) + (2 * its < ours) if cell.done else 0


def read_split(codes, block, halvings, max_halvings):
    """The children's columns and rows, or None."""
    w, h, left, upper = block.w, block.h, block.left, block.upper
    quarters = halvings == 0 and w > 4
    wide = halvings < max_halvings and 4 < h < 64 and w <= 2 * h
    tall = halvings < max_halvings and 4 < w < 64 and h <= 2 * w
    if block.luma is None:
        busy = (left.activity + upper.activity >= 112) + (left.activity + upper.activity >= 200)
    else:
        a = block.luma.width * block.luma.height
        busy = (a < w * h) + (4 * a < w * h)
    neighbours = 3 * finer(left, left.height, h) + finer(upper, upper.width, w)

    def question(q):
        return codes.bit(codes.flags["split"][q][block.shape][h > w][min(halvings, 2)][busy][neighbours])

    if not (quarters or wide or tall) or not question(0):
        return None
    if quarters and (not (wide or tall) or question(1)):
        return 2, 2
    return (2, 1) if (question(2) if wide and tall else tall) else (1, 2)


def read_mode(codes, block, header):
    def question(q):
        m = block.luma.mode if block.luma else 0
        return codes.bit(codes.flags["mode"][q][block.shape][m][3 * block.left.mode + block.upper.mode])

    return 1 + question(1) if header.screen_tools and question(0) else 0

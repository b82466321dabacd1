"""2. Recipe, 3. Description of an image, and 4.1 Notes."""

from types import SimpleNamespace

import numpy as np

from tests.reference.fields import Fields, ceil, require
from tests.reference.jpeg.arithmetic import w16


def read_recipe(recipe):
    fields = Fields(recipe)
    literals, images = fields.string(), []
    while not fields.ended():
        images.append(image := Image(fields))
        for scan in image.scans:
            scan.gap = fields.varint()
            for _ in image.bands:
                length = fields.varint()
                scan.slices.append((length, read_notes(fields.string(), len(scan.members)) if length else None))
    return literals, images


def ranged(fields, low, high):
    value = fields.varint()
    require(low <= value <= high, "a field is out of range")
    return value


class Image:
    def __init__(self, fields):
        width, height = ranged(fields, 1, 65535), ranged(fields, 1, 65535)
        self.components = [read_component(fields) for _ in range(ranged(fields, 1, 4))]
        a, d = max(each.across for each in self.components), max(each.down for each in self.components)
        self.mcu_columns, self.mcu_rows = ceil(width, 8 * a), ceil(height, 8 * d)
        for each in self.components:
            each.inside_columns, each.inside_rows = ceil(width * each.across, 8 * a), ceil(height * each.down, 8 * d)
        self.band_rows = rows = ranged(fields, 1, self.mcu_rows)
        self.bands = [range(top, min(top + rows, self.mcu_rows)) for top in range(0, self.mcu_rows, rows)]
        self.scans = [Scan(fields, len(self.components)) for _ in range(ranged(fields, 1, 64))]

    def blocks(self, mcu_rows):
        return mcu_rows * self.mcu_columns * sum(each.across * each.down for each in self.components)


def read_component(fields):
    across, down = divmod(fields.u8(), 16)
    require(1 <= across <= 4 and 1 <= down <= 4, "sampling")
    step = np.array([max(each, 1) for each in fields.bytes(64)])
    return SimpleNamespace(across=across, down=down, step=step, inverse=2**15 // step)


class Scan:
    def __init__(self, fields, components):
        self.members = [ranged(fields, 0, components - 1) for _ in range(ranged(fields, 1, components))]
        self.first = ranged(fields, 0, 63)
        self.last = ranged(fields, self.first, 63)
        self.shift, self.refines, self.interval = (ranged(fields, 0, most) for most in (13, 1, 65535))
        require(self.first == 0 or len(self.members) == 1, "AC with several members")
        if self.first == 0 < self.last:
            require((self.last, self.shift, self.refines) == (63, 0, 0), "DC with part of the AC")
        present = self.first == 0 and not self.refines, self.last > 0
        self.tables = [[read_table(fields) if each else None for each in present] for _ in self.members]
        self.gap, self.slices = 0, []


def read_table(fields):
    """Each symbol's code and its length."""
    counts, codes, code = fields.bytes(16), {}, 0
    require(sum(counts) <= 256, "too many symbols")
    for length, count in enumerate(counts, 1):
        for symbol in fields.bytes(count):
            require(code < 2**length, "too many codes")
            codes.setdefault(symbol, (code, length))
            code += 1
        code *= 2
    return codes


def read_notes(notes, members):
    fields = Fields(notes)
    carry, dc = fields.u8(), [w16(fields.varint()) for _ in range(members)]
    run, longest = fields.varint() % 2**15, fields.varint() % 2**15
    quirks, block = [], 0
    while not fields.ended():
        distance, kind = divmod(fields.varint(), 4)
        block += distance
        quirks.append((block, kind, fields.string() if kind == 1 else fields.varint() % 2**15))
    return SimpleNamespace(carry=carry, dc=dc, run=run, longest=longest, quirks=quirks)

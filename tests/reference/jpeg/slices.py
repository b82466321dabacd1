"""4. Slices."""

from contextlib import suppress
from itertools import product

from tests.reference.mixture.arithmetic import lg


class Unwritable(Exception):
    pass


def slice_bytes(image, scan, band, planes, notes):
    """All that the steps write."""
    writer = Writer(scan, notes, *visits(image, scan, band, planes))
    with suppress(Unwritable):
        writer.write_blocks()
    return bytes(writer.written)


def visits(image, scan, band, planes):
    """Each block's member and coefficients; and, by the block that it comes before, each restart's number."""
    if len(scan.members) > 1:
        first, mcus = band.start * image.mcu_columns, []
        for row, column in product(range(len(band)), range(image.mcu_columns)):
            mcus.append([])
            for member, index in enumerate(scan.members):
                down, across = image.components[index].down, image.components[index].across
                blocks = planes[index][row * down : (row + 1) * down, column * across : (column + 1) * across]
                mcus[-1] += [(member, c) for c in blocks.reshape(-1, 64).tolist()]
    else:
        component = image.components[scan.members[0]]
        top = band.start * component.down
        inside = planes[scan.members[0]][: component.inside_rows - top, : component.inside_columns]
        first, mcus = top * component.inside_columns, [[(0, c)] for c in inside.reshape(-1, 64).tolist()]
    blocks, restarts = [], {}
    for m, mcu in enumerate(mcus, first):
        if scan.interval > 0 and m > 0 and m % scan.interval == 0:
            restarts[len(blocks)] = (m // scan.interval - 1) % 8
        blocks += mcu
    return blocks, restarts


class Writer:
    def __init__(self, scan, notes, blocks, restarts):
        self.scan, self.blocks, self.restarts = scan, blocks, restarts
        self.dc, self.run, self.longest, self.quirks = list(notes.dc), notes.run, notes.longest, list(notes.quirks)
        self.written, self.begun, self.count, self.number, self.padding = bytearray(), 0, 0, 0, 255
        if notes.carry:
            self.bits(notes.carry, lg(notes.carry))

    def bits(self, value, count):
        self.begun, self.count = (self.begun << count) + value % 2**count, self.count + count
        while self.count >= 8:
            self.count -= 8
            byte, self.begun = divmod(self.begun, 2**self.count)
            self.written += b"\xff\0" if byte == 255 else bytes([byte])

    def symbol(self, table, symbol):
        if symbol not in table:
            raise Unwritable
        self.bits(*table[symbol])

    def value(self, table, v, zeros):
        n = abs(v).bit_length()
        if n > 15:
            raise Unwritable
        self.symbol(table, 16 * zeros + n)
        self.bits(v - (v < 0), n)

    def ask(self, kind, otherwise):
        return self.quirks.pop(0)[2] if self.quirks and self.quirks[0][:2] == (self.number, kind) else otherwise

    def write_blocks(self):
        for member, c in self.blocks:
            if self.number in self.restarts:
                self.padding = self.ask(0, self.padding)
                self.bits(self.padding, -self.count % 8)
                self.written += self.ask(1, bytes([0xFF, 0xD0 + self.restarts[self.number]]))
                self.dc, self.run = [0] * len(self.dc), 0
            if self.scan.first == 0:
                self.write_dc(member, c[0] >> self.scan.shift)
            if self.scan.last > 0:
                self.write_ac(self.scan.tables[member][1], self.places(c))
            self.number += 1

    def write_dc(self, member, v):
        if self.scan.refines:
            self.bits(v, 1)
        else:
            self.value(self.scan.tables[member][0], v - self.dc[member], 0)
            self.dc[member] = v

    def places(self, c):
        """Each one's kind and value."""
        places = []
        for each in c[max(self.scan.first, 1) : self.scan.last + 1]:
            size = abs(each) >> self.scan.shift
            kind = "known" if self.scan.refines and size > 1 else "fresh" if size else "zero"
            places.append((kind, -size if each < 0 else size))
        return places

    def pass_places(self, left, count):
        for kind, v in left[:count]:
            if kind == "known":
                self.bits(abs(v), 1)
        del left[:count]

    def zero_run(self, table, left):
        self.symbol(table, 0xF0)
        ends = [index + 1 for index, (kind, _) in enumerate(left) if kind != "known"]
        self.pass_places(left, ends[15] if len(ends) >= 16 else len(left))

    def write_ac(self, table, left):
        if self.run > 0:
            self.run -= 1
            self.pass_places(left, len(left))
            return
        while "fresh" in (kinds := [kind for kind, _ in left]):
            at = kinds.index("fresh")
            if (zeros := kinds[:at].count("zero")) >= 16:
                self.zero_run(table, left)
            else:
                self.value(table, left[at][1], zeros)
                self.pass_places(left, at + 1)
        for _ in range(self.ask(2, 0)):
            if left:
                self.zero_run(table, left)
        if left:
            n = self.ask(3, 0) or (1 if self.scan.first == 0 else self.usual_run(left))
            self.symbol(table, 16 * lg(n))
            self.bits(n, lg(n))
            self.pass_places(left, len(left))
            self.run = n - 1

    def usual_run(self, left):
        run, held = 1, [kind for kind, _ in left].count("known")
        while run < self.longest and held <= 937 and (following := self.number + run) < len(self.blocks):
            kinds = [kind for kind, _ in self.places(self.blocks[following][1])]
            if following in self.restarts or "fresh" in kinds:
                break
            run, held = run + 1, held + kinds.count("known")
        return run

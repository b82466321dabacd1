"""The matched mode."""

from collections import defaultdict
from dataclasses import dataclass

from tests.reference.fields import require
from tests.reference.lossless.coder import FlagModel, geometric
from tests.reference.lossless.pixels import unpack
from tests.reference.mixture.arithmetic import clamp

M = 0x9E3779B97F4A7C15


@dataclass
class Slot:
    check: int = 0
    value: int = 0
    history: int = 0

    def update(self, value):
        longer = 2 * self.history + (self.value == value)
        if self.history not in (7, 11, 15):
            self.value = value
        self.history = 1 if self.history == 0 else longer if longer < 16 else 8 + longer % 8


class Matcher:
    def __init__(self, channels, area):
        self.channels, self.table_bits = channels, min(area.bit_length(), 17)
        self.slots, self.guessed, self.recalled = defaultdict(Slot), defaultdict(FlagModel), defaultdict(FlagModel)
        self.spelt = [[geometric(128 << (a // 2), 2) for a in range(10)] for _ in channels]
        self.as_guide, self.recalls = defaultdict(FlagModel), 0

    def start(self, stream, not_coded):
        self.stream, self.marks = stream, dict.fromkeys(not_coded, 3)

    def find(self, table, hashed):
        slot, check = self.slots[table, hashed >> (64 - self.table_bits)], (hashed >> 31) % 2**16
        if slot.check != check:
            slot.check, slot.value, slot.history = check, 0, 0
        return slot

    def read_pixel(self, site):
        hashes, neighbours = [1], site.neighbours
        for neighbour in neighbours:
            hashes.append((hashes[-1] + neighbour) * M % 2**64)
        slots = [self.find(table, hashes[count]) for table, count in enumerate((18, 6, 2))]
        west, north, north_west = neighbours[:3]
        guesses = [slot.value for slot in slots] + [west, north]
        histories = [slot.history for slot in slots] + [1 + (north == north_west), 1 + (west == north_west)]
        pixel = self.guess(site, guesses, histories)
        if pixel is None:
            pixel = self.spell(west, north, north_west)
            self.marks[site.x, site.y] = 1
        for slot in slots:
            slot.update(pixel)
        return pixel

    def guess(self, site, guesses, histories):
        out, missed = {i for i in range(5) if histories[i] == 0}, False
        marks = self.marks.get((site.x - 1, site.y), 0) + self.marks.get((site.x, site.y - 1), 0)
        if site.guide is not None:
            equal = frozenset(i for i in range(5) if guesses[i] == site.guide) - out
            history = histories[0] if histories[0] < 2 else 2 + histories[0] % 2
            if self.stream.flag(self.as_guide[site.agreement(4), history, equal]):
                return site.guide
            out, missed = out | equal, True
        for i in range(5):
            if i in out:
                continue
            support = frozenset(later for later in range(i + 1, 5) if guesses[later] == guesses[i]) - out
            out |= support
            if self.stream.flag(self.guessed[i, histories[i], support, missed, marks]):
                return guesses[i]
            missed = True
        return None

    def spell(self, *neighbours):
        partial = position = surprise = miss = 0
        around = zip(*(unpack(pixel, self.channels) for pixel in neighbours), strict=True)
        for c, (w, n, nw) in enumerate(around):
            top = self.channels[c].top
            median = clamp(w + n - nw, min(w, n), max(w, n))
            centre = clamp(median + surprise, 0, top)
            gradients = abs(w - nw) + abs(n - nw)
            activity = abs(miss) + gradients // 4 if c else gradients
            shift = max(top.bit_length() - 8, 0)
            slot = self.find(3, (5 * partial + c) * M % 2**64) if c else None
            if slot and slot.history and self.recall(c, slot, centre):
                index = slot.value
                require(index <= top, "an index too high")
            else:
                model = self.spelt[c][min((activity >> shift).bit_length(), 9)]
                index = centre + self.stream.residual(model, shift, centre, top - centre)
            if slot:
                slot.update(index)
            surprise, miss = index - median, index - centre
            partial += index << position
            position += top.bit_length()
        return partial

    def recall(self, c, slot, centre):
        flag = self.stream.flag(self.recalled[c, slot.history, self.recalls, slot.value == centre])
        self.recalls = (2 * self.recalls + flag) % 8
        return flag

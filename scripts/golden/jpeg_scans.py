"""Huffman codes one scan of a JPEG (ITU-T T.81, F.1.2 and G.1.2), with whatever bad habits it is asked for."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

PLACES, LONGEST_CODE, ZERO_RUN, AC = 64, 16, 0xF0, 0x10

Mcu = Sequence[tuple[int, Sequence[int]]]  # each block's component, and its coefficients in zigzag order


def restart_marker(number: int) -> bytes:
    return bytes([0xFF, 0xD0 + number % 8])


@dataclass(frozen=True)
class Habits:
    """Those of libjpeg, by default."""

    restart_interval: int = 0
    marker: Callable[[int], bytes] = restart_marker  # what follows each interval but the last
    paddings: Sequence[int] = (0xFF,)  # in turn
    idle_zero_runs: Sequence[int] = (0,)  # before the end of each block, in turn
    longest_runs: Sequence[int] = (32767,)  # of blocks under one end of band, in turn
    corrections_held: int = 937  # more than these end a run


class Scan(NamedTuple):
    components: Sequence[int]
    first: int = 0
    last: int = PLACES - 1
    shift: int = 0
    refines: bool = False


class Symbol(NamedTuple):
    table: int  # its class and number, as in a DHT segment
    value: int


Token = Symbol | str | None  # bits are a string, and None ends a restart interval


def table_number(component: int) -> int:
    return min(component, 1)


def low_bits(value: int, count: int) -> str:
    return f"{value % (1 << count):0{count}b}" if count else ""


def value_tokens(table: int, zeros: int, value: int) -> list[Token]:
    size = value.bit_length()
    return [Symbol(table, 16 * zeros + size), low_bits(value - (value < 0), size)]


def tokens_of(mcus: Sequence[Mcu], scan: Scan, habits: Habits) -> list[Token]:
    writer, interval = _Tokens(scan, habits), habits.restart_interval or len(mcus)
    for start in range(0, len(mcus), interval):
        writer.add_interval(mcus[start : start + interval])
    return writer.tokens


class _Tokens:
    def __init__(self, scan: Scan, habits: Habits) -> None:
        self.scan, self.habits = scan, habits
        self.tokens: list[Token] = []
        self.idle_zero_runs, self.longest_runs = cycle(habits.idle_zero_runs), cycle(habits.longest_runs)
        self.table, self.run, self.longest_run, self.held = AC, 0, next(self.longest_runs), ""

    def add_interval(self, mcus: Sequence[Mcu]) -> None:
        scan, dcs = self.scan, dict.fromkeys(self.scan.components, 0)
        for component, block in (each for mcu in mcus for each in mcu):
            if scan.first == 0:
                dc = block[0] >> scan.shift
                difference, dcs[component] = dc - dcs[component], dc
                self.tokens += [str(dc & 1)] if scan.refines else value_tokens(table_number(component), 0, difference)
            if scan.last:
                self.table = AC + table_number(component)
                self._add_ac(block[max(scan.first, 1) : scan.last + 1])
        self._end_run()
        self.tokens.append(None)

    def _add_ac(self, values: Sequence[int]) -> None:
        sizes = [abs(value) >> self.scan.shift for value in values]
        last_fresh = max((i for i, size in enumerate(sizes) if size and not self._is_known(size)), default=-1)
        idle, zeros, corrections, pending = next(self.idle_zero_runs), 0, "", False
        for i, (value, size) in enumerate(zip(values, sizes, strict=True)):
            pending = True
            if self._is_known(size):
                corrections += str(size & 1)
            elif size:
                self._add(*value_tokens(self.table, zeros, size if value > 0 else -size), corrections)
                zeros, corrections, pending = 0, "", False
            elif (zeros := zeros + 1) == 16 and (i < last_fresh or idle):
                self._add(Symbol(self.table, ZERO_RUN), corrections)
                zeros, corrections, pending, idle = 0, "", False, idle - (i > last_fresh)
        if pending and idle > 3:  # only a run that overshoots the block is left
            self._add(Symbol(self.table, ZERO_RUN), corrections)
        elif pending:
            self.run, self.held = self.run + 1, self.held + corrections
            if self.scan.first == 0 or self.run == self.longest_run or len(self.held) > self.habits.corrections_held:
                self._end_run()

    def _is_known(self, size: int) -> bool:
        return self.scan.refines and size > 1

    def _add(self, *tokens: Token) -> None:
        self._end_run()
        self.tokens += tokens

    def _end_run(self) -> None:
        if self.run:
            size = self.run.bit_length() - 1
            self.tokens += Symbol(self.table, 16 * size), low_bits(self.run, size), self.held
            self.run, self.longest_run, self.held = 0, next(self.longest_runs), ""


def fitted_tables(tokens: Iterable[Token]) -> dict[int, bytes]:
    """Shannon's codes, as counts by length and then symbols. The code of all ones stays free."""
    uses, tables = Counter(token for token in tokens if isinstance(token, Symbol)), {}
    for table in sorted({symbol.table for symbol in uses}):
        own = {symbol.value: count for symbol, count in uses.items() if symbol.table == table}
        lengths = {value: (sum(own.values()) // count).bit_length() for value, count in own.items()}
        tables[table] = table_of(lengths)
    return tables


def table_of(lengths: dict[int, int]) -> bytes:
    counts = Counter(lengths.values())
    symbols = sorted(lengths, key=lambda symbol: (lengths[symbol], symbol))
    return bytes([*(counts[length] for length in range(1, LONGEST_CODE + 1)), *symbols])


def _codes(table: bytes) -> Iterator[tuple[int, str]]:
    code, symbols = 0, iter(table[LONGEST_CODE:])
    for length, count in enumerate(table[:LONGEST_CODE], 1):
        yield from ((next(symbols), low_bits(code + i, length)) for i in range(count))
        code = 2 * (code + count)


def coded(tokens: Iterable[Token], tables: dict[int, bytes], habits: Habits) -> bytes:
    codes = {Symbol(number, value): code for number, table in tables.items() for value, code in _codes(table)}
    intervals, bits, paddings = [], "", cycle(habits.paddings)
    for token in tokens:
        if token is None:
            bits += low_bits(next(paddings), -len(bits) % 8)
            intervals.append(int(bits, 2).to_bytes(len(bits) // 8).replace(b"\xff", b"\xff\0"))
            bits = ""
        else:
            bits += codes[token] if isinstance(token, Symbol) else token
    return b"".join(each + habits.marker(number) for number, each in enumerate(intervals[:-1])) + intervals[-1]

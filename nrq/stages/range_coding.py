"""Range coding of arrays whose contexts are known beforehand (formats/range-coder.md).

>>> encoder = RangeEncoder()
>>> encoder.write(Adaptive(symbols=5, contexts=2), [4, 0, 4], contexts=[0, 1, 0])
>>> encoder.write(Integers(signed=True), [-70, 3])
>>> decoder = RangeDecoder(encoder.finish())
>>> decoder.read(Adaptive(symbols=5, contexts=2), contexts=[0, 1, 0], part="classes").tolist()
[4, 0, 4]
>>> decoder.read(Integers(signed=True), 2, part="means").tolist()
[-70, 3]

Where a context depends on the values just before it, write the loop in C over range_coder.h. Such a kernel can share a
stream with these classes: pass it `encoder.reserve(most_bytes)` or `decoder.state` as its `RangeCoder *`.
"""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nrq.errors import CodebookError, FormatError
from nrq.native import range_coder as native
from nrq.native.range_coder import MAGNITUDE_EXPONENTS, MAGNITUDE_MODELS, PROBABILITY_ONE

Values = NDArray[np.int32]

_MOST_BYTES_PER_DECISION = 3


class Model(Protocol):
    """How values become decisions of the range coder."""

    contexts: int
    decisions: int  # the most that one value takes

    def allows(self, values: Values) -> bool: ...

    def code(self, state: native.State, values: Values, contexts: Values) -> None: ...


def bit_models(one: ArrayLike, seen: ArrayLike = 0) -> NDArray[np.uint32]:
    """BitModels of range_coder.h from P(1) in 1/65536, each trusted as if learnt from `seen` (0 to 255) bits."""
    return np.asarray(np.asarray(one, np.int64) << 16 | np.asarray(seen, np.int64), np.uint32)


def tree_priors(counts: ArrayLike) -> NDArray[np.uint16]:
    """P(1) at each node of the binary trees of symbols that occur `counts` (contexts, symbols) times."""
    given = np.atleast_2d(np.asarray(counts, np.int64))
    leaves = 1 << (given.shape[1] - 1).bit_length()
    level = np.pad(2 * given + 1, ((0, 0), (0, leaves - given.shape[1])))
    priors = np.full(level.shape, PROBABILITY_ONE // 2, np.uint16)
    while (nodes := level.shape[1] // 2) > 0:
        ones, level = level[:, 1::2], level[:, 0::2] + level[:, 1::2]
        priors[:, nodes : 2 * nodes] = ones * (PROBABILITY_ONE - 1) // np.maximum(level, 1)
    return priors


class Raw:
    """Equiprobable values of `width` bits, at most 31."""

    def __init__(self, width: int) -> None:
        self.contexts, self.decisions = 1, width

    def allows(self, values: Values) -> bool:
        return not np.any(values >> self.decisions)

    def code(self, state: native.State, values: Values, contexts: Values) -> None:
        native.raw(state, values, values.size, self.decisions)


class Adaptive:
    """Symbols below `symbols`, as a binary tree of adaptive probabilities for each context.

    It learns as it codes, so each stream needs a fresh one. With `counts` (contexts, symbols) it starts from those
    frequencies, and trusts them as much as `seen` bits at each node.
    """

    def __init__(self, symbols: int, contexts: int = 1, counts: ArrayLike | None = None, seen: int = 30) -> None:
        self.symbols, self.contexts, self.decisions = symbols, contexts, (symbols - 1).bit_length()
        start = np.zeros(symbols, np.int64) if counts is None else counts
        priors = tree_priors(np.broadcast_to(start, (contexts, symbols)))
        self.trees = np.ascontiguousarray(bit_models(priors, 0 if counts is None else seen))

    def allows(self, values: Values) -> bool:
        return _all_below(values, self.symbols)

    def code(self, state: native.State, values: Values, contexts: Values) -> None:
        native.trees(state, values, values.size, contexts, self.trees, self.decisions)


class Integers:
    """Whole numbers of magnitude below 2**24 - 1, small ones likelier. It learns as it codes, like `Adaptive`."""

    def __init__(self, contexts: int = 1, signed: bool = False) -> None:
        self.contexts, self.decisions, self.signed = contexts, MAGNITUDE_MODELS, signed
        self.models = bit_models(np.full((contexts, MAGNITUDE_MODELS), PROBABILITY_ONE // 2))

    def allows(self, values: Values) -> bool:
        return _all_below(np.abs(values) if self.signed else values, (1 << MAGNITUDE_EXPONENTS) - 1)

    def code(self, state: native.State, values: Values, contexts: Values) -> None:
        native.integers(state, values, values.size, contexts, self.models, self.signed)


class Static:
    """Symbols with fixed frequencies, from whole `counts` (contexts, symbols) below 2**32. None gets zero."""

    def __init__(self, counts: ArrayLike) -> None:
        given = np.atleast_2d(np.asarray(counts))
        if given.dtype.kind not in "iu" or given.ndim != 2 or not 0 < given.shape[1] <= PROBABILITY_ONE // 2:
            raise CodebookError("a frequency table must hold whole counts of 1 to 32768 symbols")
        if not _all_below(given, 1 << 32):
            raise CodebookError("a frequency table holds a count that is out of range")
        self.contexts, self.symbols = given.shape
        self.decisions = 1
        weights = np.where(given.any(axis=1, keepdims=True), given, 1).astype(np.int64)
        running = np.pad(weights.cumsum(axis=1), ((0, 0), (1, 0)))
        shared = running * (PROBABILITY_ONE - self.symbols) // running[:, -1:]
        self.cumulative = np.ascontiguousarray(shared + np.arange(self.symbols + 1), np.uint32)

    @property
    def lengths(self) -> NDArray[np.float64]:
        """What each symbol costs in each context, in bits."""
        return np.asarray(-np.log2(np.diff(self.cumulative) / PROBABILITY_ONE))

    def allows(self, values: Values) -> bool:
        return _all_below(values, self.symbols)

    def code(self, state: native.State, values: Values, contexts: Values) -> None:
        native.static(state, values, values.size, contexts, self.cumulative, self.symbols)


class RangeEncoder:
    def __init__(self) -> None:
        self._buffer = np.empty(1, np.uint8)
        self._state = native.State()
        native.start_encoder(self._state, self._buffer, self._buffer.size)

    def reserve(self, most_bytes: int) -> native.State:
        """The coder's state, with room for that many more bytes."""
        written = self._state.position
        if written > self._buffer.size:
            raise OverflowError("a kernel wrote more than it reserved")
        if written + most_bytes > self._buffer.size:
            grown = np.empty(2 * written + most_bytes, np.uint8)
            grown[:written] = self._buffer[:written]
            self._buffer, self._state.output, self._state.size = grown, grown.ctypes.data, grown.size
        return self._state

    def write(self, model: Model, values: ArrayLike, contexts: ArrayLike = 0) -> None:
        """Codes `values` in row-major order. `contexts` broadcasts to their shape."""
        flat = np.array(values, np.int32).ravel()
        rows = _context_rows(model, contexts, np.shape(values))
        if not model.allows(flat):
            raise ValueError("a value has no code in this model")
        model.code(self.reserve(flat.size * model.decisions * _MOST_BYTES_PER_DECISION), flat, rows)

    def finish(self) -> bytes:
        length = native.finish(self.reserve(1))
        return self._buffer[:length].tobytes()


class RangeDecoder:
    """Reads zeros past the end of `data`, so the stream must end its payload or have a known length."""

    def __init__(self, data: bytes) -> None:
        self._buffer = np.frombuffer(data, np.uint8)
        self._costs: dict[str, int] = {}
        self.state = native.State()
        native.start_decoder(self.state, self._buffer, self._buffer.size)

    def read(
        self, model: Model, shape: int | tuple[int, ...] | None = None, contexts: ArrayLike = 0, part: str = "header"
    ) -> Values:
        """Values of `shape`, by default that of `contexts`. Their bits are charged to `part`."""
        values = np.zeros(np.shape(contexts) if shape is None else shape, np.int32)
        flat, rows = values.reshape(-1), _context_rows(model, contexts, values.shape)
        model.code(self.state, flat, rows)
        if not model.allows(flat):
            raise FormatError("damaged: a coded symbol is out of range")
        self.charge(part)
        return values

    def charge(self, part: str) -> None:
        """Charges `part` with all that was read since the last charge."""
        self._costs[part] = self._costs.get(part, 0) + native.tell(self.state) - sum(self._costs.values())

    def bits(self) -> dict[str, int]:
        """Bits by part, summing to the size of the data."""
        return apportion(self._costs, 8 * self._buffer.size)


def apportion(costs: Mapping[str, int], total: int) -> dict[str, int]:
    """Whole shares of `total`, in proportion to `costs`, or equal if those are all zero."""
    weights = [max(int(cost), 0) for cost in costs.values()]
    running = np.cumsum(weights if any(weights) else [1] * len(weights)).tolist()
    ends = [0, *(total * reached // running[-1] for reached in running)]
    return {part: ends[place + 1] - ends[place] for place, part in enumerate(costs)}


def _all_below(values: NDArray[Any], limit: int) -> bool:
    return values.size == 0 or (int(values.min()) >= 0 and int(values.max()) < limit)


def _context_rows(model: Model, contexts: ArrayLike, shape: tuple[int, ...]) -> Values:
    rows = np.ascontiguousarray(np.broadcast_to(contexts, shape), np.int32).ravel()
    if not _all_below(rows, model.contexts):
        raise ValueError("a context is out of range")
    return rows

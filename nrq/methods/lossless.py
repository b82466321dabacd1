"""`lossless`: exact, or with a bound on every sample's error. formats/lossless.md gives the bitstream.

samples -> index among the channel's levels -> the smallest of: filtered (photographs, scans)
                                                                matched (screens, masks, palettes)
                                                                stored (noise)
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nrq.errors import CodebookError, OptionError, PictureError
from nrq.methods.protocol import Account, Arrays, Coded, Job, Layout, Samples, Takes, TileEncoder, Training, Traits
from nrq.native import lossless as kernels
from nrq.native.library import address
from nrq.native.lossless import BLOCK, PARTS, Mode
from nrq.native.payload import MAX_TILE_SIDE
from nrq.stages.repetition import RankedPatches

THOROUGH_EFFORT = 7  # from here on, no mode is ruled out by a guess
TRIED_PATCHES = 4
UNTRIED_PIXELS = 1 << 14  # up to which a sample would be most of the tile
MATCHING_ALLOWANCE = 1.04  # matching learns as it goes, and so gains on filtering in a whole tile
SETTLED_BITS = 0.25  # per sample; filtering hardly ever beats a match this good
SMALL_TILE = 1 << 12  # samples, up to which a model may never earn back what it costs to learn
LARGE_TILE, LARGE_TILE_EFFORT = 1_250_000, 6  # past so many samples, more effort would hold off Ctrl-C too long

Plan = tuple[NDArray[np.bool_], NDArray[np.int32]]  # each channel's levels, and its tolerance


@dataclass(frozen=True)
class Settings:
    """There are none: the effort and the error bound say it all."""


def choose_levels(channel: NDArray[np.uint16], depth: int, max_error: int) -> tuple[NDArray[np.bool_], int]:
    """Which values the channel's indices stand for, and by how many of them a sample may be off.

    Leaving out unused values pays where they lie between much-used ones, as in a scan of 15 greys.
    """
    counts = np.bincount(channel.ravel(), minlength=1 << depth)
    if len(counts) > 1 << depth:
        raise PictureError(f"a sample of {len(counts) - 1} does not fit in {depth} bits")
    used = np.flatnonzero(counts)
    levels = counts > 0
    if len(used) == 1:
        return levels, 0
    tolerance = int(np.min(_reach(used, max_error)))
    gaps = np.diff(used)
    widths = np.minimum(np.append(gaps, gaps[-1]), np.insert(gaps, 0, gaps[0]))
    saved = counts[used] @ np.log2(widths * (2 * tolerance + 1) / (2 * max_error + 1))
    if saved > np.sum(2 * np.log2(gaps)) + channel.size / 100:
        return levels, tolerance
    levels[used[0] : used[-1]] = True
    return levels, min(max_error, int(used[-1] - used[0]))


def _reach(used: NDArray[np.intp], max_error: int) -> NDArray[np.intp]:
    """For each level, how many steps up stay within `max_error`; any number will do once the last level is."""
    ends = np.searchsorted(used, used + max_error, side="right")
    return np.where(ends == len(used), len(used) - 1, ends - 1 - np.arange(len(used)))


def plan_channels(samples: NDArray[np.uint16], depth: int, max_error: int) -> Plan:
    choices = [choose_levels(channel, depth, max_error) for channel in np.moveaxis(samples, 2, 0)]
    return np.array([levels for levels, _ in choices]), np.array([tolerance for _, tolerance in choices], np.int32)


def trial_sizes(sample: Samples, depth: int, modes: tuple[Mode, ...]) -> list[float]:
    """The bytes that each mode takes at the least effort; infinite where it cannot hold the sample, or swells it."""
    samples = np.ascontiguousarray(sample, np.uint16)
    plan = plan_channels(samples, depth, 0)
    payloads = (kernels.encode(samples, *plan, mode, 1, 4 * samples.size + 64) for mode in modes)
    return [len(payload) if payload else math.inf for payload in payloads]


def matching_may_win(samples: Samples, depth: int) -> bool:
    if samples.shape[0] * samples.shape[1] <= UNTRIED_PIXELS:
        return True
    sample = RankedPatches(samples).typical(TRIED_PATCHES)
    matched, filtered = trial_sizes(sample, depth, (Mode.MATCHED, Mode.FILTERED))
    return matched <= MATCHING_ALLOWANCE * filtered


def encode_tile(tile: Samples, depth: int, max_error: int, effort: int) -> bytes:
    """Tries the modes that could win. Each attempt gives up as soon as it is no smaller than the best so far."""
    samples = np.ascontiguousarray(tile, np.uint16)
    thorough = effort >= THOROUGH_EFFORT
    if samples.size > LARGE_TILE:
        effort = min(effort, LARGE_TILE_EFFORT)
    exact = plan_channels(samples, depth, 0)

    def attempt(mode: Mode, plan: Plan, rival: bytes | None) -> bytes | None:
        limit = len(rival) - 1 if rival else samples.size * depth // 8
        return kernels.encode(samples, *plan, mode, effort, limit) or rival

    best = shaded = attempt(Mode.SHADED, exact, None)
    if thorough or matching_may_win(samples, depth):
        best = attempt(Mode.MATCHED, exact, best)
    if max_error:
        best = attempt(Mode.FILTERED, plan_channels(samples, depth, min(max_error, 1 << depth)), best)
    elif thorough or not best or (best is not shaded and 8 * len(best) > SETTLED_BITS * samples.size):
        best = attempt(Mode.FILTERED, exact, best)
    if best and samples.size > SMALL_TILE:
        return best
    stored = kernels.encode(samples, *exact, Mode.STORED, effort, 8 * samples.size + 64)
    return min(filter(None, (stored, best)), key=len)


class Lossless:
    traits = Traits(Takes.CHANNELS, MAX_TILE_SIDE, options=frozenset({"max_error", "effort"}), in_library=True)

    def default_settings(self, paper: bool) -> Settings:
        return Settings()

    def builtin_codebook(self, settings: Settings, paper: bool) -> None:
        return None

    def load(self, arrays: Arrays) -> None:
        raise CodebookError("the lossless method uses no codebook")

    def train(self, training: Training[Settings]) -> Arrays:
        raise OptionError("the lossless method has no codebook to train")

    def encoder(self, samples: Samples, layout: Layout, job: Job[Settings, None]) -> TileEncoder:
        def encode(quality: float, draft: bool = False) -> Coded:
            payload = encode_tile(samples, layout.depth, job.max_error, job.effort)
            return Coded(payload, lambda: self.decode(payload, layout, None) if job.max_error else samples)

        return encode

    def decode(self, payload: bytes, layout: Layout, model: None) -> Samples:
        return kernels.decode(payload, layout.native)

    def account(self, payload: bytes, layout: Layout, model: None) -> Account:
        height, width = layout.height, layout.width
        y, x = np.mgrid[:height:BLOCK, :width:BLOCK].reshape(2, -1)
        classes = np.zeros(len(x), np.uint8)
        trace = kernels.Trace(classes=address(classes))
        kernels.decode(payload, layout.native, trace)
        bits = dict(zip(PARTS, trace.bits, strict=True))
        bits[max(bits, key=bits.__getitem__)] += 8 * len(payload) - sum(bits.values())  # the coder's last few bits
        mode = Mode(trace.mode)
        if mode is Mode.FILTERED:
            blocks = np.column_stack([x, y, np.minimum(BLOCK, width - x), np.minimum(BLOCK, height - y), classes])
        else:
            blocks = np.array([[0, 0, width, height, 0]])
        return Account(bits, blocks.astype(np.int32), {"mode": mode.name.lower()})


METHOD = Lossless()

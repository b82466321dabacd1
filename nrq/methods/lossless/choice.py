"""Tries the plans that could win on a tile. Each attempt gives up as soon as it is no smaller than the best so far."""

import os
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nrq.methods.lossless.levels import SHADES, choose_levels, count_values, lasting_levels
from nrq.methods.lossless.references import LEAST_LIKENESS, choose_backdrop, find_copies
from nrq.methods.lossless.screens import find_periods
from nrq.methods.lossless.trials import UNTRIED_PIXELS, matching_may_win
from nrq.native.lossless import BLOCK, FIRST_EARLIER, FIRST_SHEET, OWN_TILE, STRETCH, BlockKind, Mode, Plan, Tile, patches

THOROUGH_EFFORT = 7  # from here on, no mode is ruled out by a guess
SETTLED_BITS = 0.25  # per sample; filtering hardly ever beats a match this good
SMALL_TILE = 1 << 12  # samples, up to which a model may never earn back what it costs to learn
LARGE_TILE, LARGE_TILE_EFFORT = 1_250_000, 6  # past so many samples, more effort would hold off Ctrl-C too long
LEAST_COPIED = 0.03  # the share of a photograph for which copies are tried
SURE_COPIED = 0.25  # and of a drawing, from which it is not also tried without them
INDEXED_BITS, INDEXED_FRAME_BITS = 1.0, 0.2  # per pixel, from which the slower indexed mode is tried
FILTERED_DOUBT = 1.3  # how far too high the guess at the filtered mode's bits may be
REGION_MARGIN = 48  # bits by which filters must win in each STRETCH x BLOCK pixels, with those around
LEAST_REGION_BYTES, LEAST_REGION_SHARE = 300, 0.02


def encode_tile(tile: Tile, generation: int, max_error: int, effort: int) -> tuple[bytes, bool]:
    """The payload, and whether it follows the frame before."""
    contest = _Contest(tile, generation, min(max_error, 1 << tile.layout.depth), effort)
    contest.run()
    return contest.best, contest.winner.follows


class _Contest:
    def __init__(self, tile: Tile, generation: int, max_error: int, effort: int) -> None:
        self.tile, self.generation, self.max_error = tile, generation, max_error
        self.thorough = effort >= THOROUGH_EFFORT
        self.effort = min(effort, LARGE_TILE_EFFORT) if tile.samples.size > LARGE_TILE else effort
        self.in_sequence = generation > 1 and tile.layout.memory is not None
        self.earlier = tile.earlier_levels() if self.in_sequence else None
        self.backdrop = choose_backdrop(tile) if generation > 1 else None
        self.kinds: NDArray[np.uint8] | None = None
        self.open_pixels = tile.layout.height * tile.layout.width  # about those outside the kept blocks
        self.best = b""
        self.winner = Plan(Mode.STORED, np.zeros((0, 0), np.bool_))

    def run(self) -> None:
        if self.backdrop and self._keep_blocks(self.backdrop.patch, self.backdrop.source):
            return
        counts = count_values(self.tile)
        levels, _ = choose_levels(counts)
        lasting = lasting_levels(levels, counts, self.earlier) if self.in_sequence else levels
        guides = self.backdrop.patch if self.backdrop else patches()
        drawing = Plan(Mode.MATCHED, lasting, follows=self.earlier is not None, guides=guides, kinds=self.kinds)
        filtering = Plan(Mode.FILTERED, *choose_levels(counts, self.max_error))
        if self._draw(drawing, filtering) or self.thorough or self.max_error or not self.best:
            self._filter(filtering)
        if not self.best or self.tile.samples.size <= SMALL_TILE or (counts > 0).sum() == len(counts):
            self._attempt(Plan(Mode.STORED, levels), limit=8 * self.tile.samples.size + 64)

    def _attempt(self, plan: Plan, drawn_bits: NDArray[np.int32] | None = None, limit: int | None = None) -> bool:
        """Whether it is the best so far."""
        if self.best and drawn_bits is None:
            limit = len(self.best) - 1
        limit = self.tile.samples.size * self.tile.layout.depth // 8 if limit is None else limit
        payload = self.tile.encode(plan, self.generation, self.effort, limit, drawn_bits)
        if os.environ.get("V"): print("   ", plan.mode.name, len(plan.guides), len(plan.copies), plan.kinds is not None and np.bincount(plan.kinds.ravel()), payload and len(payload))
        if not payload or (self.best and len(payload) >= len(self.best)):
            return False
        self.best, self.winner = payload, plan
        return True

    def _keep_blocks(self, patch: NDArray[np.int32], source: int) -> bool:
        """Finds the blocks that the backdrop shows well enough, and returns whether that settles the tile."""
        tile = self.tile
        guide = tile.read(patch[0])
        kinds = tile.kept_blocks(guide, self.max_error)
        kept = kinds == BlockKind.KEPT_BLOCK
        if kept.all() and source == FIRST_EARLIER:
            if self._attempt(replace(self.winner, mode=Mode.UNCHANGED, follows=True), limit=8):
                return True
        if kept.any():
            self.kinds = kinds
            self.open_pixels = min(self.open_pixels, np.count_nonzero(~kept) * BLOCK * BLOCK)
        if kept.any() and self.max_error:  # from here on, the kept blocks are as the decoder will have them
            samples, (height, width, _) = tile.samples.copy(), guide.shape
            inside = kept.repeat(BLOCK, 0).repeat(BLOCK, 1)[:height, :width, None]
            np.copyto(samples[:height, :width], guide, where=inside)
            self.tile = Tile(samples, tile.layout, tile.codebook)
        return False

    def _draw(self, plan: Plan, filtering: Plan) -> bool:
        """Tries the modes that go pixel by pixel, and returns whether filtering the whole tile might beat them."""
        tile = self.tile
        drawn = self.thorough or self.open_pixels <= UNTRIED_PIXELS or matching_may_win(tile.samples, tile.layout.depth)
        varying = [size for size in plan.levels.sum(1).tolist() if size > 1]
        shaded = len(varying) == 1 and varying[0] <= SHADES
        plain, copied = plan, 0.0
        if self.generation > 1 and self.open_pixels:
            copies, copied = find_copies(tile, self.kinds, drawn, self.effort)
            if drawn or copied >= LEAST_COPIED:
                plan = replace(plan, copies=copies)
        if shaded:
            self._attempt(replace(plan, mode=Mode.SHADED))
        if not drawn and copied < LEAST_COPIED:
            return not shaded
        drawn_bits = np.zeros((tile.blocks[0], -(-tile.layout.width // STRETCH)), np.int32)
        self._attempt(plan, drawn_bits, limit=2 * tile.samples.nbytes + 64)
        if self.best and len(plan.copies) and (self.thorough or (tile.codebook and copied < SURE_COPIED)):
            self._attempt(replace(plain, mode=self.winner.mode))
        if not self.best:
            return True
        if self.generation > 1 and self._may_index(len(varying)):
            self._attempt(replace(plan, mode=Mode.INDEXED))
        if self.winner.mode is Mode.SHADED or 8 * len(self.best) <= SETTLED_BITS * self.open_pixels:
            return False
        if self.generation == 1:
            return 8 * len(self.best) > SETTLED_BITS * tile.samples.size
        return self._filter_regions(plan, filtering, drawn_bits)

    def _may_index(self, varying: int) -> bool:
        if self.thorough:
            return True
        if self.in_sequence:
            return 8 * len(self.best) > INDEXED_FRAME_BITS * self.open_pixels
        return varying > 1 and 8 * len(self.best) > INDEXED_BITS * self.open_pixels

    def _filter_regions(self, plan: Plan, filtering: Plan, drawn_bits: NDArray[np.int32]) -> bool:
        """Hands to the filters what they should code better, and returns whether that might be everything."""
        guessed = self.tile.guess_filtered(drawn_bits, REGION_MARGIN) // (self.max_error.bit_length() + 1)
        saved = drawn_bits - guessed
        chosen = _around(np.clip(saved, -4 * REGION_MARGIN, 4 * REGION_MARGIN)) > 9 * REGION_MARGIN
        chosen = (_around(chosen.astype(np.int32)) >= 3) & (saved > 0) | chosen & (drawn_bits > REGION_MARGIN)
        gain = saved[chosen].sum() / 8 - (drawn_bits.sum() / 8 - len(self.best))
        rest = drawn_bits[~chosen].sum()
        mixed = gain > max(LEAST_REGION_BYTES, LEAST_REGION_SHARE * len(self.best)) and not chosen.all()
        if mixed:
            kinds = np.zeros(self.tile.blocks, np.uint8) if self.kinds is None else self.kinds.copy()
            wanted = chosen.repeat(STRETCH // BLOCK, 1)[:, : kinds.shape[1]]
            kinds[wanted & (kinds == BlockKind.DRAWN_BLOCK)] = BlockKind.FILTERED_BLOCK
            self._attempt(replace(plan, levels=filtering.levels, tolerances=filtering.tolerances, kinds=kinds))
        if os.environ.get("V"): print("    guess", guessed.sum() // 8, gain, rest // 8)
        return bool(guessed.sum() < FILTERED_DOUBT * 8 * len(self.best))

    def _filter(self, plan: Plan) -> None:
        backdrop = self.backdrop
        if backdrop and (self.kinds is not None or backdrop.likeness > LEAST_LIKENESS):
            kinds = None if self.kinds is None else np.maximum(self.kinds, np.uint8(BlockKind.FILTERED_BLOCK))
            self._attempt(replace(plan, follows=backdrop.source < FIRST_SHEET, guides=backdrop.patch, kinds=kinds))
            return
        self._attempt(plan)
        if self.generation > 1 and len(periods := find_periods(self.tile.samples)):
            self._attempt(replace(plan, guides=periods))


def _around(values: NDArray[np.int32]) -> NDArray[np.int32]:
    """The sum of each value and its eight neighbours."""
    padded = np.pad(values, 1, "edge")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]

"""Tries the plans that could win on a tile. Each attempt gives up as soon as it is no smaller than the best so far."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nrq.imaging.picture import GifImage
from nrq.methods.lossless import lzw, references, regions
from nrq.methods.lossless.deflated import deflate
from nrq.methods.lossless.levels import SHADES, choose_levels, count_values, lasting_levels
from nrq.methods.lossless.screens import find_periods
from nrq.methods.lossless.trials import UNTRIED_PIXELS, matching_may_win
from nrq.native.lossless import BLOCK, FIRST_EARLIER, FIRST_SHEET, BlockKind, Mode, Plan, Tile, patches

THOROUGH_EFFORT = 7  # from here on, no mode is ruled out by a guess
SMALL_TILE = 1 << 12  # samples, up to which a model may never earn back what it costs to learn
LARGE_TILE, LARGE_TILE_EFFORT = 1_250_000, 6  # past so many samples, more effort would hold off Ctrl-C too long
LEAST_COPIED = 0.03  # the share of the bits from which copies are tried
DRAWING_LIKENESS = 0.25  # below which a sheet serves a drawing as well by copies alone, and sooner
SETTLED_BITS = 0.25  # per sample; filtering hardly ever beats a match this good
POOR_BITS, POOR_FRAME_BITS = 1.0, 0.2  # per pixel of a picture, and per changed pixel of a frame: matching does badly
DEFLATED_BITS = 0.5  # per pixel, from which PNG's coding is probed
DOUBT, POOR_DOUBT = 1.15, 2  # how far too high the guess at the filtered mode's bits may be
FEW_PIXELS = 256  # changed ones, for which copies are not sought
PIXELS_PER_IDLE_BYTE = 2048  # a change that codes in less is not worth another pass over its tile
SURE_LIKENESS = 0.1  # from which filters are not also tried without the backdrop


def encode_tile(
    tile: Tile, generation: int, max_error: int, effort: int, gif_image: GifImage | None = None
) -> tuple[bytes, bool]:
    """The payload, and whether it follows the frame before."""
    contest = _Contest(tile, generation, min(max_error, 1 << tile.layout.depth), effort, gif_image)
    contest.run()
    return contest.best, contest.winner.follows


class _Contest:
    def __init__(self, tile: Tile, generation: int, max_error: int, effort: int, gif_image: GifImage | None) -> None:
        self.given = tile  # keeping blocks may change `self.tile`
        self.gif_image = gif_image if generation > 1 else None
        self.tile, self.generation, self.max_error = tile, generation, max_error
        self.thorough = effort >= THOROUGH_EFFORT
        self.effort = min(effort, LARGE_TILE_EFFORT) if tile.samples.size > LARGE_TILE else effort
        self.in_sequence = generation > 1 and tile.layout.memory is not None
        self.backdrop = references.choose_backdrop(tile) if generation > 1 else None
        self.kinds: NDArray[np.uint8] | None = None
        self.pixels = self.open_pixels = tile.layout.height * tile.layout.width  # all, and those not kept
        self.best, self.winner = b"", Plan(Mode.STORED, np.zeros((0, 0), np.bool_))

    def run(self) -> None:
        guides, backdrop = patches(), self.backdrop
        if backdrop and (backdrop.source < FIRST_SHEET or backdrop.likeness > DRAWING_LIKENESS or self.max_error):
            guides = backdrop.patch
            self._keep_blocks(backdrop)
            unchanged = replace(self.winner, mode=Mode.UNCHANGED, follows=True)
            if not self.open_pixels and backdrop.source == FIRST_EARLIER and self._attempt(unchanged, limit=8):
                return
        counts = count_values(self.tile)
        levels, _ = choose_levels(counts)
        earlier = self.tile.earlier_levels() if self.in_sequence else None
        lasting = lasting_levels(levels, counts, earlier) if self.in_sequence else levels
        drawing = Plan(Mode.MATCHED, lasting, follows=earlier is not None, guides=guides, kinds=self.kinds)
        filtering = Plan(Mode.FILTERED, *choose_levels(counts, self.max_error))
        if self._draw(drawing, filtering) or self.thorough or self.max_error or not self.best:
            self._filter(filtering)
        if not self.best or self.tile.samples.size <= SMALL_TILE or np.count_nonzero(counts) == len(counts):
            self._attempt(Plan(Mode.STORED, levels), limit=8 * self.tile.samples.size + 64)
        self._try_phrases()
        if self.generation > 1 and 8 * len(self.best) > DEFLATED_BITS * self.pixels:
            self._deflate()

    def _try_phrases(self) -> None:
        """Once, and only if there is hope."""
        image, self.gif_image = self.gif_image, None
        if not image or len(self.best) <= lzw.least_size(image):
            return
        if coded := lzw.encode(self.given, image, self.max_error, len(self.best) - 1):
            self.best, follows = coded
            self.winner = replace(self.winner, mode=Mode.LZW, follows=follows)

    def _stays_still(self) -> bool:
        """Whether blocks are kept that coding anew would change."""
        return self.max_error > 0 and self.kinds is not None

    def _deflate(self) -> None:
        if payload := deflate(self.tile.samples, self.tile.layout.depth, len(self.best)):
            self.best, self.winner = payload, replace(self.winner, mode=Mode.DEFLATED, follows=False)

    def _attempt(self, plan: Plan, drawn_bits: NDArray[np.int32] | None = None, limit: int = 0) -> bool:
        """Whether it is the best so far. The first is held to `limit` bytes, or to the size of the samples."""
        limit = len(self.best) - 1 if self.best else limit or self.tile.samples.size * self.tile.layout.depth // 8
        payload = self.tile.encode(plan, self.generation, self.effort, limit, drawn_bits)
        if payload:
            self.best, self.winner = payload, plan
        return bool(payload)

    def _keep_blocks(self, backdrop: references.Backdrop) -> None:
        """Finds the blocks that the backdrop shows well enough. The tile then has them as the decoder will."""
        tile = self.tile
        guide = tile.read(backdrop.patch[0])
        kinds = tile.kept_blocks(guide, self.max_error)
        kept = kinds == BlockKind.KEPT_BLOCK
        if not kept.any():
            return
        self.kinds = kinds
        self.open_pixels = min(self.pixels, int(np.count_nonzero(~kept)) * BLOCK * BLOCK)
        if self.max_error:
            samples, (height, width, _) = tile.samples.copy(), guide.shape
            inside = kept.repeat(BLOCK, 0).repeat(BLOCK, 1)[:height, :width, None]
            np.copyto(samples[:height, :width], guide, where=inside)
            self.tile = Tile(samples, tile.layout, tile.codebook)

    def _draw(self, plain: Plan, filtering: Plan) -> bool:
        """Tries the modes that go pixel by pixel, and returns whether filtering the whole tile might beat them."""
        tile, plan, copied = self.tile, plain, 0.0
        drawn = self.thorough or self.open_pixels <= UNTRIED_PIXELS or matching_may_win(tile.samples, tile.layout.depth)
        varying = [size for size in plain.levels.sum(1).tolist() if size > 1]
        few_shades = len(varying) == 1 and varying[0] <= SHADES
        if self.generation > 1 and self.open_pixels > (0 if self.kinds is None else FEW_PIXELS):
            may_be_scan = few_shades and self.kinds is None and not self.thorough
            copies, copied = references.find_copies(tile, self.kinds, drawn, self.effort, may_be_scan)
            plan = replace(plain, copies=copies) if self.thorough or copied >= LEAST_COPIED else plain
        if few_shades:
            self._attempt(replace(plan, mode=Mode.SHADED))
            if len(plan.guides) and self.open_pixels:  # there a guide takes the place of the neighbours
                self._attempt(replace(plain, mode=Mode.SHADED, guides=patches(), kinds=None))
        if not drawn and copied < LEAST_COPIED:
            return not self.best
        drawn_bits = regions.empty_map(tile)
        self._attempt(plan, drawn_bits)
        if not self.best:
            return True
        if len(plan.copies) and (self.thorough or self.pixels <= UNTRIED_PIXELS):
            self._attempt(replace(plain, mode=self.winner.mode))
        shaded = self.winner.mode is Mode.SHADED
        if self.generation == 1:
            return not shaded and 8 * len(self.best) > SETTLED_BITS * tile.samples.size
        if self.kinds is not None and len(self.best) < self.pixels // PIXELS_PER_IDLE_BYTE:
            return False
        poor = 8 * len(self.best) > POOR_BITS * self.pixels
        self._index(plan, poor, colourful=len(varying) > 1)
        return not shaded and self._filter_regions(plan, filtering, drawn_bits, POOR_DOUBT if poor else DOUBT)

    def _index(self, plan: Plan, poor: bool, colourful: bool) -> None:
        """The indexed mode is slow, so it is kept for what matching codes badly."""
        if poor and not len(plan.guides) and len(periods := find_periods(self.tile.samples)):
            guided = replace(plan, guides=periods, copies=patches())
            if self._attempt(replace(guided, mode=Mode.INDEXED)) or self._attempt(guided):
                return
        animated = self.in_sequence and colourful and 8 * len(self.best) > POOR_FRAME_BITS * self.open_pixels
        if self.thorough or animated or (poor and (colourful or self.in_sequence)):
            self._try_phrases()  # which is quicker, and where it wins lets this attempt give up early
            self._attempt(replace(plan, mode=Mode.INDEXED))

    def _filter_regions(self, plan: Plan, filtering: Plan, drawn_bits: NDArray[np.int32], doubt: float) -> bool:
        """Hands to the filters what they should code better, and returns whether that might be everything."""
        size = len(self.best)
        if 8 * size <= SETTLED_BITS * self.open_pixels:
            return False
        guessed = regions.guess_filtered(self.tile, filtering, drawn_bits)
        kinds = regions.choose_kinds(self.tile, self.kinds, drawn_bits, guessed, size)
        if kinds is not None:
            self._attempt(replace(plan, levels=filtering.levels, tolerances=filtering.tolerances, kinds=kinds))
        return self.pixels <= UNTRIED_PIXELS or bool(guessed.sum() < doubt * 8 * len(self.best))

    def _filter(self, plan: Plan) -> None:
        backdrop = self.backdrop
        if backdrop and (self.kinds is not None or backdrop.likeness > references.LEAST_LIKENESS):
            kinds = None if self.kinds is None else np.maximum(self.kinds, np.uint8(BlockKind.FILTERED_BLOCK))
            self._attempt(replace(plan, follows=backdrop.source < FIRST_SHEET, guides=backdrop.patch, kinds=kinds))
            if backdrop.likeness > SURE_LIKENESS or self._stays_still():
                return
        self._attempt(plan)

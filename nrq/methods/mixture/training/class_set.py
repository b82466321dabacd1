"""What training remembers of the classes of one shape, and their refit."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from nrq.methods.mixture.banks import Shape
from nrq.methods.mixture.training import classes, selectors
from nrq.native.mixture.constants import DIRECTIONS, FEATURES
from nrq.stages import gaussian_classes as gaussian
from nrq.stages.gaussian_classes import Floats

NOTES_AT_ONCE = 8000
MOST_NOTES_FOR_ODDS = 60_000
MOST_NOTES_FOR_HINTS = 20_000
FEWEST_NOTES = 50
STARVED_SHARE = 0.06  # of the mean number of blocks
FEWEST_TO_SPLIT = 300
MOST_LEVELS_AS_COST = 8  # a block's first levels stand for its cost, up to this sum

LOG_UNITS_PER_OCTAVE = 64  # of a note's step and energy
ENERGY_FLOOR = 5  # in squared steps, so that a flat block does not weigh without bound
ENERGY_FLOOR_PER_COEFFICIENT = 0.1
REDUCTION_PRIOR_BLOCKS = 30  # gives a rare class a say in the reduction that all share

# The ridge on a border's covariance: shares of its lower-quartile and largest eigenvalues, and a least value.
RIDGE_OF_QUARTILE, RIDGE_OF_LARGEST, LEAST_RIDGE = 0.05, 1e-6, 1e-12
ROTATION_ONE = 128
SCAN_FIELD_BITS = 5  # an entry of a scan is band, row, column: formats/mixture.md
SCAN_FIELD_MASK = (1 << SCAN_FIELD_BITS) - 1
TAIL_TIE_BREAK = 1e-6  # keeps frequencies without energy in the order that they started with
TAIL_BLUR = 0.5  # a standard deviation, in frequencies

# How much of a block of earlier rounds counts towards keeping the selectors as they are.
SELECTOR_INERTIA, SETTLING_SELECTOR_INERTIA = 0.15, 0.7
SEED_SHARE_OF_TRUST = 0.25


class PriorBlocks(NamedTuple):
    """How many blocks the starting codebook counts for, in each fit."""

    covariance: int
    tail_energy: int
    selectors: int


FROM_SCRATCH = PriorBlocks(covariance=250, tail_energy=20, selectors=1500)
ADAPTING = PriorBlocks(covariance=400, tail_energy=100, selectors=3000)


class SetTrainer:
    def __init__(self, shape: Shape, start: classes.ArraySet, adapting: bool) -> None:
        self._shape, self._start = shape, start
        self._prior_blocks = ADAPTING if adapting else FROM_SCRATCH
        count, size = len(start["gain"]), shape.head + shape.border
        self.arrays = dict(start)
        self.odds = {name: selectors.real_odds(start[name], start[f"{name}_bias"]) for name in ("odds", "hint")}
        self.sums: dict[str, NDArray[Any]] = {
            "moments": np.zeros((count, size, size), np.float32),
            "blocks": np.zeros(count),
            "directions": np.zeros((count, DIRECTIONS)),
            "tail_energy": np.zeros((count, *shape.coded)),
        }
        self._waiting: list[NDArray[Any]] = []
        self._sample: list[NDArray[Any]] = []  # every `_spacing`-th note of this round
        self._spacing, self._blocks_before = 1, -1.0

    def add(self, notes: NDArray[Any], tail_energy: NDArray[Any]) -> None:
        if self._blocks_before < 0:
            self._blocks_before = float(self.sums["blocks"].sum())
        self.sums["tail_energy"] += tail_energy
        self._waiting.append(notes)
        if sum(map(len, self._waiting)) >= NOTES_AT_ONCE:
            self._absorb()

    def _absorb(self) -> None:
        if not self._waiting:
            return
        notes, self._waiting = np.concatenate(self._waiting), []
        self._add_to_sums(notes)
        self._sample.append(notes[:: self._spacing].copy())
        if sum(map(len, self._sample)) > MOST_NOTES_FOR_ODDS:
            self._sample, self._spacing = [np.concatenate(self._sample)[::2].copy()], 2 * self._spacing

    def _add_to_sums(self, notes: NDArray[Any]) -> None:
        # The bits that a block costs grow only as the log of its energy, so a few strong edges must not own a class.
        energy = 2 ** (notes["log_energy"] / LOG_UNITS_PER_OCTAVE)
        energy = energy + ENERGY_FLOOR + ENERGY_FLOOR_PER_COEFFICIENT * self._shape.head
        weights = (2 ** (-notes["step"] / LOG_UNITS_PER_OCTAVE) / np.sqrt(energy)).astype(np.float32)
        self.sums["blocks"] += gaussian.add_moments(
            self.sums["moments"], notes["block"] * weights[:, None], notes["label"]
        )
        np.add.at(self.sums["directions"], notes["label"], _directions(notes))

    def _split_for_starved(self, notes: NDArray[Any]) -> None:
        """As in LBG design, a class that is hardly ever chosen takes over half the blocks of the costliest one."""
        blocks, labels = self.sums["blocks"], notes["label"]
        for starved in np.flatnonzero(blocks < STARVED_SHARE * blocks.mean()):
            costliest = np.bincount(labels, notes["first_levels"].clip(0, MOST_LEVELS_AS_COST)).argmax()
            members = np.flatnonzero(labels == costliest)
            if len(members) < FEWEST_TO_SPLIT:
                return
            features = _directions(notes[members])
            features -= features.mean(1, keepdims=True)
            leaning = (features - features.mean(0)) @ np.linalg.eigh(np.cov(features.T))[1][:, -1]
            labels[members[leaning > 0]] = starved
            for name, total in self.sums.items():
                if name == "tail_energy":  # the notes do not hold it, so it cannot be summed again
                    total[starved] = total[costliest] = total[costliest] / 2
                else:
                    total[starved] = total[costliest] = 0
            for odds in self.odds.values():
                odds[starved] = odds[costliest]
            self._add_to_sums(notes[members])

    def refit(self, settling: bool, memory: float, compact: bool) -> None:
        self._absorb()
        notes = np.concatenate(self._sample)
        if len(notes) >= FEWEST_NOTES and self.sums["moments"].any():
            if not settling:
                self._split_for_starved(notes)
            covariances = self._covariances()
            if not settling:
                weights = self.sums["blocks"] + REDUCTION_PRIOR_BLOCKS
                self.arrays["reduction"] = classes.fit_reduction(self._shape, covariances, weights)
            blocks = self.sums["blocks"] + self._prior_blocks.covariance if compact else None
            self.arrays |= classes.fit_classes(
                self._shape, covariances, self.arrays["reduction"], self._tail_energy(), blocks
            )
            self._refit_selectors(notes, settling)
        self._sample, self._spacing, self._blocks_before = [], 1, -1.0
        for total in self.sums.values():
            total *= memory

    def signatures(self) -> NDArray[np.int16]:
        return selectors.signatures(self._shape, self.sums["directions"] / (self.sums["blocks"][:, None] + 1))

    def _covariances(self) -> Floats:
        """Each class's own moments, with those of a few blocks like the ones it started with."""
        head, blocks, moments = self._shape.head, self.sums["blocks"], self.sums["moments"].astype(np.float64)
        border = moments[:, head:, head:].sum(0) / blocks.sum()
        spectrum = np.linalg.eigvalsh(border)
        ridge = RIDGE_OF_QUARTILE * spectrum[len(spectrum) // 4] + RIDGE_OF_LARGEST * spectrum[-1] + LEAST_RIDGE
        floor = ridge * np.eye(len(border))
        predictors, axes = classes.real_predictors(self._shape, self._start), self._start["rotation"] / ROTATION_ONE
        left = gaussian.residual_covariances(moments, classes.real_predictors(self._shape, self.arrays))
        variances = np.linalg.eigvalsh(left).sum(0)[::-1].clip(0) / blocks.sum()
        prior = gaussian.joint_covariances(predictors, axes.swapaxes(1, 2) * variances @ axes, border + floor)
        trust = self._prior_blocks.covariance
        covariances: Floats = (moments + trust * prior) / (blocks + trust)[:, None, None]
        covariances[:, head:, head:] += floor
        return covariances

    def _tail_energy(self) -> Floats:
        """Smoothed over frequency, and filled in from the order that the scans started with."""
        energy, blocks, scans = self.sums["tail_energy"], self.sums["blocks"], self._start["scan"][:-1]
        usual = np.sort(energy.sum(0), axis=None)[::-1] / blocks.sum()
        usual += TAIL_TIE_BREAK / np.arange(1, scans.shape[1] + 1)
        rows, columns = scans >> SCAN_FIELD_BITS & SCAN_FIELD_MASK, scans & SCAN_FIELD_MASK
        prior = np.zeros_like(energy)
        prior[np.arange(len(scans))[:, None], rows, columns] = usual
        smooth: Floats = gaussian_filter(energy, (0, TAIL_BLUR, TAIL_BLUR)) + self._prior_blocks.tail_energy * prior
        return smooth

    def _refit_selectors(self, notes: NDArray[Any], settling: bool) -> None:
        inertia = SETTLING_SELECTOR_INERTIA if settling else SELECTOR_INERTIA
        trust = self._prior_blocks.selectors + inertia * self._blocks_before / self._spacing
        for name, most in (("odds", MOST_NOTES_FOR_ODDS), ("hint", MOST_NOTES_FOR_HINTS)):
            spacing = -(-len(notes) // most)
            fitted = selectors.refit_odds(self._shape, notes[::spacing], self.odds[name], trust / spacing)
            self.odds[name], self.arrays[name], self.arrays[f"{name}_bias"] = fitted
        self.arrays |= selectors.refit_seeds(notes, self.arrays, SEED_SHARE_OF_TRUST * trust)


def _directions(notes: NDArray[Any]) -> Floats:
    return notes["features"][:, 0, FEATURES : FEATURES + DIRECTIONS].astype(np.float64)

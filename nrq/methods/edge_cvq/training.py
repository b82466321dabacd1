"""Codebook design: LBG within each class as published, and Lloyd iterations through the encoder otherwise."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.methods.edge_cvq import adaptive
from nrq.methods.edge_cvq.classifier import EDGE_KINDS, Kind, classify
from nrq.methods.edge_cvq.mosaic import CELL_SIDE
from nrq.methods.edge_cvq.published import PAPER_THRESHOLD, whole_pixels
from nrq.methods.edge_cvq.settings import Settings
from nrq.methods.protocol import Arrays, Layout, Samples, Training
from nrq.native import edge_cvq as kernels
from nrq.stages import blocks, vq

MOST_PIXELS = 40 << 20  # kept in memory, as patches
PATCH_SIDE = 256
MOST_VECTORS_PER_CODEWORD = 100

FIRST_SIZE = 32
FIRST_STEP = 16
ROUNDS_PER_SIZE = 4
FINAL_ROUNDS = 30
PATCHES_PER_ROUND = 64
QUALITIES = (20, 80)
NOISE_SIDE = 96
NOISE_DEVIATION = 30
MEMORY = 0.8  # what a round's statistics still weigh in the next
PREDICTOR_INERTIA = 200.0

Floats = NDArray[np.float64]
Patch = NDArray[np.uint8]


def train_published(training: Training[Settings]) -> Arrays:
    size = training.settings.size(paper=True)
    classes = _edge_blocks(_patches(training), size, np.random.default_rng(training.seed))
    codewords = []
    for design in training.map(partial(vq.lbg, size=size), classes):
        codewords.append(whole_pixels(design.codewords))
        training.progress(len(codewords), len(classes))
    return {"codewords": np.stack(codewords)}


def train_adaptive(training: Training[Settings]) -> Arrays:
    """Each round codes fresh patches at random qualities, and moves predictors and codewords to fit what chose them."""
    patches, size = _patches(training), training.settings.size(paper=False)
    rounds = ROUNDS_PER_SIZE * (size // FIRST_SIZE).bit_length() + FINAL_ROUNDS
    state = dict(training.checkpoint.load() or {})
    done = int(state.pop("done", 0))
    design = Design(**state) if state else _first_design(patches, np.random.default_rng(training.seed))
    for number in range(done, rounds):
        random = np.random.default_rng([training.seed, number])
        if number and number % ROUNDS_PER_SIZE == 0 and design.codewords.shape[1] < size:
            design.split(random)
        drawn = [patches[index] for index in random.integers(len(patches), size=PATCHES_PER_ROUND)]
        # Photographs alone leave the finest detail out of every codeword, and then no number of stages can code it.
        drawn.append(whole_pixels(random.normal(128, NOISE_DEVIATION, (NOISE_SIDE, NOISE_SIDE))))
        observed = training.map(partial(_observe, design.book()), [_varied(patch, random) for patch in drawn])
        cells, targets, steps = map(np.concatenate, zip(*observed, strict=True))
        for place, kind in enumerate(EDGE_KINDS):
            chosen = cells["kind"] == kind
            design.fit(place, cells[chosen], targets[chosen], steps[chosen])
        training.checkpoint.save({**vars(design), "done": np.array(number + 1)})
        training.progress(number + 1, rounds)
    book = design.book()
    return {"predictors": book.predictors, "codewords": book.codewords, "counts": book.counts}


@dataclass
class Design:
    """An adaptive.Book in floats, with a weight of 1 as 1 and codewords in steps."""

    predictors: Floats
    codewords: Floats
    counts: Floats

    def book(self) -> adaptive.Book:
        # Rounding the running sums keeps each pixel's weights summing to one.
        running = np.rint(self.predictors.cumsum(axis=2) * kernels.WEIGHT_ONE)
        predictors = np.diff(running, axis=2, prepend=0).clip(-adaptive.MOST_WEIGHT, adaptive.MOST_WEIGHT)
        codewords = np.rint(self.codewords * kernels.CODEWORD_ONE).clip(-127, 127)
        counts = np.rint(self.counts).clip(0, np.iinfo(np.uint16).max)
        return adaptive.Book(predictors.astype(np.int16), codewords.astype(np.int8), counts.astype(np.uint16))

    def split(self, random: np.random.Generator) -> None:
        nudges = random.normal(0, 0.15, self.codewords.shape)
        self.codewords = np.concatenate([self.codewords + nudges, self.codewords - nudges], axis=1)
        self.counts = np.tile(self.counts / 2, 2)

    def fit(self, place: int, cells: NDArray[Any], targets: Floats, steps: Floats) -> None:
        """One class's predictor by least squares, then its codewords as running centroids."""
        predictor, codewords, counts = self.predictors[place], self.codewords[place], self.counts[place]
        block, stage = np.nonzero(np.arange(kernels.MOST_STAGES) < cells["stages"][:, None])
        addresses = cells["addresses"][block, stage]
        scales = (steps[block] * 2.0 ** cells["gains"][block, stage])[:, None]
        added, first = scales * codewords[addresses], stage == 0

        # Without their mean the borders leave the weights' sums as they are.
        borders = (cells["border"] - cells["border"].mean(axis=1, keepdims=True)) / scales[first]
        errors = (targets - cells["border"] @ predictor.T - added[first]) / scales[first]
        gram = borders.T @ borders + PREDICTOR_INERTIA * np.eye(kernels.BORDER)
        predictor += np.linalg.solve(gram, borders.T @ errors).T

        running = added.cumsum(axis=0)
        added_so_far = running - (running - added)[first][block]
        errors = ((targets - cells["border"] @ predictor.T)[block] - added_so_far) / scales
        counts *= MEMORY
        np.add.at(counts, (cells["contexts"][block, stage], addresses), 1)
        sums = np.stack([np.bincount(addresses, column, len(codewords)) for column in errors.T], axis=1)
        codewords += sums / np.maximum(counts.sum(axis=0), 1)[:, None]

        # In order of energy, an address's first bits can adapt to a picture's texture.
        order = np.argsort(np.square(codewords).sum(axis=1), kind="stable")
        self.codewords[place], self.counts[place] = codewords[order], counts[:, order]


def _first_design(patches: list[Patch], random: np.random.Generator) -> Design:
    """Each class starts by carrying its border along its edge, with the shapes that the classifier gives it."""
    y, x = np.indices((CELL_SIDE, CELL_SIDE)).reshape(2, -1)
    left, above, corner = 0, CELL_SIDE, kernels.BORDER - 1
    sources = {
        Kind.VERTICAL: above + x,
        Kind.HORIZONTAL: left + y,
        Kind.DIAGONAL_45: above + x + y + 1,
        Kind.DIAGONAL_135: np.select([x > y, x < y], [above + x - y - 1, left + y - x - 1], corner),
    }
    shapes = [vectors - vectors.mean(axis=1, keepdims=True) for vectors in _edge_blocks(patches, FIRST_SIZE, random)]
    codewords = np.array([vq.lbg(vectors / FIRST_STEP, FIRST_SIZE).codewords for vectors in shapes], np.float64)
    codewords += random.normal(0, 0.5, (len(EDGE_KINDS), FIRST_SIZE, 1))
    counts = np.zeros((len(EDGE_KINDS), kernels.ADDRESS_CONTEXTS, FIRST_SIZE))
    return Design(np.eye(kernels.BORDER)[[sources[kind] for kind in EDGE_KINDS]], codewords, counts)


def _varied(patch: Patch, random: np.random.Generator) -> tuple[Patch, int]:
    """The patch off its grid, turned, mirrored or negated, and a step to code it with."""
    top, left = random.integers(np.minimum(patch.shape, CELL_SIDE))
    turned = np.rot90(patch[top:, left:], int(random.integers(4)))[:: random.choice([1, -1])]
    return ~turned if random.integers(2) else turned, adaptive.step_of(random.uniform(*QUALITIES))


def _observe(book: adaptive.Book, job: tuple[Patch, int]) -> tuple[NDArray[Any], Patch, Floats]:
    """Of each edge block that the encoder makes of a patch: its cell, its pixels and the step."""
    patch, step = job
    cells = adaptive.encode(patch.astype(np.float32), step, book, smoothing=False)[1].cells.ravel()
    edges = cells["kind"] != Kind.LOW_ACTIVITY
    return cells[edges], blocks.split(patch, CELL_SIDE)[edges], np.full(edges.sum(), step / kernels.STEP_ONE)


def _edge_blocks(patches: list[Patch], size: int, random: np.random.Generator) -> list[NDArray[np.float32]]:
    """For each class, a sample of the high-activity blocks that is enough for `size` codewords."""
    cut = (blocks.split(patch, CELL_SIDE) for patch in patches)
    vectors = np.concatenate([cells[cells.var(axis=1) > PAPER_THRESHOLD] for cells in cut])
    kinds = classify(vectors)
    most = size * MOST_VECTORS_PER_CODEWORD
    return [random.permutation(vectors[kinds == kind])[:most].astype(np.float32) for kind in EDGE_KINDS]


def _patches(training: Training[Settings]) -> list[Patch]:
    share = max(1, MOST_PIXELS // PATCH_SIDE**2 // len(training.pictures))
    cut = training.map(partial(_patches_of, share=share, seed=training.seed), training.pictures)
    return [patch for patches in cut for patch in patches]


def _patches_of(picture: Callable[[], tuple[Samples, Layout]], share: int, seed: int) -> list[Patch]:
    pixels = whole_pixels(picture()[0])
    places = np.random.default_rng(seed).permutation(blocks.rectangles(pixels.shape, PATCH_SIDE))
    largest_first = places[np.argsort(-places[:, 2] * places[:, 3], kind="stable")]
    return [pixels[y : y + height, x : x + width].copy() for x, y, width, height, _ in largest_first[:share]]

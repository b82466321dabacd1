"""Edge-classified VQ with predictive noiseless coding (Lee and Chen 1997; formats/edge-cvq.md).

plane -> 16/8/4 quadtree -+- low activity -> mean -------------+-> predict from the border -> entropy code
                          +- high activity -> class -> address +                               decoder: -> smooth

The codebook says which form a payload has: the published one, or the range-coded one.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from nrq.errors import CodebookError, OptionError
from nrq.methods.edge_cvq import adaptive, published
from nrq.methods.edge_cvq.classifier import EDGE_KINDS, Kind
from nrq.methods.edge_cvq.mosaic import CELL_SIDE, Mosaic
from nrq.methods.edge_cvq.settings import SIZES, Settings
from nrq.methods.protocol import Account, Arrays, Coded, Job, Layout, Samples, Takes, TileEncoder, Training, Traits
from nrq.native import edge_cvq as kernels

Book = published.Book | adaptive.Book


class EdgeCvq:
    traits = Traits(
        Takes.PLANE, tile_side=768, options=frozenset({"quality", "paper", "codebook"}), quality_range=(-20, 110)
    )

    def default_settings(self, paper: bool) -> Settings:
        return Settings()

    def builtin_codebook(self, settings: Settings, paper: bool) -> str:
        if not paper and (settings.means, settings.addresses) != (Settings.means, Settings.addresses):
            raise OptionError("settings means and addresses apply only with --paper")
        return f"edge-cvq-paper-{settings.size(paper)}" if paper else "edge-cvq"

    def load(self, arrays: Arrays) -> Book:
        classes, pixels = len(EDGE_KINDS), CELL_SIDE**2
        size = next((size for size in SIZES if np.shape(arrays.get("codewords", ())) == (classes, size, pixels)), None)
        if size is None:
            raise CodebookError("an edge-cvq codebook needs four classes of 64, 128, 256, 512 or 1024 codewords")
        if "predictors" not in arrays:
            return published.Book(_array(arrays, "codewords", np.uint8, (classes, size, pixels)))
        predictors = _array(arrays, "predictors", np.int16, (classes, pixels, kernels.BORDER))
        if np.abs(predictors, dtype=np.int32).max() > adaptive.MOST_WEIGHT:
            raise CodebookError("a predictor of this edge-cvq codebook has a weight that is out of range")
        codewords = _array(arrays, "codewords", np.int8, (classes, size, pixels))
        counts = _array(arrays, "counts", np.uint16, (classes, kernels.ADDRESS_CONTEXTS, size))
        return adaptive.Book(predictors, codewords, counts)

    def train(self, training: Training[Settings]) -> Arrays:
        from nrq.methods.edge_cvq.training import train_adaptive, train_published

        return train_published(training) if training.paper else train_adaptive(training)

    def encoder(self, samples: Samples, layout: Layout, job: Job[Settings, Book]) -> TileEncoder:
        book, settings = _suited_book(job), job.settings

        def encode(quality: float, draft: bool = False) -> Coded:
            if isinstance(book, published.Book):
                payload, mosaic = published.encode(samples, published.threshold_of(quality), book, settings)
                return Coded(payload, mosaic.picture)
            payload, parsed = adaptive.encode(samples, adaptive.step_of(quality), book, settings.smoothing)
            return Coded(payload, parsed.mosaic.picture)

        return encode

    def decode(self, payload: bytes, layout: Layout, model: Book | None) -> Samples:
        return _decode(payload, layout, model)[0].picture()

    def account(self, payload: bytes, layout: Layout, model: Book | None) -> Account:
        mosaic, bits = _decode(payload, layout, model)
        rectangles = mosaic.rectangles()
        edges = int(np.count_nonzero(rectangles[:, 4] != Kind.LOW_ACTIVITY))
        details = {"low_activity_blocks": len(rectangles) - edges, "edge_blocks": edges}
        if isinstance(model, published.Book):
            details["paper_bits"] = sum(bits[part] for part in kernels.PARTS)
        return Account(bits, rectangles, details)


def _decode(payload: bytes, layout: Layout, model: Book | None) -> tuple[Mosaic, dict[str, int]]:
    book, shape = _present(model), (layout.height, layout.width)
    if isinstance(book, published.Book):
        return published.decode(payload, shape, book)
    return adaptive.decode(payload, shape, book)


def _present(book: Book | None) -> Book:
    if book is None:
        raise CodebookError("edge-cvq needs a codebook")
    return book


def _suited_book(job: Job[Settings, Book]) -> Book:
    book = _present(job.model)
    settings = job.settings
    if job.paper != isinstance(book, published.Book):
        advice = "without --paper: leave that flag out" if job.paper else "with --paper: add that flag"
        raise CodebookError(f"the codebook was trained {advice}")
    if settings.codewords not in (0, book.size):
        raise OptionError(f"the codebook has {book.size} codewords a class: train one to have {settings.codewords}")
    return book


def _array(arrays: Arrays, name: str, dtype: DTypeLike, shape: tuple[int, ...]) -> NDArray[Any]:
    if name not in arrays or arrays[name].dtype != dtype or arrays[name].shape != shape:
        raise CodebookError(f"an edge-cvq codebook needs {name} of type {np.dtype(dtype)} and shape {shape}")
    return np.ascontiguousarray(arrays[name])


METHOD = EdgeCvq()

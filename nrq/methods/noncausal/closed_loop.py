"""The codecs at their best: rate-distortion decisions through the synthesis filter, range coding and restoration."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nrq.errors import FormatError
from nrq.methods.noncausal import predictor as predictors
from nrq.methods.noncausal.predictor import FIXED, Predictor
from nrq.methods.noncausal.recipe import Recipe
from nrq.methods.protocol import Account
from nrq.native.cascade import CELL_SIDE
from nrq.native.range_coder import COST_OF_BIT
from nrq.stages import blocks
from nrq.stages.bit_strings import BitReader, BitWriter
from nrq.stages.closed_loop import means as leaf_means
from nrq.stages.closed_loop import restoration
from nrq.stages.closed_loop.cascade import Cascade
from nrq.stages.closed_loop.codebook import Codebook
from nrq.stages.closed_loop.means import Means
from nrq.stages.closed_loop.views import Views, views
from nrq.stages.gmrf.regressors import Plane
from nrq.stages.range_coding import RangeDecoder, RangeEncoder

_SCALE_BITS = 11
_SCALES_PER_OCTAVE = 128
_COARSEST_STEP = 256.0  # at scale 0
_SCALE_AT_QUALITY_0 = 768
_SCALES_PER_QUALITY = 7.5


@dataclass(frozen=True)
class Header:
    mean: float
    scale: int
    most_stages: int
    quadtree: bool
    restore: bool
    predictor: Predictor

    @property
    def step(self) -> np.float32:
        """The grey levels in a codeword's unit."""
        return np.float32(_COARSEST_STEP * 2 ** (-self.scale / _SCALES_PER_OCTAVE))

    def to_bytes(self) -> bytes:
        writer = BitWriter()
        writer.fixed(1, 1)
        predictors.write_mean(writer, self.mean)
        writer.fixed(self.scale, _SCALE_BITS)
        writer.fixed(self.most_stages - 1, 5)
        writer.fixed([self.quadtree, self.restore], 1)
        fixed = next((order for order, predictor in FIXED.items() if predictor == self.predictor), 0)
        writer.fixed(fixed, 2)
        if not fixed:
            self.predictor.write(writer)
        return writer.finish()


@dataclass(frozen=True, eq=False)
class Encoding:
    payload: bytes
    cascade: Cascade
    views: Views
    original: Plane  # this and the next are padded, less the mean, and in codeword units
    synthesised: Plane


def scale_of(quality: float) -> int:
    return _SCALE_AT_QUALITY_0 + round(_SCALES_PER_QUALITY * quality)


def fitted(plane: Plane, recipe: Recipe) -> Header:
    """For quality 0."""
    mean = predictors.global_mean(plane)
    predictor = predictors.fit(blocks.pad(plane, CELL_SIDE) - np.float32(mean), recipe.prediction)
    return Header(mean, scale_of(0), recipe.most_stages, recipe.quadtree, recipe.restore, predictor)


def encode(plane: Plane, header: Header, codebook: Codebook, record: bool = False) -> Encoding:
    original = (blocks.pad(plane, CELL_SIDE) - np.float32(header.mean)) / header.step
    regressors = header.predictor.regressors(original.shape)
    encoder = RangeEncoder()
    errors = regressors.whiten(original)
    means = leaf_means.choose(errors) if header.quadtree else None
    if means:
        means.write(encoder)
    cascade, seen = _cascade(header, means, plane.shape, codebook), _views(header.predictor, original.shape, codebook)
    synthesised = cascade.encode(encoder, original, errors, regressors, seen, record)
    return Encoding(header.to_bytes() + encoder.finish(), cascade, seen, original, synthesised)


def decode(payload: bytes, shape: tuple[int, int], codebook: Codebook) -> Plane:
    header, decoder, cascade = _open(payload, shape, codebook)
    cascade.decode(decoder, counting=False)
    regressors = header.predictor.regressors(blocks.padded_shape(shape, CELL_SIDE))
    return finished(cascade.synthesise(regressors), header, shape, codebook)


def finished(plane: Plane, header: Header, shape: tuple[int, ...], codebook: Codebook) -> Plane:
    """Turns a synthesised plane into the picture, in place."""
    if header.restore:
        restoration.restore(plane, codebook.restoration)
    plane *= header.step
    plane += np.float32(header.mean)
    return plane[: shape[0], : shape[1]]


def account(payload: bytes, shape: tuple[int, int], codebook: Codebook) -> Account:
    """The blocks are the cells, labelled with their number of stages."""
    header, decoder, cascade = _open(payload, shape, codebook)
    selector_cost = cascade.decode(decoder, counting=True)
    decoder.charge("indices")
    bits = decoder.bits()
    selectors = min(selector_cost // COST_OF_BIT, bits["indices"])
    bits = {"header": 8 * len(payload) - sum(bits.values()), **bits, "selectors": selectors}
    bits["indices"] -= selectors
    cells = blocks.rectangles(shape, CELL_SIDE, cascade.stages)
    details = {
        **header.predictor.details(),
        "mean": header.mean,
        "step": round(float(header.step), 4),
        "paper_bits": bits["indices"] + bits["selectors"],
    }
    return Account(bits, cells, details)


def _open(payload: bytes, shape: tuple[int, int], codebook: Codebook) -> tuple[Header, RangeDecoder, Cascade]:
    """Reads all that comes before the cells."""
    header, length = _read_header(payload)
    decoder = RangeDecoder(payload[length:])
    means = leaf_means.read(decoder, blocks.padded_shape(shape, CELL_SIDE)) if header.quadtree else None
    return header, decoder, _cascade(header, means, shape, codebook)


def _read_header(payload: bytes) -> tuple[Header, int]:
    """With its length in bytes."""
    reader = BitReader(payload)
    reader.number(1)
    mean = predictors.read_mean(reader)
    scale, later_stages, quadtree, restore, fixed = map(reader.number, (_SCALE_BITS, 5, 1, 1, 2))
    predictor = FIXED.get(fixed) if fixed else predictors.read(reader)
    if predictor is None or predictor.backward:
        raise FormatError("damaged: unknown predictor")
    return Header(mean, scale, 1 + later_stages, bool(quadtree), bool(restore), predictor), -(-reader.position // 8)


def _cascade(header: Header, means: Means | None, shape: tuple[int, ...], codebook: Codebook) -> Cascade:
    cell_means = means.of_cells() if means else np.zeros(blocks.grid(shape, CELL_SIDE), np.float32)
    return Cascade(codebook, cell_means, header.most_stages)


@lru_cache(maxsize=4)
def _views(predictor: Predictor, shape: tuple[int, ...], codebook: Codebook) -> Views:
    return views(predictor.regressors(shape), codebook.codewords)

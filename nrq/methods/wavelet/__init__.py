"""Wavelet trees with visual steps (Lewis and Knowles 1992; formats/wavelet.md).

plane -> four octaves -> divide by the steps -> prune the tree of 2x2 blocks -> quantise -> entropy code
                                 ^                                                 |
                                 +------ visual model <------ coarser octaves <----+
"""

from dataclasses import dataclass
from math import log2

import numpy as np
from numpy.typing import NDArray

from nrq.errors import CodebookError, FormatError, OptionError
from nrq.methods.protocol import Account, Arrays, Coded, Job, Layout, Samples, Takes, TileEncoder, Training, Traits
from nrq.methods.settings import setting
from nrq.methods.wavelet import adaptive, published
from nrq.methods.wavelet.steps import StepModel
from nrq.methods.wavelet.tree import OCTAVES, ROOT_SIDE, Tree, enlarged
from nrq.stages import blocks
from nrq.stages.daubechies import Band, synthesise

_HEADER_BYTES = 2
_COARSEST_Q0 = 40.0  # at quality 0
_QUALITY_PER_HALVING = 11
_QUALITY_PER_HALVING_AS_PUBLISHED = 14  # Table I's words grow in proportion to their levels, so fine steps are dear


@dataclass(frozen=True)
class Settings:
    visual: bool = setting(True, "steps follow frequency, luminance and texture; false gives the best PSNR")
    threshold: float = setting(1.5, "with --paper, the energy in squared steps that a block must pass", within=(0, 100))


@dataclass(frozen=True)
class Header:
    range_coded: bool
    visual: bool
    chroma: bool
    scale: int  # q0 on a logarithmic scale of 13 bits

    @property
    def model(self) -> StepModel:
        return StepModel(2 ** (self.scale / 512 - 6), self.visual, self.chroma)

    def to_bytes(self) -> bytes:
        return (self.range_coded << 15 | self.visual << 14 | self.chroma << 13 | self.scale).to_bytes(_HEADER_BYTES)

    @classmethod
    def from_bytes(cls, payload: bytes) -> "Header":
        if len(payload) < _HEADER_BYTES:
            raise FormatError("damaged: a wavelet plane has no header")
        word = int.from_bytes(payload[:_HEADER_BYTES])
        return cls(bool(word >> 15), bool(word >> 14 & 1), bool(word >> 13 & 1), word & 0x1FFF)


class Wavelet:
    traits = Traits(Takes.PLANE, tile_side=1024, options=frozenset({"quality", "paper"}), quality_range=(-40, 110))

    def default_settings(self, paper: bool) -> Settings:
        return Settings()

    def builtin_codebook(self, settings: Settings, paper: bool) -> None:
        if not paper and settings.threshold != Settings.threshold:
            raise OptionError("setting threshold applies only with --paper")

    def load(self, arrays: Arrays) -> None:
        raise CodebookError("wavelet uses no codebook")

    def train(self, training: Training[Settings]) -> Arrays:
        raise OptionError("wavelet has no codebook to train")

    def encoder(self, samples: Samples, layout: Layout, job: Job[Settings, None]) -> TileEncoder:
        per_halving = _QUALITY_PER_HALVING_AS_PUBLISHED if job.paper else _QUALITY_PER_HALVING

        def encode(quality: float, draft: bool = False) -> Coded:
            scale = round(512 * (log2(_COARSEST_Q0) - quality / per_halving + 6))
            header, plane = Header(not job.paper, job.settings.visual, job.chroma, scale), _periodic(samples)
            if job.paper:
                stream, low_pass, octaves = published.encode(plane, header.model, job.settings.threshold)
            else:
                stream, low_pass, octaves = adaptive.encode(plane, header.model)
            return Coded(header.to_bytes() + stream, lambda: _picture(low_pass, octaves, layout))

        return encode

    def decode(self, payload: bytes, layout: Layout, model: None) -> Samples:
        header, tree, _ = _parse(payload, layout)
        octaves = header.model.dequantise(tree.low_pass, lambda octave, _: tree.levels[octave])
        return _picture(tree.low_pass, octaves, layout)

    def account(self, payload: bytes, layout: Layout, model: None) -> Account:
        header, tree, bits = _parse(payload, layout)
        details = {"q0": round(header.model.q0, 4), "visual": header.visual}
        if not header.range_coded:
            details["paper_bits"] = bits["low_pass"] + bits["tokens"] + bits["coefficients"]
        bits["header"] = bits.get("header", 0) + 8 * _HEADER_BYTES
        return Account(bits, _depth_map(tree, layout), details)


def _parse(payload: bytes, layout: Layout) -> tuple[Header, Tree, dict[str, int]]:
    header, stream = Header.from_bytes(payload), payload[_HEADER_BYTES:]
    rows, columns = blocks.grid((layout.height, layout.width), ROOT_SIDE)
    if header.range_coded:
        return header, *adaptive.parse(stream, (2 * rows, 2 * columns), header.model)
    return header, *published.parse(stream, (2 * rows, 2 * columns))


def _picture(low_pass: Band, octaves: list[Band], layout: Layout) -> Band:
    return synthesise(low_pass, octaves)[: layout.height, : layout.width]


def _periodic(plane: Band) -> Band:
    """Pads to whole roots, fading from the last row to the first and likewise the columns, as the transform wraps."""
    for _ in range(2):
        missing = -len(plane) % ROOT_SIDE
        fade = np.linspace(plane[-1], plane[0], missing + 2, dtype=np.float32)[1:-1]
        plane = np.concatenate([plane, fade]).T
    return np.ascontiguousarray(plane)


def _depth_map(tree: Tree, layout: Layout) -> NDArray[np.int32]:
    """Squares where the deepest of the three trees ends, labelled with how many octaves were sent there."""
    shape, squares = (layout.height, layout.width), []
    sent = [np.logical_or.reduce(tree.occupied[octave]) for octave in range(OCTAVES)]
    for octave in range(OCTAVES):
        reached = enlarged(sent[octave + 1]) if octave + 1 < OCTAVES else True
        row, column = np.nonzero(reached & (~sent[octave] | (octave == 0)))
        side, depth = 4 << octave, OCTAVES - 1 - octave + sent[octave][row, column]
        squares.append(blocks.clipped(shape, column * side, row * side, side, side, depth))
    return np.concatenate(squares)


METHOD = Wavelet()

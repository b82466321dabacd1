"""Effros, Chou and Gray 1999: what each two-stage code gains over its rivals, on MR slices and scanned pages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.stats import entropy

import nrq
from nrq.stages import blocks, perceptual_distortion
from scripts.papers import report
from scripts.papers.coding import Pixels, Result, code, grey, pictures_in, trained

LOW_RATES = (0.06, 0.08, 0.1)


@dataclass(frozen=True)
class System:
    """A codebook to train. It is tested at the qualities that it was designed for, or at `rates`."""

    name: str
    data: str
    method: str
    qualities: tuple[int, ...]
    settings: Mapping[str, Any] = field(default_factory=dict, hash=False)
    rates: tuple[float, ...] = ()
    entropy_coded: bool = False  # a fixed-rate code whose indices are entropy-coded afterwards


ONE_CODE = {"codes": 1}
ONE_CODEBOOK = {"codes": 1, "codewords": 256, "megapixels": 1, "iterations": 30}
FIXED = {"fixed_rate": True, "megapixels": 1}
VQ_QUALITIES = (-20, -10, 0, 10, 20, 30, 40, 50, 60, 70)

VQ = System("VQ", "mr", "wuvq", (0, 50, 100), {**FIXED, "codes": 1, "codewords": 4})
CODED_VQ = System(
    "entropy-coded VQ", "mr", "wuvq", (0, 25, 50, 75, 100), {**FIXED, "codes": 1, "codewords": 16}, entropy_coded=True
)
FIXED_WUVQ = System("fixed-rate WUVQ", "mr", "wuvq", (0, 100), {**FIXED, "codes": 16, "codewords": 2})
ECVQ = System("ECVQ", "mr", "wuvq", VQ_QUALITIES[2:], ONE_CODEBOOK)
WUVQ = System("WUVQ", "mr", "wuvq", VQ_QUALITIES, {"megapixels": 2})
VDWUVQ = System("VDWUVQ", "mr", "vdwuvq", VQ_QUALITIES[:-1], {"megapixels": 1.5, "iterations": 4})
LOW_WUVQ = System(WUVQ.name, "mr", "wuvq", WUVQ.qualities, WUVQ.settings, LOW_RATES)
LOW_VDWUVQ = System(VDWUVQ.name, "mr", "vdwuvq", VDWUVQ.qualities, VDWUVQ.settings, LOW_RATES)
ALLOCATION = System("one allocation", "mr", "wuba", (25, 40, 55, 70), ONE_CODE)
WUBA = System("WUBA", "mr", "wuba", (30, 45, 60, 80))
PERCEPTUAL_ALLOCATION = System("one perceptual allocation", "mr", "wupic", (30, 50, 70, 90, 100), ONE_CODE)
WUPIC = System("WUPIC", "mr", "wupic", (40, 60, 80, 100))
PAGE_ALLOCATION = System("one allocation", "pages", "wuba", (0, 15, 30, 45), ONE_CODE)
PAGE_TRANSFORM = System("one transform code", "pages", "wutc", (0, 15, 30, 45), ONE_CODE)
PAGE_ECVQ = System("ECVQ", "pages", "wuvq", (-10, 10, 30, 50), ONE_CODEBOOK)
PAGE_WUVQ = System("WUVQ", "pages", "wuvq", (0, 20, 40), {"megapixels": 1.5})
PAGE_WUBA = System("WUBA", "pages", "wuba", (5, 20, 35, 55))
WUTC = System("WUTC", "pages", "wutc", (5, 20, 40, 60), {"megapixels": 5})

# The better system, its rival, the range of rates, and the paper's gain in dB.
COMPARISONS = (
    (FIXED_WUVQ, VQ, (0.25, 0.5), "4 to 5"),
    (WUVQ, ECVQ, (0.25, 0.5), "7 to 8"),
    (WUVQ, CODED_VQ, (0.25, 0.5), "over 9"),
    (LOW_VDWUVQ, LOW_WUVQ, (0.06, 0.1), "up to 4.8"),
    (VDWUVQ, VQ, (0.25, 0.5), "up to 11"),
    (WUBA, ALLOCATION, (0.25, 1), "up to 2.5"),
    (WUBA, WUVQ, (0.25, 0.5), "up to 5"),
    (WUBA, ECVQ, (0.25, 0.9), "up to 12"),
    (WUPIC, PERCEPTUAL_ALLOCATION, (0.25, 0.6), "up to 5"),
    (WUTC, PAGE_ALLOCATION, (0.25, 1), "up to 3"),
    (WUTC, PAGE_TRANSFORM, (0.25, 1), "over 6"),
    (WUTC, PAGE_WUBA, (0.25, 1), "up to 2"),
    (WUTC, PAGE_WUVQ, (0.25, 0.4), "up to 6"),
    (WUTC, PAGE_ECVQ, (0.25, 0.7), "up to 10"),
)


@dataclass(frozen=True)
class Point:
    """Of a whole test set."""

    counted_rate: float
    file_rate: float
    decibels: float  # SQNR, or SPQNR for a perceptual code


Curves = Callable[[System, bool], Sequence[Point]]  # of a system, with or without --paper


@dataclass(frozen=True)
class Experiment:
    corpus: Path
    folder: Path  # of trained codebooks

    def pictures(self, purpose: str, data: str) -> list[Pixels]:
        return [grey(path) for path in pictures_in(self.corpus / purpose / data)]

    def codebook(self, system: System) -> "nrq.Codebook":
        """Trained on all the pictures stacked into one, so that none is set aside."""
        pictures = self.pictures("train", system.data)
        height, width = np.min([picture.shape for picture in pictures], axis=0) // 32 * 32
        stacked = np.vstack([picture[:height, :width] for picture in pictures])
        settings = {"qualities": system.qualities, **system.settings}
        return trained(self.folder, [stacked], method=system.method, paper=True, settings=settings)

    def curve(self, system: System, paper: bool) -> list[Point]:
        pictures = self.pictures("eval", system.data)
        options = {"codebook": self.codebook(system), "paper": paper and not system.entropy_coded}
        knobs = [{"bpp": rate} for rate in system.rates] or [{"quality": q} for q in system.qualities if q >= 0]
        return [
            _point(system, pictures, [code(picture, method=system.method, **options, **knob) for picture in pictures])
            for knob in knobs
        ]

    def crops(self, systems: Sequence[System], rate: float, box: tuple[int, int, int, int]) -> None:
        original = self.pictures("eval", systems[0].data)[1]
        pictures = {"original": original}
        for system in systems:
            result = code(original, method=system.method, paper=True, codebook=self.codebook(system), bpp=rate)
            pictures[f"{system.name}, {result.bpp:.2f} bpp"] = result.decoded
        report.crops(f"effros_chou_gray_{systems[0].data}", pictures, box)


def _point(system: System, pictures: Sequence[Pixels], results: Sequence[Result]) -> Point:
    original = np.concatenate([blocks.split(picture, 8) for picture in pictures]).astype(np.float64)
    decoded = np.concatenate([blocks.split(result.decoded, 8) for result in results])
    if system.method == "wupic":
        decibels = perceptual_distortion.spqnr(original, decoded)
    else:
        decibels = 10 * np.log10(original.var() / np.square(original - decoded).mean())
    pixels, bits = sum(picture.size for picture in pictures), sum(8 * len(result.data) for result in results)
    counted = bits - sum(result.info.bits["header"] for result in results)
    return Point(_index_entropy(results) if system.entropy_coded else counted / pixels, bits / pixels, decibels)


def _index_entropy(results: Sequence[Result]) -> float:
    """In bits per pixel, of a plain VQ: each 2x2 block that it decodes is one of its codewords."""
    vectors = np.concatenate([blocks.split(result.decoded, 2) for result in results])
    return float(entropy(np.unique(vectors, axis=0, return_counts=True)[1], base=2) / vectors.shape[1])


def _row(comparison: tuple[System, System, tuple[float, float], str], curve: Curves) -> list[str]:
    """The range of rates shrinks to what the published codes reach."""
    better, rival, (low, high), published = comparison
    columns = [(True, "counted_rate"), (True, "file_rate")]
    if not better.settings.get("fixed_rate"):  # adaptive coding would make it variable
        columns.append((False, "file_rate"))
    pairs = [(_fitted(curve(better, paper), rate), _fitted(curve(rival, True), rate)) for paper, rate in columns]
    fits = [fit for pair in pairs[:2] for fit in pair]
    rates = np.linspace(max(low, *(fit.x[0] for fit in fits)), min(high, *(fit.x[-1] for fit in fits)), 32)
    gains = [upper(rates) - lower(rates) for upper, lower in pairs]
    cells = [f"{np.nanmean(gain):.1f} ({np.nanmin(gain):.1f} to {np.nanmax(gain):.1f})" for gain in gains]
    name, data = f"{better.name} over {rival.name}", "MR" if better.data == "mr" else better.data
    return [name, data, f"{rates[0]:.2f} to {rates[-1]:.2f}", published, *cells, *[""] * (3 - len(cells))]


def _fitted(curve: Sequence[Point], rate: str) -> PchipInterpolator:
    known = dict(sorted((getattr(point, rate), point.decibels) for point in curve))
    return PchipInterpolator(list(known), list(known.values()), extrapolate=False)


def reproduce(corpus: Path, figures: Path, cache: Path) -> str:
    experiment = Experiment(corpus, cache)
    curve = lru_cache(experiment.curve)

    def plot(name: str, title: str, rivals: Sequence[System], best: System, measure: str = "SQNR") -> str:
        named = {system.name: curve(system, True) for system in (*rivals, best)}
        named[f"{best.name} without --paper"] = curve(best, False)
        lines = {label: [(point.file_rate, point.decibels) for point in points] for label, points in named.items()}
        return report.plot(figures / f"effros_chou_gray_{name}.png", title, lines, y_label=f"{measure} (dB)")

    experiment.crops((ECVQ, WUVQ, VDWUVQ, ALLOCATION, WUBA), 0.4, (64, 32, 128, 128))
    experiment.crops((PAGE_TRANSFORM, WUTC), 0.23, (300, 500, 192, 128))
    header = ("Gain in dB", "Data", "bpp", "Paper", "`--paper`, as the paper counts", "`--paper`, files", "Ours, files")
    return report.section(
        "## Effros, Chou and Gray 1999: `wuvq`, `vdwuvq`, `wuba`, `wupic`, `wutc`",
        _METHOD,
        report.table(header, [_row(comparison, curve) for comparison in COMPARISONS]),
        _DIFFERENCES,
        plot("vq", "Vector quantisers on MR slices (Figs. 4 to 6)", (VQ, CODED_VQ, FIXED_WUVQ, ECVQ, WUVQ), VDWUVQ),
        plot("wuba", "Bit allocations on MR slices (Fig. 9)", (ECVQ, WUVQ, ALLOCATION), WUBA),
        plot("wupic", "Perceptual codes on MR slices (Fig. 11)", (PERCEPTUAL_ALLOCATION,), WUPIC, "SPQNR"),
        plot(
            "wutc", "Scanned pages (Fig. 13)", (PAGE_ECVQ, PAGE_WUVQ, PAGE_TRANSFORM, PAGE_ALLOCATION, PAGE_WUBA), WUTC
        ),
    )


_METHOD = """
The paper's scans are not available. These codes have the paper's sizes, are trained on `train/mr` or `train/pages`, and
are tested on the five slices of `eval/mr` or the two pages of `eval/pages`. A cell gives the mean gain at equal rate
over the range, then the least and the greatest: in SQNR, or for WUPIC in SPQNR. The paper counts entropy, here a
`--paper` file less its headers. *Ours* is the same codebook without `--paper`, against the same rival, over
as much of the range as it reaches.
"""

_DIFFERENCES = """
- The training slices come from four subjects, and the test slices are other slices of one of them.
- Entropy-coded VQ is plain VQ of up to 16 codewords, designed and searched with no regard to rate. Its count is the
  entropy of its indices. Its files use the adaptive coder, which follows the picture and so spends less than that,
  at some rates less than ECVQ with its fixed codes.
- With 256 codebooks of 4 codewords, WUVQ levels off near 0.5 bpp, so its gain falls towards that end.
- Fixed-rate WUVQ has 16 codebooks here, of 1 and of 2 codewords. The paper plots many sizes, up to 512 of 16.
- The paper puts WUTC 3 dB above one allocation and 6 dB above one transform code, though it finds those two nearly
  equal. They are nearly equal here too.
- The pages have about 15 grey levels and a white ground, which suits VQ better than a magazine's photographs would.
"""

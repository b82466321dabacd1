"""How well a few pictures compress, against a record that the tests hold the encoders to.

`python -m scripts.bench.record` shows the changes and writes the record anew.
"""

import json
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from skimage import data

import nrq
from nrq.imaging import metrics
from nrq.imaging.rivals import Pixels

Curves = dict[str, list[tuple[float, float]]]  # by picture: bytes and quality

RECORD = Path(__file__).parents[2] / "tests/codec/compression.json"
METRIC_OF_TUNING = {"visual": metrics.ssimulacra2, "psnr": metrics.psnr}
MODES = (*METRIC_OF_TUNING, "lossless")
QUALITIES = (30, 55, 80)
SIDE = 256

# The top and left of a crop from each of scikit-image's pictures. No built-in codebook was trained on them.
CROPS = {
    "astronaut": (20, 100),  # NASA, public domain
    "camera": (60, 140),  # Lav Varshney, CC0; grey
    "chelsea": (30, 110),  # Stefan van der Walt, CC0
    "coffee": (80, 200),  # Rachel Michetti, CC0
}


def measure(mode: str, **options: Any) -> Curves:
    crops = {name: getattr(data, name)()[top:, left:][:SIDE, :SIDE] for name, (top, left) in CROPS.items()}
    if mode == "lossless":
        return {name: [_exact_point(pixels, options)] for name, pixels in crops.items()}
    return {name: [_point(pixels, quality, mode, options) for quality in QUALITIES] for name, pixels in crops.items()}


def growth(mode: str, curves: Curves) -> float:
    """The mean change in size at equal quality since the record, in percent. NaN if the qualities do not overlap."""
    recorded: Curves = json.loads(RECORD.read_text())[mode]
    if mode == "lossless":
        return fmean(100 * (curves[name][0][0] / recorded[name][0][0] - 1) for name in recorded)
    return fmean(metrics.bd_rate(recorded[name], curves[name]) for name in recorded)


def _point(pixels: Pixels, quality: float, tune: str, options: dict[str, Any]) -> tuple[float, float]:
    file = nrq.encode(pixels, quality, tune=tune, **options)
    return len(file), round(METRIC_OF_TUNING[tune](pixels, nrq.decode(file)), 4)


def _exact_point(pixels: Pixels, options: dict[str, Any]) -> tuple[float, float]:
    """With no error, in place of a quality."""
    file = nrq.encode(pixels, lossless=True, **options)
    np.testing.assert_array_equal(nrq.decode(file), pixels)
    return len(file), 0


def main() -> None:
    measured = {mode: measure(mode) for mode in MODES}
    if RECORD.exists():
        for mode, curves in measured.items():
            print(f"{mode}: {growth(mode, curves):+.2f}%")
    lines = (f" {json.dumps(mode)}: {json.dumps(curves)}" for mode, curves in measured.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()

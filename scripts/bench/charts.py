"""The benchmark's plots."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from scripts.bench.contenders import is_ours
from scripts.bench.measure import METRICS, Point

UNITS = {"psnr": " (dB)", "ms-ssim": " (dB)", "butteraugli": " (dB)"}
MAX_BPP = 3


@contextmanager
def _chart(path: Path, across: str, up: str) -> Iterator[Axes]:
    figure = Figure((7.5, 4.8), dpi=110, layout="constrained")
    axes = figure.add_subplot(xlabel=across, ylabel=up)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    yield axes
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize="small")
    figure.savefig(path)


def _log_scale(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _plain(name: str) -> str:
    return name.replace("$", r"\$")  # Matplotlib's sign for mathematics


def rate_distortion(path: Path, points: Mapping[str, Mapping[str, Sequence[Point]]], metric: str) -> None:
    """Each mark is the mean over the pictures at one setting."""
    with _chart(path, "Bits per pixel", METRICS[metric] + UNITS.get(metric, "")) as axes:
        for name, by_picture in points.items():
            values = [[(point.bpp, point.scores[metric]) for point in curve] for curve in by_picture.values()]
            rates, scores = np.mean(values, axis=0).T
            width, style = (2.2, "-") if is_ours(name) else (1.1, "--")
            axes.plot(rates, scores, marker=".", linewidth=width, linestyle=style, label=_plain(name))
        axes.set_xlim(0, min(axes.get_xlim()[1], MAX_BPP))


def rate_against_time(path: Path, means: Mapping[str, tuple[float, float]], metric: str, anchor: str) -> None:
    """`means` holds each codec's time ratio and BD-rate. Those that differ only in effort are joined."""
    families: dict[str, list[tuple[float, float, str]]] = {}
    for name, (time, rate) in means.items():
        if math.isfinite(time) and math.isfinite(rate):
            effort = re.search(r",?effort=(\d)", name)
            family = name.replace(effort[0], "").replace(":,", ":").rstrip(":") if effort else ""
            families.setdefault(family, []).append((time, rate, f"e{effort[1]}" if effort else name))
    with _chart(path, "Encode time against avif", f"BD-rate against {anchor} by {METRICS[metric]} (%)") as axes:
        _log_scale(axes)
        for family, marks in families.items():
            times, rates, _ = zip(*marks, strict=True)
            axes.plot(times, rates, "o-" if family else "ks", markersize=4, label=_plain(family))
            for time, rate, label in marks:
                axes.annotate(_plain(label), (time, rate), (4, 4), textcoords="offset points", fontsize="small")
        axes.margins(0.12)


def strips(path: Path, scores: Mapping[str, Sequence[float]], label: str) -> None:
    """A row of marks for each codec, one mark a picture."""
    with _chart(path, label, "") as axes:
        for row, values in enumerate(scores.values()):
            axes.plot(values, [row] * len(values), "o", alpha=0.5)
        axes.set_yticks(range(len(scores)), map(_plain, scores))
        axes.set_ylim(len(scores) - 0.5, -0.5)

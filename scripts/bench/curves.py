"""Rate-distortion curves, and from them BD-rates and time ratios at equal quality."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from statistics import fmean, geometric_mean

import click

from nrq.imaging.metrics import bd_rate, mean_ratio
from nrq.methods.table import METHODS
from scripts.bench import butteraugli, charts
from scripts.bench.contenders import contender
from scripts.bench.isolated import Cost, costs
from scripts.bench.measure import METRICS, Point, measure, warm_up
from scripts.bench.run import Run, number, table

Curves = Mapping[str, Sequence[Point]]  # by picture
PEERS = ("jpeg", "webp", "jpeg2000", "jxl", "avif-default", "avif")
TIME_ANCHOR = "avif"


@dataclass(frozen=True)
class Saving:
    """BD-rates against one anchor by one metric, in percent."""

    mean: float
    worst: float
    worst_picture: str
    pictures: dict[str, float]  # those whose curves overlap the anchor's


def curves(run: Run) -> None:
    """BD-rates, time ratios and peak memory of nrq and its peers."""
    _compare("curves", run, run.codecs_or("nrq", "nrq:tune=psnr", *PEERS), run.metrics or _installed_metrics())


def efforts(run: Run) -> None:
    """BD-rate against encode time, for every effort and the peers."""
    every = "nrq:tune=psnr,effort=" + "+".join(map(str, range(1, 10)))
    _compare(
        "efforts", run, run.codecs_or(every, "webp", "jxl", "avif-s9", "avif-s8", "avif-s3"), run.metrics or ["psnr"]
    )


def methods(run: Run) -> None:
    """BD-rates and time ratios of every lossy method."""
    lossy = [] if run.codecs else [row.name for row in METHODS if "quality" in row.method.traits.options]
    names = (f"nrq:method={name},q=20/45/70/90" for name in lossy)
    _compare("methods", run, run.codecs_or(*names, "jpeg"), run.metrics or ["psnr"])


def _installed_metrics() -> list[str]:
    if butteraugli.is_installed():
        return list(METRICS)
    click.echo(f"{butteraugli.MISSING}, so it is left out", err=True)
    return [metric for metric in METRICS if metric != "butteraugli"]


def _compare(mode: str, run: Run, names: Sequence[str], metrics: Sequence[str]) -> None:
    perceptual = any(metric != "psnr" for metric in metrics)
    anchors = run.anchors or [TIME_ANCHOR, *(["avif-default"] if perceptual else [])]
    names = list(dict.fromkeys([*names, *anchors, TIME_ANCHOR]))
    points, memory = _measure_all(run, names, metrics)
    savings = {
        anchor: {metric: {name: saving(points[anchor], points[name], metric) for name in names} for metric in metrics}
        for anchor in anchors
    }
    encode = {name: time_ratio(points[TIME_ANCHOR], points[name], lambda point: point.encode_seconds) for name in names}
    decode = {name: time_ratio(points[TIME_ANCHOR], points[name], lambda point: point.decode_seconds) for name in names}

    for metric in metrics:
        charts.rate_distortion(run.out / f"{mode}-{metric}.png", points, metric)
        means = {name: (encode[name], found.mean) for name, found in savings[anchors[0]][metric].items()}
        charts.rate_against_time(run.out / f"{mode}-{metric}-time.png", means, metric, anchors[0])
    sections = [_savings_table(anchor, savings[anchor], len(run.files)) for anchor in anchors]
    data = {
        "bd_rate": {
            anchor: {metric: {name: asdict(found[name]) for name in names} for metric, found in by_metric.items()}
            for anchor, by_metric in savings.items()
        },
        "encode_time": encode,
        "decode_time": decode,
        "memory": {name: {"encode": asdict(pair[0]), "decode": asdict(pair[1])} for name, pair in memory.items()},
        "points": {name: {key: list(map(asdict, curve)) for key, curve in points[name].items()} for name in names},
    }
    run.report(mode, [*sections, _costs_table(encode, decode, memory)], data)


def _measure_all(
    run: Run, names: Sequence[str], metrics: Sequence[str]
) -> tuple[dict[str, dict[str, list[Point]]], dict[str, tuple[Cost, Cost]]]:
    """Codecs take turns on each picture, so that a change in the machine's speed falls on all alike."""
    codecs = [contender(name) for name in names]
    points: dict[str, dict[str, list[Point]]] = {name: {} for name in names}
    largest = None
    for picture, pixels in run.pictures():
        largest = pixels if largest is None or pixels.size > largest.size else largest
        for codec in codecs:
            warm_up(codec, pixels)
            points[codec.name][picture] = [measure(codec, pixels, quality, run, metrics) for quality in codec.ladder]
    if largest is None or not run.memory:
        return points, {}
    return points, {codec.name: costs(codec.name, largest, codec.ladder[len(codec.ladder) // 2]) for codec in codecs}


def saving(anchor: Curves, other: Curves, metric: str) -> Saving:
    def curve(points: Iterable[Point]) -> list[tuple[float, float]]:
        return [(point.bpp, point.scores[metric]) for point in points]

    rates = {picture: bd_rate(curve(anchor[picture]), curve(other[picture])) for picture in anchor}
    rates = {picture: rate for picture, rate in rates.items() if math.isfinite(rate)}
    worst = max(rates, key=rates.__getitem__, default="")
    return Saving(fmean(rates.values()) if rates else math.nan, rates.get(worst, math.nan), worst, rates)


def time_ratio(anchor: Curves, other: Curves, seconds: Callable[[Point], float]) -> float:
    def curve(points: Iterable[Point]) -> list[tuple[float, float]]:
        return [(seconds(point), point.scores["psnr"]) for point in points]

    ratios = [mean_ratio(curve(anchor[picture]), curve(other[picture])) for picture in anchor]
    ratios = [ratio for ratio in ratios if math.isfinite(ratio)]
    return geometric_mean(ratios) if ratios else math.nan


def _savings_table(anchor: str, by_metric: Mapping[str, Mapping[str, Saving]], pictures: int) -> str:
    heads = ["Codec", *(head for metric in by_metric for head in (METRICS[metric], "worst"))]
    rows: dict[str, list[str]] = {}
    for by_codec in by_metric.values():
        for name, found in by_codec.items():
            share = f" ({len(found.pictures)} of {pictures})" if len(found.pictures) < pictures else ""
            worst = f"{number(found.worst, '+.1f', '%')} {found.worst_picture}"
            rows.setdefault(name, [name]).extend([number(found.mean, "+.1f", "%") + share, worst])
    del rows[anchor]
    return table(f"BD-rate against `{anchor}`; negative is smaller.", heads, rows.values())


def _costs_table(encode: Mapping[str, float], decode: Mapping[str, float], memory: Mapping[str, Sequence[Cost]]) -> str:
    heads = ["Codec", "Encode time", "Decode time", *(["Encode memory", "Decode memory"] if memory else [])]
    rows = (
        [
            name,
            number(encode[name], ".2f"),
            number(decode[name], ".2f"),
            *(number(cost.working_megabytes, ".0f", " MB") for cost in memory.get(name, ())),
        ]
        for name in encode
    )
    return table(f"CPU time against `{TIME_ANCHOR}` at equal PSNR, and peak memory beyond the pixels.", heads, rows)

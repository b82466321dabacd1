"""How evenly one quality setting treats different pictures."""

from dataclasses import asdict

import numpy as np

from nrq.imaging.rivals import Rival
from scripts.bench import charts
from scripts.bench.contenders import contender, default_quality, is_ours
from scripts.bench.measure import Point, measure
from scripts.bench.run import Run, table

METRIC = "ssimulacra2"


def spread(run: Run) -> None:
    """SSIMULACRA2 across pictures at nrq's default quality, and at each other codec's setting of the same mean."""
    first, *others = (contender(name) for name in run.codecs_or("nrq", "avif-default"))
    leading = default_quality(first.name) if is_ours(first.name) and len(first.ladder) > 1 else first.ladder[0]
    points = {first.name: _at(first, leading, run)}
    goal = _mean(points[first.name])
    for codec in others:
        points[codec.name] = _nearest(codec, goal, run)

    scores = {name: [point.scores[METRIC] for point in found] for name, found in points.items()}
    rows = (
        [
            name,
            f"{found[0].quality:g}",
            f"{np.mean([point.bpp for point in found]):.3f}",
            *(f"{statistic(scores[name]):.1f}" for statistic in (np.nanmean, np.nanstd, np.nanmin, np.nanmax)),
        ]
        for name, found in points.items()
    )
    heads = ["Codec", "Quality", "Mean bpp", "Mean", "Standard deviation", "Lowest", "Highest"]
    charts.strips(run.out / "spread.png", scores, "SSIMULACRA2 of each picture at one setting")
    pictures = [path.name for path in run.files]
    data = {name: dict(zip(pictures, map(asdict, found), strict=True)) for name, found in points.items()}
    run.report("spread", [table("SSIMULACRA2 at one quality setting.", heads, rows)], {"points": data})


def _at(codec: Rival, quality: float, run: Run) -> list[Point]:
    return [measure(codec, pixels, quality, run, [METRIC]) for _, pixels in run.pictures()]


def _mean(points: list[Point]) -> float:
    return float(np.nanmean([point.scores[METRIC] for point in points]))


def _nearest(codec: Rival, goal: float, run: Run) -> list[Point]:
    """Spread shrinks as quality rises, so it is fair only at equal means. Walks the ladder, then interpolates once."""
    ladder = sorted({0, *codec.ladder, 94, 100})
    rung = len(ladder) // 2
    means: dict[float, float] = {}
    while 0 <= rung < len(ladder) and (quality := ladder[rung]) not in means:
        means[quality] = _mean(_at(codec, quality, run))
        rung += 1 if means[quality] < goal else -1
    qualities = sorted(means)
    return _at(codec, round(np.interp(goal, [means[quality] for quality in qualities], qualities)), run)

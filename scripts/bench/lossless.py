"""Exact coding against PNG, WebP and JPEG XL."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from statistics import fmean

import click

from nrq.imaging.picture import Frame
from nrq.imaging.rivals import LOSSLESS, Pixels
from scripts.bench.contenders import contender
from scripts.bench.measure import Point, measure, warm_up
from scripts.bench.run import Run, number, table

SIZE_ANCHOR, TIME_ANCHOR = "png", "jxl"


def lossless(run: Run) -> None:
    """Bits per pixel and time ratios of exact coding, at the pictures' own depth."""
    names = list(dict.fromkeys([*run.codecs_or("nrq", *LOSSLESS), SIZE_ANCHOR, TIME_ANCHOR]))
    codecs = [contender(name, LOSSLESS) for name in names]
    points: dict[str, dict[str, Point]] = {name: {} for name in names}
    for picture, pixels in run.pictures(_stored):
        for codec in codecs:
            if 8 * pixels.itemsize <= codec.max_depth:
                warm_up(codec, pixels)
                point = points[codec.name][picture] = measure(codec, pixels, codec.ladder[0], run)
                if point.scores["psnr"] != math.inf:
                    raise click.ClickException(f"{codec.name} does not give {picture} back exactly")
    heads = ["Codec", "Pictures", "Mean bpp", "Worst against PNG", "Encode time", "Decode time"]
    rows = [_row(name, points) for name in names if points[name]]
    data = {name: {picture: asdict(point) for picture, point in points[name].items()} for name in names}
    run.report("lossless", [table("Lossless coding; CPU time is against JPEG XL's.", heads, rows)], {"points": data})


def _stored(frame: Frame) -> Pixels:
    """The rivals have no CMYK: its inks pass for RGBA."""
    return (frame.samples[..., 0] if frame.samples.shape[2] == 1 else frame.samples[..., :4]).copy()


def _row(name: str, points: Mapping[str, Mapping[str, Point]]) -> list[str]:
    own = points[name]

    def ratio(seconds: Callable[[Point], float]) -> str:
        return number(sum(map(seconds, own.values())) / sum(seconds(points[TIME_ANCHOR][key]) for key in own), ".2f")

    worst, picture = max((point.bytes / points[SIZE_ANCHOR][key].bytes, key) for key, point in own.items())
    return [
        name,
        str(len(own)),
        f"{fmean(point.bpp for point in own.values()):.3f}",
        "" if name == SIZE_ANCHOR else f"{worst - 1:+.1%} {picture}",
        ratio(lambda point: point.encode_seconds),
        ratio(lambda point: point.decode_seconds),
    ]

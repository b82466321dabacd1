"""What a trained codebook gains and costs, on pictures that it never saw."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from statistics import fmean

import click

import nrq
from nrq.codec.training import train
from nrq.imaging.metrics import bd_rate
from nrq.imaging.rivals import LOSSLESS, LOSSY, Pixels, Rival
from scripts.bench.contenders import contender
from scripts.bench.measure import Point, measure, timed, warm_up
from scripts.bench.run import Run, number, table
from scripts.bench.scaling import SMALL_SIDE, START_UP_TRIES, process_seconds

TESTED_ONE_IN = 4
LOSSY_CODEC = "nrq:method=mixture,tune=psnr,q=15/35/55/75"
SIDES = ("without", "with")

Points = Mapping[str, Mapping[str, Sequence[Point]]]  # by side, then by picture


def codebooks(run: Run) -> None:
    """Trains a codebook, and measures size and time with it against without."""
    training_files, run = _split(run)
    (codebook, report), seconds = timed(partial(train, training_files), 1, time.perf_counter)
    path = run.out / "codebook.nrqc"
    codebook.save(path)
    codecs = {"lossy": _pair(run.codecs_or(LOSSY_CODEC)[0], LOSSY, codebook), "exact": _pair("nrq", LOSSLESS, codebook)}
    points: dict[str, dict[str, dict[str, list[Point]]]] = {kind: {side: {} for side in SIDES} for kind in codecs}
    for picture, pixels in run.pictures():
        for kind, pair in codecs.items():
            for side, codec in zip(SIDES, pair, strict=True):
                warm_up(codec, pixels)
                points[kind][side][picture] = [measure(codec, pixels, quality, run) for quality in codec.ladder]
    figures = {kind: _figures(own) for kind, own in points.items()}
    loading = _loading_seconds(path, pixels, run)

    heads = ["Coding", "Mean size", "Worst size", "Encode time", "Decode time"]
    rows = [[kind, *(number(value, ".3f") for value in own.values())] for kind, own in figures.items()]
    size = len(bytes(codebook))
    costs = f"The codebook has {size:,} bytes, took {seconds:.0f} s, and adds {1000 * loading:.0f} ms to a shell call."
    data = {"bytes": size, "training_seconds": seconds, "loading_seconds": loading, "report": asdict(report)}
    sections = [table("With the codebook against without; lossy sizes are at equal PSNR.", heads, rows), costs]
    run.report("codebooks", [*sections, report.summary], data | figures)


def _split(run: Run) -> tuple[Sequence[Path], Run]:
    """What to train on, and a run of the rest."""
    tested = run.files if run.training_files is not None else run.files[TESTED_ONE_IN - 1 :: TESTED_ONE_IN]
    unseen = {path.resolve() for path in tested}
    offered = run.files if run.training_files is None else run.training_files
    training_files = [path for path in offered if path.resolve() not in unseen]
    if not tested or not training_files:
        raise click.UsageError(f"this mode needs {TESTED_ONE_IN} pictures, or others to --train on")
    return training_files, replace(run, files=tested)


def _pair(name: str, rivals: Mapping[str, Rival], codebook: nrq.Codebook) -> tuple[Rival, Rival]:
    return contender(name, rivals), contender(name, rivals, codebook=codebook)


def _figures(points: Points) -> dict[str, float]:
    without, with_codebook = (points[side] for side in SIDES)
    sizes = [_size_ratio(without[picture], own) for picture, own in with_codebook.items()]

    def time_ratio(seconds: Callable[[Point], float]) -> float:
        before, after = (sum(seconds(point) for own in points[side].values() for point in own) for side in SIDES)
        return after / before

    return {
        "mean_size": fmean(sizes),
        "worst_size": max(sizes),
        "encode_time": time_ratio(lambda point: point.encode_seconds),
        "decode_time": time_ratio(lambda point: point.decode_seconds),
    }


def _size_ratio(before: Sequence[Point], after: Sequence[Point]) -> float:
    if len(before) == 1:
        return after[0].bytes / before[0].bytes
    return 1 + bd_rate(*([(point.bytes, point.scores["psnr"]) for point in curve] for curve in (before, after))) / 100


def _loading_seconds(codebook: Path, pixels: Pixels, run: Run) -> float:
    """By decoding a small file in a process of its own, with the codebook and without."""
    commands = []
    for side, book in zip(SIDES, (None, codebook), strict=True):
        small = run.out / f"small-{side}.nrq"
        small.write_bytes(nrq.encode(pixels[:SMALL_SIDE, :SMALL_SIDE], method="mixture", codebook=book))
        commands.append(["-m", "nrq", "decode", str(small), "-f", "--quiet", *(["-c", str(book)] if book else [])])
    tries = [[process_seconds(command) for command in commands] for _ in range(START_UP_TRIES * run.repeats)]
    without, with_codebook = map(min, zip(*tries, strict=True))
    return float(with_codebook - without)

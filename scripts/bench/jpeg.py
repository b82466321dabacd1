"""Recompression of JPEG files against Lepton and JPEG XL."""

import multiprocessing
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import click
import imagecodecs
from PIL import Image

from nrq.codebooks import lookup
from nrq.codec.jpeg import recompress, restore
from nrq.codec.options import DEFAULT_EFFORT
from nrq.methods.jpeg import bands, markers
from scripts.bench import jpeg_sets
from scripts.bench.contenders import is_ours, keywords_of
from scripts.bench.isolated import megabytes
from scripts.bench.measure import WARM_UP_SIDE, timed
from scripts.bench.run import Run, number, table
from scripts.bench.scaling import THREADED_MEGAPIXELS, Figures, mosaic

ANCHOR = "lepton"
LARGE_QUALITY = 90
BLOCK_BYTES = 2 * markers.PLACES


class Recompressor(NamedTuple):
    encode: Callable[[bytes], bytes]
    restore: Callable[[bytes], bytes]


@dataclass(frozen=True)
class Result:
    original_bytes: int
    bytes: int
    encode_seconds: float
    restore_seconds: float


Results = Mapping[str, Mapping[str, Result]]  # of one set: by codec, then by picture


def jpeg(run: Run) -> None:
    """JPEG files recompressed, beside Lepton and JPEG XL. Other pictures are saved as JPEG in ten ways."""
    sections, sets, figures = [], {}, {}
    parts = run.parts_among(PARTS)
    names = list(dict.fromkeys([*run.codecs_or("nrq", "jxl"), ANCHOR]))
    if "sets" in parts:
        sets = _measure_sets(names, run)
        heads = ["Set", "Codec", "Files", "Of the JPEG", "Worst", "Of Lepton's", "Worst", "Encode time", "Restore time"]
        rows = ([title, *_row(name, results)] for title, results in sets.items() for name in names)
        sections.append(table("Mean and worst size of whole files; CPU time is against Lepton's.", heads, rows))
    for name in filter(is_ours, names):
        found = dict(figure for part in parts if part in LARGE_PARTS for figure in LARGE_PARTS[part](name, run))
        if found:
            figures[name] = found
            lines = ([label, number(value, ".2f")] for label, value in found.items())
            sections.append(table(f"Large files under `{name}`.", ["Measure", "Figure"], lines))
    plain = {
        title: {name: {picture: asdict(result) for picture, result in own.items()} for name, own in results.items()}
        for title, results in sets.items()
    }
    run.report("jpeg", sections, {"sets": plain, "figures": figures})


def recompressor(name: str, threads: int = 1, check: bool = False) -> Recompressor:
    """Warmed up. The peers always take one thread."""
    if name == ANCHOR:
        codec = _lepton()
    elif name == "jxl":
        codec = Recompressor(
            lambda data: bytes(imagecodecs.jpegxl_encode_jpeg(data, numthreads=1)),
            lambda data: bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1)),
        )
    elif is_ours(name) and not any(value for key, value in keywords_of(name).items() if key != "effort"):
        model, effort = lookup.model(lookup.builtin("jpeg")), keywords_of(name).get("effort", DEFAULT_EFFORT)
        codec = Recompressor(
            lambda data: recompress(data, effort=effort, threads=threads, check=check),
            lambda data: restore(data, model, threads),
        )
    else:
        raise click.UsageError(f"mode jpeg takes nrq, nrq:effort=N, lepton and jxl, not {name}")
    codec.restore(codec.encode(jpeg_sets.saved(Image.radial_gradient("L").resize((WARM_UP_SIDE,) * 2), 75)))
    return codec


def _lepton() -> Recompressor:
    if not find_spec("lepton_jpeg_python"):
        raise click.ClickException("mode jpeg needs Lepton: pip install lepton-jpeg-python")
    import lepton_jpeg_python as lepton

    return Recompressor(lambda data: lepton.compress_bytes(data, {"max_partitions": 1}), lepton.decompress_bytes)


def _median_time(work: Callable[[], bytes], repeats: int, clock: Callable[[], float]) -> tuple[bytes, float]:
    tries = [timed(work, 1, clock) for _ in range(repeats)]
    return tries[0][0], median(seconds for _, seconds in tries)


def _round_trip(
    codec: Recompressor, data: bytes, repeats: int, clock: Callable[[], float] = time.process_time
) -> Result:
    coded, encode_seconds = _median_time(lambda: codec.encode(data), repeats, clock)
    restored, restore_seconds = _median_time(lambda: codec.restore(coded), repeats, clock)
    if restored != data:
        raise ValueError("other bytes came back")
    return Result(len(data), len(coded), encode_seconds, restore_seconds)


def _measure_sets(names: list[str], run: Run) -> dict[str, Results]:
    codecs = {name: recompressor(name) for name in names}
    sets: dict[str, dict[str, dict[str, Result]]] = defaultdict(lambda: {name: {} for name in names})
    for title, picture, data in jpeg_sets.members(run.files):
        for name, codec in codecs.items():
            try:
                sets[title][name][picture] = _round_trip(codec, data, run.repeats)
            except (RuntimeError, ValueError) as error:
                if is_ours(name):
                    raise click.ClickException(f"{name} fails on {picture} ({title}): {error}") from error
                click.echo(f"{name} fails on {picture} ({title}), which its row leaves out", err=True)
    return dict(sets)


def _row(name: str, results: Results) -> list[str]:
    own, anchor = results[name], results[ANCHOR]
    shared = [picture for picture in own if picture in anchor]

    def mean_and_worst(ratios: dict[str, float]) -> list[str]:
        if not ratios:
            return ["n/a", "n/a"]
        worst = max(ratios, key=ratios.__getitem__)
        return [f"{fmean(ratios.values()):.3f}", f"{ratios[worst]:.3f} {worst}"]

    def time_ratio(seconds: Callable[[Result], float]) -> str:
        ours, theirs = (sum(seconds(each[picture]) for picture in shared) for each in (own, anchor))
        return f"{ours / theirs:.2f}" if shared else "n/a"

    row = [name, str(len(own)), *mean_and_worst({key: each.bytes / each.original_bytes for key, each in own.items()})]
    if name == ANCHOR:
        return [*row, "", "", "", ""]
    row += mean_and_worst({picture: own[picture].bytes / anchor[picture].bytes for picture in shared})
    return [*row, time_ratio(lambda each: each.encode_seconds), time_ratio(lambda each: each.restore_seconds)]


def _large_jpeg(run: Run, megapixels: float) -> bytes:
    pictures = [pixels for _, pixels in run.pictures()]
    return jpeg_sets.saved(Image.fromarray(mosaic(pictures, megapixels)), LARGE_QUALITY)


def _threads(name: str, run: Run) -> Figures:
    data = _large_jpeg(run, megapixels := min(THREADED_MEGAPIXELS, max(run.megapixels)))
    one, two = (_round_trip(recompressor(name, threads), data, run.repeats, time.perf_counter) for threads in (1, 2))
    yield f"Encoding {megapixels:g} MP: speed of two threads against one", one.encode_seconds / two.encode_seconds
    yield f"Restoring {megapixels:g} MP: speed of two threads against one", one.restore_seconds / two.restore_seconds


def _memory(name: str, run: Run) -> Figures:
    data = _large_jpeg(run, megapixels := max(run.megapixels))
    images = markers.find_images(data, {})
    yield f"{megapixels:g} MP: the JPEG, MB", len(data) / 1e6
    yield f"{megapixels:g} MP: its coefficients, MB", BLOCK_BYTES * sum(map(bands.block_count, images)) / 1e6
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        (path := Path(scratch, "file")).write_bytes(data)
        for verb, encodes in (("Encoding", True), ("Restoring", False)):
            yield f"{verb} {megapixels:g} MP: the process's peak, MB", pool.submit(_peak, name, path, encodes).result()
        if path.read_bytes() != data:
            raise click.ClickException(f"{name} does not give the large file back")


def _peak(name: str, path: Path, encodes: bool) -> float:
    """As a user would run it: with the check, on two threads. The result replaces the file."""
    codec = recompressor(name, threads=2, check=True)
    path.write_bytes((codec.encode if encodes else codec.restore)(path.read_bytes()))
    return megabytes("VmHWM")


LARGE_PARTS = {"threads": _threads, "memory": _memory}
PARTS = ("sets", *LARGE_PARTS)

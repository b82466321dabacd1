"""How nrq's costs change with threads, picture size, kernels and targets, and what starting a process adds."""

import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import click
import numpy as np

import nrq
from nrq.imaging import arrays, metrics
from nrq.imaging.rivals import Pixels
from nrq.imaging.writing import write_picture
from nrq.native.library import allow_simd, uses_avx2
from scripts.bench.contenders import contender, default_quality, keywords_of
from scripts.bench.isolated import costs
from scripts.bench.measure import DECODES_PER_ENCODE, timed, warm_up
from scripts.bench.run import Run, number, table

Figures = Iterator[tuple[str, float]]
THREADED_MEGAPIXELS = 12
START_UP_TRIES = 9
SMALL_SIDE = 256
TILE_SIDE = 1024
CONTAINER_BYTES = 25  # that a file has once, however many tiles it holds


def scaling(run: Run) -> None:
    """Threads, sizes up to 100 megapixels, portable kernels, start-up, size targets and tiles."""
    pictures = [pixels for _, pixels in run.pictures()]
    sections, data = [], {}
    for name in run.codecs_or("nrq"):
        warm_up(contender(name), pictures[0])
        figures = dict(figure for part in run.parts_among(PARTS) for figure in PARTS[part](name, pictures, run))
        rows = ([label, number(value, ".2f")] for label, value in figures.items())
        sections.append(table(f"Scaling of `{name}` at its default quality.", ["Measure", "Figure"], rows))
        data[name] = figures
    run.report("scaling", sections, {"figures": data})


def mosaic(pictures: list[Pixels], megapixels: float) -> Pixels:
    """A 4:3 picture tiled with these, so that its detail per pixel is the same at every size."""
    height = round(math.sqrt(megapixels * 1e6 * 3 / 4))
    result = np.empty((height, height * 4 // 3, 3), np.uint8)
    side = min(SMALL_SIDE, *(min(pixels.shape[:2]) for pixels in pictures))
    patches = [
        np.atleast_3d(pixels[top : top + side, left : left + side])
        for pixels in pictures
        for top in range(0, pixels.shape[0] - side + 1, side)
        for left in range(0, pixels.shape[1] - side + 1, side)
    ]
    order = cycle(np.random.default_rng(0).permutation(len(patches)))
    for top in range(0, result.shape[0], side):
        for left in range(0, result.shape[1], side):
            cell = result[top : top + side, left : left + side]
            cell[:] = patches[next(order)][: cell.shape[0], : cell.shape[1]]
    return result


def _both_ways(
    name: str, pixels: Pixels, run: Run, threads: int = 1, clock: Callable[[], float] = time.process_time
) -> tuple[bytes, Pixels, float, float]:
    codec = contender(name, threads=threads)
    data, encoding = timed(lambda: codec.encode(pixels, default_quality(name)), run.repeats, clock)
    decoded, decoding = timed(lambda: codec.decoded(data, pixels), run.repeats * DECODES_PER_ENCODE, clock)
    return data, decoded, encoding, decoding


def _threads(name: str, pictures: list[Pixels], run: Run) -> Figures:
    megapixels = min(THREADED_MEGAPIXELS, max(run.megapixels))
    pixels = mosaic(pictures, megapixels)
    one, two = (_both_ways(name, pixels, run, threads, time.perf_counter) for threads in (1, 2))
    if one[0] != two[0] or not np.array_equal(one[1], two[1]):
        raise click.ClickException(f"{name}: the result depends on the number of threads")
    yield f"Encoding {megapixels:g} MP: speed of two threads against one", one[2] / two[2]
    yield f"Decoding {megapixels:g} MP: speed of two threads against one", one[3] / two[3]


def _sizes(name: str, pictures: list[Pixels], run: Run) -> Figures:
    sizes = sorted(run.megapixels)
    found = {size: costs(name, mosaic(pictures, size), default_quality(name), retimed=True) for size in sizes}
    for direction, verb in enumerate(("Encoding", "Decoding")):
        base = found[sizes[0]][direction].seconds / sizes[0]
        for size in sizes:
            cost = found[size][direction]
            yield f"{verb} {size:g} MP: time per pixel against {sizes[0]:g} MP", cost.seconds / size / base
            yield f"{verb} {size:g} MP: the process's peak beyond the pixels, MB", cost.peak_megabytes - 3 * size


def _kernels(name: str, pictures: list[Pixels], run: Run) -> Figures:
    if not uses_avx2():
        return
    ratios = []
    for pixels in pictures:
        fast = _both_ways(name, pixels, run)
        allow_simd(False)
        portable = _both_ways(name, pixels, run)
        allow_simd(True)
        if fast[0] != portable[0] or not np.array_equal(fast[1], portable[1]):
            raise click.ClickException(f"{name}: portable and AVX2 kernels give different results")
        ratios.append((portable[2] / fast[2], portable[3] / fast[3]))
    yield "Encoding: time of portable kernels against AVX2", geometric_mean(ratio for ratio, _ in ratios)
    yield "Decoding: time of portable kernels against AVX2", geometric_mean(ratio for _, ratio in ratios)


def _start_up(name: str, pictures: list[Pixels], run: Run) -> Figures:
    codebook = keywords_of(name).get("codebook")
    with tempfile.TemporaryDirectory() as scratch:
        small, book = Path(scratch, "small.nrq"), Path(scratch, "book.nrqc")
        small.write_bytes(contender(name).encode(pictures[0][:SMALL_SIDE, :SMALL_SIDE], default_quality(name)))
        if codebook:
            codebook.save(book)
        decode = ["-m", "nrq", "decode", str(small), "-f", "--quiet", *(["-c", str(book)] if codebook else [])]
        commands = (decode, ["-c", "import numpy, PIL.Image, click"])
        tries = [[process_seconds(arguments) for arguments in commands] for _ in range(START_UP_TRIES)]
    ours, imports = np.min(tries, axis=0)
    yield "Decoding a small file as a process, against importing NumPy, Pillow and Click", ours / imports
    _, decoded, _, decoding = _both_ways(name, pictures[0], run)
    _, writing = timed(lambda: write_picture(arrays.from_array(decoded), "png"), START_UP_TRIES)
    yield "Writing the PNG against decoding", writing / decoding


def process_seconds(arguments: list[str]) -> float:
    return timed(lambda: subprocess.run([sys.executable, *arguments], check=True), 1, time.perf_counter)[1]


def _targets(name: str, pictures: list[Pixels], run: Run) -> Figures:
    """Each target is what a plain encode gave, so both do the same work but for the search."""
    ratios: dict[str, list[float]] = {"size": [], "psnr": []}
    encode: Callable[..., Any] = partial(nrq.encode, threads=1, **keywords_of(name))
    for index, pixels in enumerate(pictures):
        quality = default_quality(name) - 5 - 10 * (index % 3)  # not the default, where a search may start
        data, plain = timed(partial(encode, pixels, quality), run.repeats)
        goals = {"size": len(data), "psnr": metrics.psnr(pixels, contender(name).decoded(data, pixels))}
        for target, goal in goals.items():
            if math.isfinite(goal):
                ratios[target].append(timed(partial(encode, pixels, **{target: goal}), run.repeats)[1] / plain)
    for target, found in ratios.items():
        yield f"Encoding to a --{target} target against a plain encode", geometric_mean(found) if found else math.nan


def _tiles(name: str, pictures: list[Pixels], run: Run) -> Figures:
    """Quartering a full tile adds as much seam for its area as tiling gives a very large picture."""
    codec, half, ratios = contender(name), TILE_SIDE // 2, []
    for whole in (pixels[:TILE_SIDE, :TILE_SIDE] for pixels in pictures if min(pixels.shape[:2]) >= TILE_SIDE):
        quarters = [whole[top : top + half, left : left + half] for top in (0, half) for left in (0, half)]
        one, *four = (len(codec.encode(part, default_quality(name))) - CONTAINER_BYTES for part in (whole, *quarters))
        ratios.append(sum(four) / one)
    if ratios:
        yield "Per cent that tiles add to a large picture's size", 100 * (geometric_mean(ratios) - 1)


PARTS = {
    "threads": _threads,
    "sizes": _sizes,
    "kernels": _kernels,
    "start-up": _start_up,
    "targets": _targets,
    "tiles": _tiles,
}

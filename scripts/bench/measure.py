"""Codes a picture once: checks the file, times both directions and scores the result."""

import hashlib
import math
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import click
import numpy as np

from nrq.imaging import metrics
from nrq.imaging.rivals import Pixels, Rival
from scripts.bench import butteraugli
from scripts.bench.run import Run

T = TypeVar("T")

PERCEPTUAL = {"ssimulacra2": metrics.ssimulacra2, "ms-ssim": metrics.ms_ssim, "butteraugli": butteraugli.decibels}
METRICS = {"psnr": "PSNR", "ssimulacra2": "SSIMULACRA2", "ms-ssim": "MS-SSIM", "butteraugli": "Butteraugli"}
LOWEST_PLAUSIBLE_PSNR = 8  # two unrelated pictures are about this far apart
WARM_UP_SIDE = 64
DECODES_PER_ENCODE = 3


@dataclass(frozen=True)
class Point:
    quality: float
    bytes: int
    bpp: float
    encode_seconds: float
    decode_seconds: float
    scores: dict[str, float]


def timed(work: Callable[[], T], repeats: int, clock: Callable[[], float] = time.process_time) -> tuple[T, float]:
    """The result, and the least time of several tries."""
    seconds = math.inf
    for _ in range(repeats):
        start = clock()
        result = work()
        seconds = min(seconds, clock() - start)
    return result, max(seconds, 1e-6)


def warm_up(codec: Rival, pixels: Pixels) -> None:
    """Keeps imports and the loading of codebooks out of the times."""
    codec.decode(codec.encode(np.ascontiguousarray(pixels[:WARM_UP_SIDE, :WARM_UP_SIDE]), codec.ladder[0]))


def measure(codec: Rival, pixels: Pixels, quality: float, run: Run, scored: Sequence[str] = ()) -> Point:
    data, encode_seconds = timed(lambda: codec.encode(pixels, quality), run.repeats)
    _, decode_seconds = timed(lambda: codec.decode(data), run.repeats * DECODES_PER_ENCODE)
    decoded = codec.decoded(data, pixels)
    alike = (decoded.shape, decoded.dtype) == (pixels.shape, pixels.dtype)
    scores = {"psnr": metrics.psnr(pixels, decoded, np.iinfo(pixels.dtype).max) if alike else 0}
    if scores["psnr"] < LOWEST_PLAUSIBLE_PSNR:
        raise click.ClickException(f"{codec.name} at quality {quality:g} decodes to another picture")
    scores |= {metric: score(metric, pixels, decoded, run.cache) for metric in scored if metric in PERCEPTUAL}
    bpp = 8 * len(data) / math.prod(pixels.shape[:2])
    return Point(quality, len(data), bpp, encode_seconds, decode_seconds, scores)


def score(metric: str, original: Pixels, decoded: Pixels, cache: Path) -> float:
    """Kept by the hash of both pictures, so that no change of a codec can make it stale."""
    digest = hashlib.sha256(f"{metric} {original.shape}".encode())
    for pixels in (original, decoded):
        digest.update(np.ascontiguousarray(pixels).data)
    with closing(sqlite3.connect(cache, isolation_level=None)) as database:
        database.execute("CREATE TABLE IF NOT EXISTS scores (hash BLOB PRIMARY KEY, score REAL)")
        if row := database.execute("SELECT score FROM scores WHERE hash = ?", [digest.digest()]).fetchone():
            return math.nan if row[0] is None else float(row[0])
        value = PERCEPTUAL[metric](original, decoded)
        database.execute("INSERT OR REPLACE INTO scores VALUES (?, ?)", [digest.digest(), value])
    return value

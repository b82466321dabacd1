"""One encode and one decode, each in a fresh process, whose peak memory is then its own."""

import math
import multiprocessing
import re
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from nrq.imaging.rivals import Pixels
from scripts.bench.contenders import contender
from scripts.bench.measure import WARM_UP_SIDE, timed, warm_up

SHORT_SECONDS, SHORT_REPEATS = 1, 3


@dataclass(frozen=True)
class Cost:
    seconds: float  # of CPU
    peak_megabytes: float  # of the whole process
    working_megabytes: float  # beyond the loaded libraries, the codebook and the pixels


def costs(name: str, pixels: Pixels, quality: float, retimed: bool = False) -> tuple[Cost, Cost]:
    """Of encoding and of decoding. `retimed` times a short run again, since much of the first goes to page faults."""
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        folder = Path(scratch)
        np.save(folder / "pixels.npy", pixels)
        corner = pixels[:WARM_UP_SIDE, :WARM_UP_SIDE].copy()
        encoding, decoding = (
            pool.submit(_cost, name, retimed, quality, folder, corner, encodes).result() for encodes in (True, False)
        )
    return encoding, decoding


def _cost(name: str, retimed: bool, quality: float, folder: Path, corner: Pixels, encodes: bool) -> Cost:
    codec = contender(name)
    warm_up(codec, corner)
    before = megabytes("VmRSS")
    if encodes:
        pixels = np.load(folder / "pixels.npy")
        work: Callable[[], Any] = partial(codec.encode, pixels, quality)
    else:
        pixels = np.load(folder / "pixels.npy", mmap_mode="r")
        work = partial(codec.decode, (folder / "coded").read_bytes())
    result, seconds = timed(work, 1)
    peak = megabytes("VmHWM")
    if encodes:
        (folder / "coded").write_bytes(result)
    elif isinstance(result, np.ndarray) and result.shape != pixels.shape:
        raise click.ClickException(f"{name} decodes to another picture")
    if retimed and seconds < SHORT_SECONDS:
        seconds = timed(work, SHORT_REPEATS)[1]
    return Cost(seconds, peak, max(peak - before - pixels.nbytes / 1e6, 0))


def megabytes(field: str) -> float:
    """Linux only. getrusage would do elsewhere, but its peak is inherited from the parent."""
    status = Path("/proc/self/status")
    match = status.exists() and re.search(rf"{field}:\s*(\d+) kB", status.read_text())
    return int(match[1]) * 1024 / 1e6 if match else math.nan

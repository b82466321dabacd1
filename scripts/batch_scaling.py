"""How a batch of small pictures scales with cores, and whether its memory grows with their number.

python -m scripts.batch_scaling --count 10000
"""

import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import psutil
from PIL import Image
from skimage import data

PER_FOLDER = 100
SECONDS_BETWEEN_SAMPLES = 0.25


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mib: float  # resident, summed over the processes


def make_pictures(folder: Path, count: int, side: int) -> None:
    photo, random = data.astronaut(), np.random.default_rng(0)  # type: ignore[no-untyped-call]
    for index in range(count):
        top, left = random.integers(0, len(photo) - side + 1, size=2)
        path = folder / str(index // PER_FOLDER) / f"{index}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(photo[top : top + side, left : left + side]).save(path, compress_level=1)


def measure(*arguments: object) -> Cost:
    start, cpu_before, peak = time.perf_counter(), children_cpu(), 0
    process = psutil.Popen([sys.executable, "-m", "nrq", *map(str, arguments), "-r", "--quiet"])
    while True:
        try:
            status = process.wait(SECONDS_BETWEEN_SAMPLES)
            break
        except psutil.TimeoutExpired:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(member.memory_info().rss for member in [process, *process.children()]))
    if status:
        raise click.ClickException(f"nrq {arguments[0]} failed")
    return Cost(time.perf_counter() - start, children_cpu() - cpu_before, peak / 2**20)


def children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def contents(folder: Path) -> dict[Path, int]:
    return {path.relative_to(folder): hash(path.read_bytes()) for path in folder.rglob("*") if path.is_file()}


@click.command(context_settings={"ignore_unknown_options": True})
@click.option("--count", type=click.IntRange(min=20), default=10_000, show_default=True)
@click.option("--side", type=click.IntRange(1, 512), default=64, show_default=True)
@click.option("--cores", type=click.IntRange(min=2), default=2, show_default=True)
@click.argument("encode_flags", nargs=-1)
def main(count: int, side: int, cores: int, encode_flags: tuple[str, ...]) -> None:
    """Encode and decode COUNT crops of a photograph with one core and with several. Run it on an idle machine."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        make_pictures(scratch / "all", count, side)
        make_pictures(scratch / "tenth", count // 10, side)
        click.echo("| Command | Files | -j | Seconds | CPU seconds | Speed-up | Peak MiB |\n" + "|---" * 7 + "|")
        for command, source, flags in (("encode", "", encode_flags), ("decode", "-encode-1", ())):
            alone = 0.0
            for size, files, jobs in (("all", count, 1), ("all", count, cores), ("tenth", count // 10, 1)):
                output = scratch / f"{size}-{command}-{jobs}"
                cost = measure(command, scratch / f"{size}{source}", "-o", output, "-j", jobs, *flags)
                alone = alone or cost.seconds
                speed_up = f"{alone / cost.seconds:.2f}" if jobs > 1 else ""
                cells = f"{cost.seconds:.1f} | {cost.cpu_seconds:.1f} | {speed_up} | {cost.peak_mib:.0f}"
                click.echo(f"| {command} | {files:,} | {jobs} | {cells} |")
            if contents(scratch / f"all-{command}-1") != contents(scratch / f"all-{command}-{cores}"):
                raise click.ClickException(f"{command} gave other bytes on {cores} cores than on one")


if __name__ == "__main__":
    main()

"""Builds the kernels with sanitizers and coverage, makes seeds with the real encoders, and starts the worker."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import click

from fuzz import WORK, seeds
from fuzz.targets import all_names
from nrq.methods.settings import suggestion
from scripts.kernels import ROOT, build_kernels

SANITIZE = ["-O1", "-g", "-fsanitize=address,undefined,fuzzer-no-link", "-fno-sanitize-recover=all"]
# Behind a range coder, the values that the C compares say nothing of the input, and tracing them is slow.
SANITIZE += ["-fno-sanitize-coverage=trace-cmp,stack-depth"]
# Python never frees all that it holds. Fresh memory is all ones, so that it shows as a NaN or a sample out of range.
ASAN_OPTIONS = "detect_leaks=0:malloc_fill_byte=255:max_malloc_fill_size=4194304:quarantine_size_mb=32"
QUICK_RUNS = 300


def sanitized_environment() -> dict[str, str]:
    atheris = find_spec("atheris")
    if atheris is None or atheris.origin is None:
        raise click.ClickException("atheris is not installed: pip install atheris")
    return os.environ | {
        "LD_PRELOAD": str(Path(atheris.origin).parents[1] / "asan_with_fuzzer.so"),
        "ASAN_OPTIONS": ASAN_OPTIONS,
        "UBSAN_OPTIONS": "print_stacktrace=1",
        "PYTHONMALLOC": "malloc",  # or small payloads would lie in Python's own pools, with no guards around them
        "PYTHONHASHSEED": "0",
        "OPENBLAS_NUM_THREADS": "1",
    }


def write_seeds(target: str) -> None:
    folder = WORK / target / "seeds"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for number, seed in enumerate(seeds.for_target(target)):
        (folder / f"{number:03}").write_bytes(seed)
    if not any(folder.iterdir()):
        raise click.ClickException(f"no encoder made a seed for {target}")


@click.command()
@click.argument("targets", nargs=-1)
@click.option("--seconds", type=click.IntRange(1), default=600, show_default=True, help="For each target.")
@click.option("--quick", is_flag=True, help=f"Instead: kept findings, seeds and up to {QUICK_RUNS} seeded mutations.")
@click.option(
    "-j", "--jobs", type=click.IntRange(1), default=os.cpu_count(), help="Targets at once. Default: all cores."
)
def main(targets: tuple[str, ...], seconds: int, quick: bool, jobs: int) -> None:
    """Fuzz TARGETS, or all: container, codebook, jpeg, each other METHOD, and METHOD-codebook where it has one."""
    names = all_names(targets)
    for target in targets:
        if target not in names:
            raise click.UsageError(f"unknown target {target!r}: {suggestion(target, all_names())}")
    environment = sanitized_environment()
    library = build_kernels("clang", WORK / "build" / "kernels.so", SANITIZE)
    for target in targets or names:
        write_seeds(target)
    budget = f"runs={QUICK_RUNS}" if quick else f"seconds={seconds}"
    command = [sys.executable, "-m", "fuzz.worker", str(library), budget, str(jobs), *(targets or names)]
    sys.exit(subprocess.run(command, cwd=ROOT, env=environment).returncode)


if __name__ == "__main__":
    main()

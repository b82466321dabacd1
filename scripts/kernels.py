"""Builds the C outside the package, with another compiler or further flags."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from scripts import kernel_sources

ROOT = kernel_sources.ROOT
LIBNRQ = ROOT / "libnrq"


def require(program: str, remedy: str = ".ci/run lists the Debian packages") -> None:
    if not shutil.which(program):
        raise click.ClickException(f"{program} is not installed; {remedy}")


def make_library(folder: Path, *arguments: str) -> None:
    """Runs libnrq/Makefile with its output in `folder`. `arguments` are targets and VARIABLE=value."""
    require("make")
    # Relative, because make cannot take the spaces that the checkout's own path may hold.
    run("make", "-C", LIBNRQ, f"OUT={os.path.relpath(folder.resolve(), LIBNRQ.resolve())}", *arguments)


def build_kernels(compiler: str | Sequence[str], output: Path, flags: Sequence[str], link: Sequence[str] = ()) -> Path:
    """The package's shared library. Objects are kept beside `output`, and made again when they are out of date."""
    program = [compiler] if isinstance(compiler, str) else list(compiler)
    require(program[0])
    output = output.absolute()
    output.parent.mkdir(parents=True, exist_ok=True)
    command = [*program, *kernel_sources.FLAGS, *flags, "-fPIC"]
    recipe = output.with_suffix(".flags")
    if not recipe.exists() or recipe.read_text() != str(command):
        recipe.write_text(str(command))
    shared_change = max(path.stat().st_mtime for path in (recipe, *(ROOT / name for name in kernel_sources.DEPENDS)))

    def compiled(source: str) -> Path:
        target = output.with_name(source.replace("/", "-") + ".o")
        if not target.exists() or target.stat().st_mtime <= max(shared_change, (ROOT / source).stat().st_mtime):
            run(*command, "-c", source, "-o", target)
        return target

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        run(*program, *pool.map(compiled, kernel_sources.SOURCES), "-shared", *link, "-lm", "-o", output)
    return output


def run(*command: str | Path, folder: Path = ROOT, environment: dict[str, str] | None = None) -> str:
    """What the command printed. Its failure ends the script."""
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace")
    if result.returncode:
        start = " ".join(map(str, command[:6]))
        raise click.ClickException(f"{start} failed:\n{result.stdout[-6000:]}{result.stderr[-4000:]}")
    return result.stdout

"""Builds the C outside the package, with another compiler or further flags."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

ROOT = Path(__file__).parents[1]
LIBNRQ = ROOT / "libnrq"
NATIVE = ROOT / "nrq" / "native"
PACKAGE_FOLDERS = (*(LIBNRQ / name for name in ("common", "decode", "encode", "include")), NATIVE)


def release_flags() -> list[str]:
    return [line for line in (LIBNRQ / "cflags").read_text().splitlines() if line.startswith("-")]


def require(program: str) -> None:
    if not shutil.which(program):
        raise click.ClickException(f"{program} is not installed; .ci/run lists the Debian packages")


def make_library(folder: Path, *arguments: str) -> None:
    """Runs libnrq/Makefile with its output in `folder`. `arguments` are targets and VARIABLE=value."""
    require("make")
    # Relative, because make cannot take the spaces that the checkout's own path may hold.
    _run("make", "-C", LIBNRQ, f"OUT={os.path.relpath(folder.resolve(), LIBNRQ.resolve())}", *arguments)


def build_kernels(compiler: str, output: Path, flags: Sequence[str]) -> Path:
    """The package's shared library. Objects are kept beside `output`, and made again when they are out of date."""
    require(compiler)
    output.parent.mkdir(parents=True, exist_ok=True)
    command = [compiler, *release_flags(), *flags, "-fPIC", "-DNRQ_FOR_PYTHON", f"-I{LIBNRQ}", f"-I{NATIVE}"]
    recipe = output.with_suffix(".flags")
    if not recipe.exists() or recipe.read_text() != str(command):
        recipe.write_text(str(command))
    shared_change = max(path.stat().st_mtime for path in (recipe, *_package_files("*.h")))

    def compiled(source: Path) -> Path:
        target = output.with_name("-".join(source.relative_to(ROOT).parts) + ".o")
        if not target.exists() or target.stat().st_mtime <= max(shared_change, source.stat().st_mtime):
            _run(*command, "-c", source, "-o", target)
        return target

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        _run(compiler, *pool.map(compiled, _package_files("*.c")), "-shared", "-lm", "-o", output)
    return output


def _package_files(pattern: str) -> list[Path]:
    return sorted(path for folder in PACKAGE_FOLDERS for path in folder.rglob(pattern))


def _run(*command: str | Path) -> None:
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise click.ClickException(f"{command[0]} failed:\n{result.stderr[-4000:]}")

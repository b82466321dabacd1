"""Packs the Python once, and makes a wheel of it with each target's library."""

import os
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import click

from scripts.kernels import ROOT, run
from scripts.wheels.audit import audit
from scripts.wheels.targets import TARGETS, WHEELS, Target, build_library, require_modules, targets_argument


def unpack_python(scratch: Path) -> Path:
    """A wheel's files, but for the library. They come by way of an sdist, so no earlier build's can be among them."""
    environment = os.environ | {"NRQ_WITHOUT_KERNELS": "1"}
    run(sys.executable, "-m", "build", "--outdir", scratch, ROOT, folder=scratch, environment=environment)
    [bare] = scratch.glob("*.whl")
    with zipfile.ZipFile(bare) as archive:
        archive.extractall(scratch / "files")
    return scratch / "files"


def pack(files: Path, target: Target, library: Path) -> None:
    [description] = files.glob("*.dist-info/WHEEL")
    kept = [line for line in description.read_text().splitlines() if line.startswith(("Wheel-Version:", "Generator:"))]
    description.write_text("\n".join([*kept, "Root-Is-Purelib: false", f"Tag: py3-none-{target.tag}", ""]))
    added = Path(shutil.copy(library, files / "nrq" / "native"))
    run(sys.executable, "-m", "wheel", "pack", "--dest-dir", WHEELS, files)
    added.unlink()


@click.command(help=f"Build and audit the wheel of each TARGET, or of all: {', '.join(TARGETS)}.")
@targets_argument
def main(targets: list[Target]) -> None:
    require_modules("auditwheel", "build", "lief", "wheel", "ziglang")
    WHEELS.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        files = unpack_python(Path(scratch))
        for target in targets:
            for earlier in WHEELS.glob(target.wheel_pattern):
                earlier.unlink()
            pack(files, target, build_library(target))
            audit(target)
            click.echo(f"{target.wheel().relative_to(ROOT)}: {target.wheel().stat().st_size:,} bytes")


if __name__ == "__main__":
    main()

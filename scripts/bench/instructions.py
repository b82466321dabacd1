"""Instructions that decoding runs on aarch64, counted under qemu: `python -m scripts.bench.instructions FOLDER`."""

import subprocess
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click
from PIL import Image

from scripts.bench.file_kinds import ENCODERS
from scripts.bench.run import table
from scripts.kernels import ROOT, make_library, require

OUT = ROOT / "out" / "instructions"
COMPILER = "aarch64-linux-gnu-gcc"
NO_VECTORS = "-fno-tree-vectorize"


def build(name: str, flags: str) -> Path:
    """Static, so that the C library's functions have names too."""
    make_library(
        OUT / name, f"CC={COMPILER}", f"CFLAGS={flags}", "LDFLAGS=-static", f"../out/instructions/{name}/nrqdec"
    )
    return OUT / name / "nrqdec"


def count(plugin: Path, *command: str | Path) -> Counter[str]:
    """By function, for the whole process."""
    result = subprocess.run(
        ["qemu-aarch64", "-plugin", plugin, *command, "-"], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )
    if result.returncode:
        raise click.ClickException(f"qemu-aarch64 failed; the plugin is for its version 7.2:\n{result.stderr[:500]}")
    counts: Counter[str] = Counter()
    for _, instructions, _, function in map(str.split, result.stderr.splitlines()):
        counts[function] += int(instructions)
    return counts


@click.command(context_settings={"show_default": True})
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--every", type=click.IntRange(1), default=1, help="Take one picture in so many.")
@click.option("--kind", "kinds", multiple=True, type=click.Choice(ENCODERS), default=list(ENCODERS))
@click.option("--functions", type=click.IntRange(0), default=0, help="Also list so many of the hottest functions.")
def main(folder: Path, every: int, kinds: Sequence[str], functions: int) -> None:
    """Compare nrqdec's NEON kernels with the portable ones, on the PNG files of FOLDER."""
    paths = sorted(folder.glob("*.png"))[::every]
    if not paths:
        raise click.UsageError(f"{folder} holds no PNG file")
    for program in ("cc", COMPILER, "qemu-aarch64"):
        require(program)
    usual, scalar, plugin = build("usual", ""), build("scalar", NO_VECTORS), OUT / "counter.so"
    source = Path(__file__).with_name("instruction_counter.c")
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", plugin], check=True)
    decoders: list[list[str | Path]] = [[usual], [usual, "--portable"], [scalar, "--portable"]]
    rows = []
    for kind in kinds:
        totals: list[Counter[str]] = [Counter() for _ in decoders]
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, "picture.nrq")
            for path in paths:
                file.write_bytes(ENCODERS[kind](Image.open(path).convert("RGB")))
                for total, decoder in zip(totals, decoders, strict=True):
                    total += count(plugin, *decoder, file)
        neon, *others = (total.total() for total in totals)
        rows.append([kind, f"{neon / len(paths) / 1e6:.0f}", *(f"{neon / other:.2f}" for other in others)])
        for function, instructions in totals[0].most_common(functions):
            click.echo(f"{kind}: {instructions / neon:6.1%} {function}")
    heads = ["Files", "NEON, millions", "Of the portable kernels'", f"Of those with {NO_VECTORS}"]
    click.echo(table(f"Mean instructions for a picture of {len(paths)}.", heads, rows))


if __name__ == "__main__":
    main()

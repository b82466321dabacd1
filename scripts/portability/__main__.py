"""Decodes golden files with each build of nrqdec, and compares the pixels with the manifest's hashes."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

import click

from nrq.codec.decoding import decode_picture
from nrq.container import file
from nrq.container.codebook import Codebook
from nrq.errors import NrqError
from nrq.methods import table
from scripts.golden import EXACT_METHODS, FOLDER, MANIFEST, summary
from scripts.kernels import ROOT, make_library, require
from scripts.portability import pam

# Each compiler, and what runs its programs.
COMPILERS = {"gcc": [], "clang": [], "aarch64-linux-gnu-gcc": ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]}
MEMORY_SANITIZER = "-O1 -g -fsanitize=memory"


def decoders(sanitized: bool) -> Iterator[tuple[str, list[str]]]:
    """The name and the command of each build, with each table of kernels."""
    for compiler, emulator in {"clang": []}.items() if sanitized else COMPILERS.items():
        for program in (compiler, *emulator[:1]):
            require(program)
        folder = ROOT / "out" / "portability" / ("sanitized" if sanitized else compiler)
        make_library(folder, f"CC={compiler}", f"CFLAGS={MEMORY_SANITIZER if sanitized else ''}")
        yield f"{compiler}, best kernels", [*emulator, str(folder / "nrqdec")]
        yield f"{compiler}, portable kernels", [*emulator, str(folder / "nrqdec"), "--portable"]


def cases(folder: Path) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each file's method, nrqdec's arguments for it, and its frames' hashes: the manifest's, or else the package's."""
    listed = json.loads(MANIFEST.read_text())["files"] if folder.resolve() == FOLDER.resolve() else None
    codebooks: dict[str | None, Path] = {}
    for path in (*folder.rglob("*.nrqc"), *sorted(folder.rglob("*.nrq"))):
        try:
            if path.suffix == ".nrqc":
                codebooks[Codebook.load(path).id] = path
                continue
            parsed = file.read(data := path.read_bytes())
            method, codebook = table.by_id(parsed.method_id).name, codebooks.get(parsed.codebook_id)
            if method in EXACT_METHODS:
                entry = listed[path.stem] if listed else summary(decode_picture(data, codebook=codebook), exact=True)
                arguments = [*(["-c", str(codebook)] if codebook else []), "--", str(path), "-"]
                yield method, arguments, [frame.split()[-1] for frame in entry["frames"]]
        except NrqError as error:
            raise click.ClickException(f"{path}: {error}") from None


def complaint(command: list[str], expected: list[str]) -> str | None:
    result = subprocess.run(command, capture_output=True)
    if result.returncode:
        return f"{command[-2]}: status {result.returncode}: {result.stderr.decode(errors='replace').strip()}"
    return None if pam.hashes(result.stdout) == expected else f"{command[-2]}: the pixels differ"


@click.command()
@click.argument("folder", type=click.Path(path_type=Path), default=FOLDER)
@click.option("--sanitized", is_flag=True, help="Instead, build with MemorySanitizer, to find uninitialised reads.")
def main(folder: Path, sanitized: bool) -> None:
    """Check the mixture and lossless files in FOLDER (formats/golden), with the codebooks that lie there."""
    found = list(cases(folder))
    methods = [method for method, _, _ in found]
    missing = [method for method in EXACT_METHODS if method not in methods]
    if not found or (missing and folder == FOLDER):
        raise click.ClickException(f"{folder} holds no {' or '.join(missing)} file")
    click.echo(", ".join(f"{methods.count(method)} {method} files" for method in EXACT_METHODS))
    failures = 0
    for name, command in decoders(sanitized):
        complaints = [text for _, arguments, hashes in found if (text := complaint(command + arguments, hashes))]
        click.echo(f"{name}: {'; '.join(complaints) or 'the same pixels'}")
        failures += len(complaints)
    if failures:
        raise click.ClickException("not every build gives the same pixels")


if __name__ == "__main__":
    main()

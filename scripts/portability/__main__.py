"""Decodes golden files with each build of nrqdec, and compares the pixels or the JPEG with the manifest's hashes."""

import json
import os
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import click

from nrq.codec.decoding import decode_picture, original_jpeg
from nrq.container import file
from nrq.container.codebook import Codebook
from nrq.errors import NrqError
from nrq.methods import table
from scripts.golden import EXACT_METHODS, FOLDER, MANIFEST, REJECTED, digest, summary
from scripts.portability import builds, pam

METHODS = (*EXACT_METHODS, table.JPEG.name)


def decoders(sanitized: bool) -> Iterator[tuple[str, list[str]]]:
    """The name and the command of each build, with each table of kernels."""
    for build in [builds.MEMORY_SANITIZER] if sanitized else [builds.GCC, builds.CLANG, builds.AARCH64]:
        build.make()
        command = [*build.emulator, str(build.folder / "nrqdec")]
        yield f"{build.name}, best kernels", command
        yield f"{build.name}, portable kernels", [*command, "--portable"]


def cases(folder: Path) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each file's method, nrqdec's arguments for it, and the hashes of its output: the manifest's, or the package's."""
    listed = json.loads(MANIFEST.read_text())["files"] if folder.resolve() == FOLDER.resolve() else None
    codebooks: dict[str | None, Path] = {}
    for path in (*folder.rglob("*.nrqc"), *sorted(folder.rglob("*.nrq"))):
        if path.parent.resolve() == REJECTED.resolve():
            continue
        try:
            if path.suffix == ".nrqc":
                codebooks[Codebook.load(path).id] = path
                continue
            parsed = file.read(data := path.read_bytes())
            method, codebook = table.by_id(parsed.method_id).name, codebooks.get(parsed.codebook_id)
            arguments = [*(["-c", str(codebook)] if codebook else []), "--", str(path), "-"]
            if method == table.JPEG.name:
                original = (
                    listed[path.stem]["original"] if listed else digest(original_jpeg(data, codebook=codebook) or b"")
                )
                yield method, arguments, [original]
            elif method in EXACT_METHODS:
                entry = listed[path.stem] if listed else summary(decode_picture(data, codebook=codebook), exact=True)
                yield method, arguments, [frame.split()[-1] for frame in entry["frames"]]
        except NrqError as error:
            raise click.ClickException(f"{path}: {error}") from None


def complaint(decoder: list[str], method: str, arguments: list[str], expected: list[str]) -> str | None:
    command = decoder + arguments
    result = subprocess.run(command, capture_output=True)
    if result.returncode:
        return f"{command[-2]}: status {result.returncode}: {result.stderr.decode(errors='replace').strip()}"
    hashes = [digest(result.stdout)] if method == table.JPEG.name else pam.hashes(result.stdout)
    return None if hashes == expected else f"{command[-2]}: the output differs"


@click.command()
@click.argument("folder", type=click.Path(path_type=Path), default=FOLDER)
@click.option("--sanitized", is_flag=True, help="Instead, build with MemorySanitizer, to find uninitialised reads.")
@click.option("--trials", type=click.IntRange(1), default=100, help="Of each NEON and WebAssembly kernel.")
def main(folder: Path, sanitized: bool, trials: int) -> None:
    """Check the mixture, lossless and jpeg files in FOLDER (formats/golden), with the codebooks that lie there."""
    found = list(cases(folder))
    methods = [method for method, _, _ in found]
    missing = [method for method in METHODS if method not in methods]
    if not found or (missing and folder == FOLDER):
        raise click.ClickException(f"{folder} holds no {' or '.join(missing)} file")
    click.echo(", ".join(f"{methods.count(method)} {method} files" for method in METHODS))
    failures = 0
    for name, command in decoders(sanitized):
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            complaints = list(filter(None, pool.map(partial(complaint, command), *zip(*found, strict=True))))
        click.echo(f"{name}: {'; '.join(complaints) or 'the same output'}")
        failures += len(complaints)
    if failures:
        raise click.ClickException("not every build gives the same output")
    for build in [] if sanitized else [builds.AARCH64, builds.WASM]:
        build.make("check-kernels", f"ARGS=--trials {trials}")
        click.echo(f"{build.name}: every kernel agrees with its portable twin")


if __name__ == "__main__":
    main()

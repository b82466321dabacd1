"""Decodes golden files with each build of the kernels, and compares the pixels with the installed build's."""

import os
from pathlib import Path

import click
import numpy as np

from nrq.codebooks import lookup
from nrq.codec.decoding import decode_picture, model_for
from nrq.container import file
from nrq.errors import NrqError
from nrq.methods import table
from scripts.kernels import NATIVE, ROOT, build, require
from scripts.portability.remote import Remote, calls_sent_to, intercept_kernels

METHODS = ("mixture", "lossless")
SOURCES = ("cpu.c", "range_coder.c", "mixture/*.c", "lossless/*.c")
# Each compiler, and what runs its programs.
COMPILERS = {"gcc": [], "clang": [], "aarch64-linux-gnu-gcc": ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]}
MEMORY_SANITIZER = ["-O1", "-g", "-fsanitize=memory"]
GOLDEN = ROOT / "formats" / "golden"


def remotes(sanitized: bool) -> dict[str, Remote]:
    sources = [Path(__file__).with_name("caller.c"), *(path for pattern in SOURCES for path in NATIVE.glob(pattern))]
    found = {}
    for compiler, emulator in {"clang": []}.items() if sanitized else COMPILERS.items():
        flags, folder = (MEMORY_SANITIZER, "sanitized") if sanitized else ([], compiler)
        output = ROOT / "out" / "portability" / folder / "caller"
        program = build(compiler, sources, output, flags, [*flags, "-rdynamic", "-ldl"])
        if emulator:
            require(emulator[0])
        else:
            found[f"{compiler}, SIMD"] = Remote([str(program)], simd=True)
        found[f"{compiler}, portable"] = Remote([*emulator, str(program)], simd=False)
    return found


def method_of(path: Path) -> str:
    try:
        return table.by_id(file.read(path.read_bytes()).method_id).name
    except NrqError as error:
        raise click.ClickException(f"{path}: {error}") from None


def complaint(path: Path, remote: Remote) -> str | None:
    data, calls = path.read_bytes(), remote.calls
    try:
        model_for(file.read(data), None)  # cached from here on, as loading is no part of what is compared
        expected = decode_picture(data, threads=1).frames
        with calls_sent_to(remote):
            frames = decode_picture(data, threads=1).frames
    except NrqError as error:
        return str(error)
    if remote.calls == calls:
        return "no kernel call reached this build"
    same = all(np.array_equal(a.samples, b.samples) for a, b in zip(frames, expected, strict=True))
    return None if same else "the pixels differ"


@click.command()
@click.argument("folder", type=click.Path(path_type=Path), default=GOLDEN)
@click.option("--sanitized", is_flag=True, help="Instead, build with MemorySanitizer, to find uninitialised reads.")
def main(folder: Path, sanitized: bool) -> None:
    """Check the mixture and lossless files in FOLDER (formats/golden), with the codebooks that lie there."""
    intercept_kernels()
    os.environ[lookup.SEARCH_PATH] = os.pathsep.join(str(path.parent) for path in folder.rglob("*.nrqc"))
    methods = {path: method_of(path) for path in sorted(folder.rglob("*.nrq"))}
    paths = [path for path, method in methods.items() if method in METHODS]
    missing = [method for method in METHODS if method not in methods.values()]
    if not paths or (missing and folder == GOLDEN):
        raise click.ClickException(f"{folder} holds no {' or '.join(missing)} file")
    click.echo(", ".join(f"{list(methods.values()).count(method)} {method} files" for method in METHODS))
    failures = 0
    for name, remote in remotes(sanitized).items():
        complaints = [f"{path.name}: {text}" for path in paths if (text := complaint(path, remote))]
        click.echo(f"{name}: {'; '.join(complaints) or 'the same pixels'}")
        failures += len(complaints)
    if failures:
        raise click.ClickException("not every build gives the same pixels")


if __name__ == "__main__":
    main()

"""WebAssembly in Node against native libnrq, and what a page downloads: `python -m scripts.bench.web FOLDER`."""

import gzip
import json
import math
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from ctypes import POINTER, byref, c_char_p, c_int, c_size_t, c_void_p
from functools import cache, partial
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import click
import imagecodecs
import numpy as np
from PIL import Image

import nrq
from nrq.native.libnrq import _Request, check
from nrq.native.library import address, kernel
from scripts.bench.file_kinds import ENCODERS
from scripts.bench.measure import timed
from scripts.bench.run import table

WEB = Path(__file__).parents[2] / "out" / "web"
RGBA8 = 1

# Sizes at equal SSIMULACRA2, as multiples of default AVIF's on Kodak: docs/benchmarks.md.
NRQ_SIZE, JPEG_SIZE = 1 - 0.306, 1 + 0.858
RECOMPRESSED_SHARE = 0.712  # of a baseline JPEG of quality 75: docs/methods/jpeg.md

# For each path on its input, the least time of several calls. The first of them also warm the compiler up.
NODE_TIMER = """
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
const nrq = await import(process.argv[1]);
for await (const line of createInterface({ input: process.stdin })) {
  const [path, repeats] = JSON.parse(line);
  const bytes = readFileSync(path);
  const work = (await nrq.info(bytes)).method === "jpeg" ? nrq.restoreJpeg : nrq.decode;
  let least = Infinity;
  for (let count = 0; count < repeats; count++) {
    const start = performance.now();
    await work(bytes);
    least = Math.min(least, performance.now() - start);
  }
  console.log(least / 1000);
}
"""

_open_codebook = kernel("nrq_codebook_open", c_int, POINTER(c_void_p), c_char_p, c_size_t)
_open = kernel("nrq_decoder_open", c_int, POINTER(c_void_p), c_char_p, c_size_t, c_void_p)
_use_codebook = kernel("nrq_decoder_use_codebook", c_int, c_void_p, c_void_p)
_decode = kernel("nrq_decode", c_int, c_void_p, POINTER(_Request))
_close = kernel("nrq_decoder_close", None, c_void_p)
_open_jpeg = kernel("nrq_jpeg_open", c_int, POINTER(c_void_p), c_void_p)
_finish_jpeg = kernel("nrq_jpeg_finish", c_int, c_void_p, c_void_p)
_close_jpeg = kernel("nrq_jpeg_close", None, c_void_p)


class Result(NamedTuple):
    bytes: int
    codebook: str | None
    native_seconds: float
    wasm_seconds: float


class Sizes(NamedTuple):
    plain: int
    gzip: int
    brotli: int


@click.command(context_settings={"show_default": True})
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--every", type=click.IntRange(1), default=1, help="Take one picture in so many.")
@click.option("--repeats", type=click.IntRange(1), default=7, help="Tries, of which the least time counts.")
@click.option("--kind", "kinds", multiple=True, type=click.Choice(ENCODERS), default=list(ENCODERS))
@click.option("--sizes/--no-sizes", default=True, help="Also compress the downloads, and find when they pay.")
def main(folder: Path, every: int, repeats: int, kinds: Sequence[str], sizes: bool) -> None:
    """Measure out/web, which `make web` builds, on the PNG files of FOLDER."""
    paths = sorted(folder.glob("*.png"))[::every]
    if not paths or not (WEB / "nrq.wasm").exists():
        raise click.UsageError("this needs `make web`, and a folder with PNG files")
    results = {kind: list(_measure(ENCODERS[kind], paths, repeats)) for kind in kinds}
    title = f"Mean time for a picture of {len(paths)}, on one thread: to 8-bit RGBA, or to the JPEG's bytes."
    rows = (_time_row(kind, each) for kind, each in results.items())
    click.echo(table(title, ["Files", "Native", "WebAssembly", "Ratio", "Worst"], rows))
    if sizes:
        click.echo("\n" + table("Downloads.", ["Files", "Plain", "gzip", "Brotli"], _download_rows()))
        heads = ["In place of", "Mean .nrq file", "Saved on each", "Plain", "gzip", "Brotli"]
        click.echo("\n" + table("Pictures after which the download has paid.", heads, _payoff_rows(results)))


def _measure(encode: Callable[[Image.Image], bytes], paths: Sequence[Path], repeats: int) -> Iterator[Result]:
    """The two decoders take turns, so that both meet the same state of the machine."""
    command = ["node", "--input-type=module", "-e", NODE_TIMER, (WEB / "nrq.js").as_uri()]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as node,
        tempfile.TemporaryDirectory() as folder,
    ):
        assert node.stdin and node.stdout
        file = Path(folder, "picture.nrq")
        for path in paths:
            data = encode(Image.open(path).convert("RGB"))
            file.write_bytes(data)
            info = nrq.info(data)
            # Before the first picture counts, V8 must have optimised its hot functions.
            for _ in range(2 if path == paths[0] else 1):
                print(json.dumps([str(file), repeats]), file=node.stdin, flush=True)
                wasm_seconds = float(node.stdout.readline())
                _, native_seconds = timed(partial(_decode_natively, data, info), repeats, time.perf_counter)
            yield Result(len(data), info.codebook, native_seconds, wasm_seconds)


@cache
def _native_codebook(name: str) -> tuple[c_void_p, bytes]:
    """With its bytes, which must outlive it."""
    data, handle = _codebook_path(name).read_bytes(), c_void_p()
    check(_open_codebook(byref(handle), data, len(data)))
    return handle, data


def _decode_natively(data: bytes, info: nrq.Info) -> None:
    """Through nrq.h, with the best kernels that the processor has."""
    decoder, jpeg = c_void_p(), c_void_p()
    check(_open(byref(decoder), data, len(data), None))
    if info.codebook:
        check(_use_codebook(decoder, _native_codebook(info.codebook)[0]))
    if info.method == "jpeg":
        check(_open_jpeg(byref(jpeg), decoder))
        check(_finish_jpeg(jpeg, (c_size_t * 2)()))
    else:
        pixels = np.empty((info.height, info.width, 4), np.uint8)
        check(_decode(decoder, _Request(format=RGBA8, pixels=address(pixels), size=pixels.nbytes)))
    _close_jpeg(jpeg)
    _close(decoder)


def _time_row(kind: str, results: Sequence[Result]) -> list[str]:
    native, wasm = fmean(each.native_seconds for each in results), fmean(each.wasm_seconds for each in results)
    worst = max(each.wasm_seconds / each.native_seconds for each in results)
    return [kind, f"{1000 * native:.1f} ms", f"{1000 * wasm:.1f} ms", f"{wasm / native:.2f}", f"{worst:.2f}"]


def _codebook_path(name: str) -> Path:
    return WEB / "codebooks" / f"{name}.nrqc"


def _module() -> list[Path]:
    """nrq.wasm, nrq.js and all that it imports."""
    scripts = [WEB / "nrq.js"]
    for script in scripts:
        names = re.findall(r'^import .* from "(.*)";$', script.read_text(), re.MULTILINE)
        scripts += {(script.parent / name).resolve() for name in names} - set(scripts)
    return [WEB / "nrq.wasm", *scripts]


def _for_img() -> list[Path]:
    return [WEB / "nrq.wasm", WEB / "nrq-img.js", *WEB.glob("lib/*.js")]


@cache
def _sizes_of(path: Path) -> Sizes:
    data = path.read_bytes()
    return Sizes(len(data), len(gzip.compress(data)), len(imagecodecs.brotli_encode(data, level=11)))


def _total(paths: Sequence[Path]) -> Sizes:
    return Sizes(*map(sum, zip(*map(_sizes_of, paths), strict=True)))


def _kilobytes(size: float) -> str:
    return f"{size / 1000:,.0f} kB"


def _download_rows() -> Iterator[list[str]]:
    groups = {"nrq.wasm": [WEB / "nrq.wasm"], "with nrq.js": _module(), "with nrq-img.js": _for_img()}
    groups |= {path.name: [path] for path in sorted(WEB.glob("codebooks/*.nrqc"))}
    for name, paths in groups.items():
        yield [name, *map(_kilobytes, _total(paths))]


def _payoff_rows(results: dict[str, list[Result]]) -> Iterator[list[str]]:
    for rival, kind, multiple in (
        ("AVIF", "lossy", 1 / NRQ_SIZE),
        ("JPEG", "lossy", JPEG_SIZE / NRQ_SIZE),
        ("the same JPEG", "jpeg", 1 / RECOMPRESSED_SHARE),
    ):
        if kind in results:
            size = fmean(each.bytes for each in results[kind])
            saved = size * (multiple - 1)
            codebooks = {_codebook_path(each.codebook) for each in results[kind] if each.codebook}
            counts = (str(math.ceil(download / saved)) for download in _total([*_for_img(), *codebooks]))
            yield [rival, _kilobytes(size), _kilobytes(saved), *counts]


if __name__ == "__main__":
    main()

"""`nrq encode`: pictures -> .nrq files."""

import dataclasses
import re
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import click

from nrq.cli import flags, sources
from nrq.cli.conversion import Conversion, Product, Request, convert_all
from nrq.cli.method_flags import MethodCommand, in_terms_of_flags, method_flags
from nrq.cli.outputs import is_stream
from nrq.codec.encoding import encode_file
from nrq.codec.options import DEFAULT_EFFORT, TUNES, EncodeOptions

SUFFIX = ".nrq"
UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}

EXAMPLES = """\b
Examples:
  nrq encode photo.png -q 80     writes photo.nrq
  nrq encode -r photos -o archive --skip-existing
"""


def _parse_size(_ctx: click.Context, _param: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,20}(?:\.\d{0,20})?|\.\d{1,20}) ?([kmg]i?)?b?", text.lower())
    if not match:
        raise click.BadParameter(f"{text!r} is not a size such as 40000, 40k, 40Ki or 1.5M")
    return int(Fraction(match[1]) * UNITS[match[2] or ""])


@click.command(cls=MethodCommand, epilog=EXAMPLES)
@flags.inputs
@flags.output
@click.option("-q", "--quality", metavar="0..100", type=float, help="From thumbnail to visually lossless. Default: 60.")
@click.option("--bpp", metavar="X", type=float, help="At most X bits per pixel, over the whole file.")
@click.option("--size", metavar="BYTES", callback=_parse_size, help="At most this size: 40k is 40,000 bytes.")
@click.option("--psnr", metavar="DB", type=float, help="At least this PSNR, against the full-scale peak.")
@click.option("--lossless", is_flag=True, help="Keep every sample, and every byte of a JPEG.")
@click.option("--max-error", metavar="N", type=int, help="Keep every sample within N.")
@method_flags
@click.option("-e", "--effort", metavar="1..9", type=int, help=f"More time for fewer bytes. Default: {DEFAULT_EFFORT}.")
@click.option(
    "--tune",
    metavar="|".join(TUNES),
    shell_complete=lambda _ctx, _param, start: [tune for tune in TUNES if tune.startswith(start)],
    help="Spend bits for the eye (the default) or for PSNR.",
)
@flags.codebook
@click.option("--embed-codebook", is_flag=True, help="Put the codebook in the file, to open anywhere.")
@click.option("--strip", is_flag=True, help="Drop metadata that does not affect colours.")
@flags.max_pixels
@flags.batch
@click.pass_context
def encode(ctx: click.Context, /, max_pixels: int | None, **given: Any) -> None:
    """Compress pictures to .nrq files.

    An INPUT is a picture (PNG, JPEG, TIFF, WebP, AVIF, HEIC, GIF, BMP or PNM), a folder, or - for standard input.
    Give at most one of -q, --bpp, --size, --psnr, --lossless and --max-error.
    """
    request = Request(**{field.name: given.pop(field.name) for field in dataclasses.fields(Request)})
    with in_terms_of_flags(ctx):
        options = EncodeOptions(codebook=flags.load_codebook(request.codebook_path), **given)
    convert = partial(_encode_file, options, max_pixels)
    ctx.exit(convert_all(Conversion("encoded", sources.pictures(), convert, [SUFFIX], should_shrink=True), request))


def _encode_file(options: EncodeOptions, max_pixels: int | None, source: str, threads: int) -> Product:
    content = sources.read(source) if is_stream(source) else Path(source)
    input_bytes = len(content) if isinstance(content, bytes) else content.stat().st_size
    data, width, height, pixels, notes = encode_file(content, dataclasses.replace(options, threads=threads), max_pixels)
    facts = {"width": width, "height": height, "bpp": 8 * len(data) / pixels, "input_bytes": input_bytes}
    return Product(data, SUFFIX, facts | {"notes": list(notes)})

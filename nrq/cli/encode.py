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
from nrq.imaging.reading import sniff_source

SUFFIX = ".nrq"
UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}

EXAMPLES = """\b
Examples:
  nrq encode photo.png -q 80     writes photo.nrq
  nrq encode -r photos -o archive --archive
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
@click.option("--archive", is_flag=True, help="Lose nothing; copy any file that will not shrink.")
@click.option("--skip-if-larger", is_flag=True, help="Write no output that is larger than its input.")
@method_flags
@click.option("-e", "--effort", metavar="1..9", type=int, help=f"More time for fewer bytes. Default: {DEFAULT_EFFORT}.")
@click.option(
    "--tune",
    metavar="|".join(TUNES),
    shell_complete=lambda _ctx, _param, start: [tune for tune in TUNES if tune.startswith(start)],
    help="Spend bits for the eye (the default) or for PSNR.",
)
@click.option("--alpha-quality", metavar="0..100", type=float, help="Let alpha be lossy. Default: 100, exact.")
@click.option("--exact", is_flag=True, help="Keep the colour under transparent pixels.")
@click.option("--preview/--no-preview", default=None, help="Start with a small version. Default: if large.")
@click.option("--grain", is_flag=True, help="Model the noise that is lost, and put it back.")
@flags.codebook
@click.option("--embed-codebook", is_flag=True, help="Put the codebook in the file, to open anywhere.")
@click.option("--strip", is_flag=True, help="Drop metadata that does not affect colours.")
@flags.max_pixels
@flags.batch
@click.pass_context
def encode(ctx: click.Context, /, max_pixels: int | None, skip_if_larger: bool, **given: Any) -> None:
    """Compress pictures to .nrq files.

    An INPUT is a picture (PNG, JPEG, TIFF, WebP, AVIF, HEIC, GIF, BMP or PNM), a folder, or - for standard input.
    Give at most one of -q, --bpp, --size, --psnr, --lossless, --max-error and --archive.
    """
    request = Request(**{field.name: given.pop(field.name) for field in dataclasses.fields(Request)})
    with in_terms_of_flags(ctx):
        options = EncodeOptions(codebook=flags.load_codebook(request.codebook_path), **given)
    if options.archive:
        from nrq.cli.archive.packing import archive_all

        ctx.exit(archive_all(request, options, max_pixels))
    convert = partial(_encode_file, options, max_pixels)
    conversion = Conversion(
        "encoded", sources.pictures(), convert, [SUFFIX], should_shrink=True, skip_if_larger=skip_if_larger
    )
    ctx.exit(convert_all(conversion, request))


def _encode_file(options: EncodeOptions, max_pixels: int | None, source: str, threads: int) -> Product:
    content = sources.read(source) if is_stream(source) else Path(source)
    input_bytes = len(content) if isinstance(content, bytes) else content.stat().st_size
    encoded = encode_file(content, dataclasses.replace(options, threads=threads), max_pixels)
    facts = encoded.facts(input_bytes)
    if not options.is_exact and sniff_source(content) == "jpeg":
        facts["remark"] = "--archive makes JPEGs smaller with no loss at all"
    return Product(encoded.data, SUFFIX, facts)

"""`nrq decode`: .nrq files -> ordinary pictures."""

import re
import sys
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from nrq.cli import flags, sources
from nrq.cli.conversion import Conversion, Product, Request, convert_all
from nrq.cli.outputs import LongOutput, is_stream
from nrq.codec import restoring
from nrq.codec.checks import check_number
from nrq.codec.decoding import decode_picture, original_jpeg, shrunk_first_frame, stored_preview
from nrq.container import file
from nrq.container import preview as previews
from nrq.imaging.picture import Frame, Picture
from nrq.imaging.spool import is_spooled
from nrq.imaging.writing import SUFFIXES, default_format, format_of, write_picture, write_picture_into
from nrq.methods import table
from nrq.methods.settings import suggestion

DEFAULT_FORMATS = ("png", "tiff")  # what `default_format` chooses from

EXAMPLES = """\b
Examples:
  nrq decode photo.nrq                     writes photo.png
  nrq decode photo.nrq -o photo.tiff
  nrq decode photo.nrq --crop 100,50,64,64 -o detail.png
  nrq decode photo.nrq --preview -o thumbnail.png
  nrq decode -r archive -o back --restore
  nrq decode photo.nrq --format pnm -o - | pnmtops > photo.ps
"""


def _parse_format(_ctx: click.Context, _param: click.Parameter, name: str | None) -> str | None:
    if name is not None and format_of(name) is None:
        raise click.UsageError(f"unknown format {name!r}: {suggestion(name, SUFFIXES)}")
    return name and format_of(name)


def _parse_crop(_ctx: click.Context, _param: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    if text is None:
        return None
    crop = tuple(map(int, text.split(","))) if re.fullmatch(r"( *\d{1,10} *,){3} *\d{1,10} *", text) else None
    if crop is None or 0 in crop[2:]:
        raise click.BadParameter(f"{text!r} is not X,Y,W,H: four whole numbers, of which W and H are above 0")
    return crop


@click.command(epilog=EXAMPLES)
@flags.inputs
@flags.output
@click.option(
    "--format",
    metavar="FORMAT",
    callback=_parse_format,
    shell_complete=lambda _ctx, _param, start: [name for name in SUFFIXES if name.startswith(start)],
    help=f"One of {', '.join(SUFFIXES)}. Default: as OUT's suffix says; else PNG, or TIFF for what PNG cannot hold.",
)
@click.option("--restore", is_flag=True, help="Give back the original files, with their names.")
@click.option("--preview", is_flag=True, help="Decode a small version from the file's start.")
@flags.codebook
@click.option("--crop", metavar="X,Y,W,H", callback=_parse_crop, help="Decode only this rectangle.")
@click.option(
    "--frame", metavar="N", type=int, callback=flags.at_least(0), help="Decode only this frame or page, from 0."
)
@flags.max_pixels
@flags.batch
@click.pass_context
def decode(
    ctx: click.Context,
    /,
    format: str | None,
    restore: bool,
    preview: bool,
    crop: tuple[int, ...] | None,
    frame: int | None,
    max_pixels: int | None,
    **given: Any,
) -> None:
    """Turn .nrq files back into ordinary pictures.

    An INPUT is a .nrq file, a folder, or - for standard input.
    """
    request = Request(**given)
    chosen = None if restore else _chosen_format(format, request.named_output)
    keywords: dict[str, Any] = {"codebook": flags.load_codebook(request.codebook_path), "max_pixels": max_pixels}
    if preview:
        for flag, is_given in (("--restore", restore), ("--crop", crop), ("--frame", frame)):
            if is_given:
                raise click.UsageError(f"--preview and {flag} cannot be given together")
    if restore:
        from nrq.cli.archive.unpacking import restore_all

        for flag, value in (("--format", format), ("--crop", crop), ("--frame", frame)):
            if value is not None:
                raise click.UsageError(f"--restore and {flag} cannot be given together")
        ctx.exit(restore_all(request, partial(restoring.restore, **keywords), partial(_default_suffix, None)))
    format = chosen
    convert = (
        partial(_decode_preview, format, keywords) if preview else partial(_decode_file, format, keywords, crop, frame)
    )
    suffix_for = _preview_suffix if preview else partial(_default_suffix, frame)
    suffixes = [SUFFIXES[name][0] for name in ([format] if format else DEFAULT_FORMATS)]
    conversion = Conversion("decoded", sources.nrq_files(), convert, suffixes, None if format else suffix_for)
    ctx.exit(convert_all(conversion, request))


def _chosen_format(format: str | None, output: str | None) -> str | None:
    if output is None or not (suffix := Path(output).suffix):
        return format
    implied = format_of(suffix)
    if format and implied and format != implied:
        raise click.UsageError(f"--format {format} contradicts the suffix of {output}")
    if not (format or implied or is_stream(output)):
        raise click.UsageError(f"{output}: no format has that suffix; add --format with one of {', '.join(SUFFIXES)}")
    return format or implied


def _decode_file(
    format: str | None,
    keywords: dict[str, Any],
    crop: tuple[int, ...] | None,
    frame: int | None,
    source: str,
    threads: int,
) -> Product:
    data = sources.read(source)
    facts: dict[str, Any] = {}
    notes: list[str] = []
    output: bytes | LongOutput | None
    wants_original = format == "jpeg" and crop is None and frame is None
    if wants_original and (output := original_jpeg(data, threads=threads, **keywords)):
        header = file.read(data, sys.maxsize).frames[0].header
        width, height, format = header.width, header.height, "jpeg"
    else:
        picture = decode_picture(data, crop=crop, frame=frame, threads=threads, **keywords)
        format = format or default_format(picture)
        height, width = picture.frames[0].samples.shape[:2]
        notes += picture.notes
        output = _written(picture, format, notes)
        if file.method_of(data) == table.JPEG.id:
            facts["remark"] = "--restore gives back the original JPEG, byte for byte"
    facts |= {"width": width, "height": height, "format": format, "notes": notes, "input_bytes": len(data)}
    return Product(output, SUFFIXES[format][0], facts)


def _written(picture: Picture, format: str, notes: list[str]) -> bytes | LongOutput:
    if is_spooled(picture.frames[-1].samples):
        return LongOutput(partial(write_picture_into, picture=picture, format=format, notes=notes))
    return write_picture(picture, format, notes)


def _decode_preview(format: str | None, keywords: dict[str, Any], source: str, threads: int) -> Product:
    facts: dict[str, Any] = {}
    with sources.opened(source) as content:
        data = previews.take_start(content.read)
        picture = stored_preview(data, threads=threads, max_pixels=keywords["max_pixels"])
        if picture is None:
            data += content.read()
            picture = shrunk_first_frame(data, threads=threads, **keywords)
            facts["remark"] = "a file that stores no preview is decoded whole and shrunk"
    format = format or default_format(picture)
    height, width = picture.frames[0].samples.shape[:2]
    notes: list[str] = []
    output = write_picture(picture, format, notes)
    facts |= {"width": width, "height": height, "format": format, "notes": notes, "input_bytes": len(data)}
    return Product(output, SUFFIXES[format][0], facts)


def _preview_suffix(source: str) -> str:
    with sources.opened(source) as content:
        start = previews.take_start(content.read)
        found = previews.read(start)
        parsed = found.parsed if found else file.read(start + content.read(), sys.maxsize)
    return SUFFIXES[default_format(Picture((_blank(parsed, 0).without_band(),)))][0]


def _blank(parsed: file.NrqFile, number: int) -> Frame:
    header = parsed.frames[number].header
    samples = np.broadcast_to(np.uint8(0), (header.height, header.width, header.channels))
    return Frame(samples, header.colour, header.depth, header.signed, header.duration, parsed.page(number))


def _default_suffix(frame: int | None, source: str) -> str:
    """From the headers alone, so that a resumed run need not decode what it skips."""
    parsed = file.read(sources.read(source), sys.maxsize)
    check_number("frame", frame, 0, len(parsed.frames) - 1, whole=True)
    blanks = (_blank(parsed, number) for number in (range(len(parsed.frames)) if frame is None else [frame]))
    return SUFFIXES[default_format(Picture(tuple(blanks), parsed.metadata, parsed.plays))][0]

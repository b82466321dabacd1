"""`nrq compare`: a picture against its coded self, or nrq against other codecs on that picture."""

import dataclasses
import io
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import click
from PIL import Image

import nrq
from nrq.cli import flags, sources, terminal
from nrq.cli.outputs import PIPE, Guard, write_output
from nrq.cli.report import shown
from nrq.codec.decoding import decode_picture
from nrq.container import file
from nrq.errors import NrqError, PictureError
from nrq.imaging import arrays, metrics, plots, rivals
from nrq.imaging.likeness import likeness, paired, sampled
from nrq.imaging.picture import Picture
from nrq.imaging.reading import read_picture

RIVALS = {"AVIF": "avif-default", "WebP": "webp", "JPEG": "jpeg"}
RIVALS_MAX_SIDE = 16383  # WebP's
SEARCHED_SIDE = 768  # a search takes about 15 scores, so they are of a sample
CROP_SIDE, CROP_ZOOM = 192, 2

EXAMPLES = """\b
Examples:
  nrq compare photo.png photo.nrq
  nrq compare photo.png photo.nrq --plot difference.png
  nrq compare photo.png                    against AVIF, WebP and JPEG
  nrq compare photo.png -q 40 --plot crops.png

SSIMULACRA2 is a perceptual score: 90 looks the same, 70 is high quality and 50 medium.
"""


class Comparison(NamedTuple):
    record: dict[str, Any]
    lines: Sequence[str]
    plot: Callable[[], Image.Image]


@click.command(epilog=EXAMPLES)
@click.argument("original", type=flags.NAME)
@click.argument("other", type=flags.NAME, required=False)
@click.option(
    "-q", "--quality", metavar="0..100", type=float, help="Without OTHER: nrq's quality, for the rest to match."
)
@flags.codebook
@click.option(
    "--plot", metavar="OUT.png", type=flags.NAME, help="Draw both and their difference, or a crop by each codec."
)
@flags.force
@flags.as_json
def compare(
    original: str,
    other: str | None,
    quality: float | None,
    codebook_path: str | None,
    plot: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Measure how near OTHER is to ORIGINAL; each is a picture or a .nrq file.

    With ORIGINAL alone, code it with nrq, then find how large AVIF, WebP and JPEG are at the same perceptual score.
    """
    if other is not None and quality is not None:
        raise click.UsageError("-q applies only without OTHER")
    if original == other == PIPE:
        raise click.UsageError("standard input (-) can be only one of the two")
    if force and not plot:
        raise click.UsageError("-f applies only with --plot")
    if plot:
        if plot == PIPE or Path(plot).suffix.lower() not in (".png", ""):
            raise click.UsageError(f"--plot needs the name of a PNG file, not {plot}")
        Guard([original, other, codebook_path], force).check_named(plot)
    codebook = flags.load_codebook(codebook_path)
    result = _contest(original, quality, codebook) if other is None else _pair(original, other, codebook)
    if as_json:
        terminal.print_json(_finite(result.record))
    else:
        terminal.print_lines(*result.lines)
    if plot:
        png = io.BytesIO()
        result.plot().save(png, "png", compress_level=3)
        write_output(plot, png.getvalue(), force=force)


@contextmanager
def _blaming(*names: str) -> Iterator[None]:
    try:
        yield
    except NrqError as error:
        raise click.ClickException(f"{' and '.join(map(shown, names))}: {error}") from error


def _load(name: str, codebook: nrq.Codebook | None) -> tuple[Picture, int]:
    data = sources.read(name)
    with _blaming(name):
        return decode_picture(data, codebook=codebook) if data.startswith(file.MAGIC) else read_picture(data), len(data)


def _pair(original: str, other: str, codebook: nrq.Codebook | None) -> Comparison:
    (first, original_bytes), (second, other_bytes) = _load(original, codebook), _load(other, codebook)
    with _blaming(original, other):
        near = likeness(first, second)
    pixels = sum(math.prod(frame.samples.shape[:2]) for frame in first.frames)
    sizes = {"original_bytes": original_bytes, "bytes": other_bytes, "bpp": 8 * other_bytes / pixels}
    record = {"original": original, "other": other, **sizes, **dataclasses.asdict(near)}
    score = "the picture is too small" if math.isnan(near.ssimulacra2) else f"{near.ssimulacra2:.1f}"
    scope = (" (first frame)" if len(first.frames) > 1 else "") + (" (sampled)" if near.ssimulacra2_sampled else "")
    lines = [
        f"size         {terminal.byte_size(other_bytes)}, {sizes['bpp']:.3f} bpp, "
        f"{other_bytes / original_bytes:.1%} of {terminal.byte_size(original_bytes)}",
        f"PSNR         {near.psnr:.2f} dB" if math.isfinite(near.psnr) else "PSNR         infinite",
        f"max error    {near.max_error}{' (identical)' if near.identical else ''}",
        f"SSIMULACRA2  {score}{scope}",
    ]

    def plot() -> Image.Image:
        frames = paired(first, second)[0]
        before, after = (arrays.preview(frame, frames[0]) for frame in frames)
        return plots.side_by_side(
            [
                (f"original, {terminal.byte_size(original_bytes)}", before),
                (f"other, {terminal.byte_size(other_bytes)}, {near.psnr:.2f} dB", after),
                (f"difference x {plots.DIFFERENCE_GAIN}", plots.difference(before, after)),
            ]
        )

    return Comparison(record, lines, plot)


def _contest(original: str, quality: float | None, codebook: nrq.Codebook | None) -> Comparison:
    picture, _ = _load(original, codebook)
    frame = picture.frames[0]
    pixels = arrays.preview(frame)
    if not metrics.SSIMULACRA2_SIDE <= min(pixels.shape[:2]) <= max(pixels.shape[:2]) <= RIVALS_MAX_SIDE:
        with _blaming(original):
            raise PictureError(
                f"codecs can be compared at {metrics.SSIMULACRA2_SIDE} to {RIVALS_MAX_SIDE} pixels a side"
            )
    if len(picture.frames) > 1 or frame.has_alpha or frame.depth > 8 or frame.samples.shape[2] > 3:
        terminal.complain(f"{shown(original)}: note: comparing one frame, opaque, in 8-bit grey or RGB, as JPEG needs")
    window = plots.busiest(pixels, CROP_SIDE)
    rows, panels = [], [("original", pixels[window])]
    for row, decoded in _entries(pixels, quality, codebook):
        rows.append(row)
        label = f"{row['codec']}, {terminal.byte_size(row['bytes'])}\nSSIMULACRA2 {row['ssimulacra2']:.1f}"
        panels.append((label, decoded[window].copy()))
    is_sampled = max(pixels.shape[:2]) > SEARCHED_SIDE
    record = {"original": original, "ssimulacra2_sampled": is_sampled, "codecs": rows}
    lines = [*_table(rows), *(["SSIMULACRA2 is of patches spread over the picture."] if is_sampled else [])]
    return Comparison(record, lines, lambda: plots.side_by_side(panels, CROP_ZOOM))


def _entries(
    pixels: rivals.Pixels, quality: float | None, codebook: nrq.Codebook | None
) -> Iterator[tuple[dict[str, Any], rivals.Pixels]]:
    """nrq's result, then each rival's smallest that scores as well."""

    def score(decoded: rivals.Pixels) -> float:
        return metrics.ssimulacra2(sampled(pixels, SEARCHED_SIDE), sampled(decoded, SEARCHED_SIDE))

    def row(codec: str, setting: float | None, data: bytes, decoded: rivals.Pixels, scored: float) -> dict[str, Any]:
        sizes = {"bytes": len(data), "bpp": 8 * len(data) / math.prod(pixels.shape[:2])}
        scores = {"psnr": metrics.psnr(pixels, decoded), "ssimulacra2": scored, "matched": scored >= goal}
        return {"codec": codec, "quality": setting, **sizes, **scores}

    def matching(rival: rivals.Rival) -> tuple[int, bytes, float]:
        return rival.reaching(pixels, lambda data: score(rival.decoded(data, pixels)), goal)

    with terminal.progress("compared") as advance:
        data = nrq.encode(pixels, quality, codebook=codebook)
        decoded = nrq.decode(data, codebook=codebook)
        goal = score(decoded)
        yield row("nrq", quality, data, decoded, goal), decoded
        for done, (codec, name) in enumerate(RIVALS.items()):
            advance(done, len(RIVALS))
            setting, data, scored = matching(rivals.LOSSY[name])
            decoded = rivals.LOSSY[name].decoded(data, pixels)
            yield row(codec, setting, data, decoded, scored), decoded


def _table(rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    yield f"{'codec':<6}{'quality':>8}{'bytes':>12}{'bpp':>8}{'PSNR':>8}{'SSIMULACRA2':>13}{'size':>8}"
    for row in rows:
        setting = "default" if row["quality"] is None else f"{row['quality']:g}"
        yield (
            f"{row['codec']:<6}{setting:>8}{row['bytes']:>12,}{row['bpp']:>8.3f}{row['psnr']:>8.2f}"
            f"{row['ssimulacra2']:>13.1f}{row['bytes'] / rows[0]['bytes']:>8.0%}"
            f"{'' if row['matched'] else '  (its best falls short)'}"
        )


def _finite(value: Any) -> Any:
    """JSON has neither infinity nor NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

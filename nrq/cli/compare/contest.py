"""nrq against AVIF, WebP and JPEG on one picture, at the same perceptual score."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import nrq
from nrq.cli import terminal
from nrq.cli.compare.subject import Comparison, Subject, blaming
from nrq.cli.report import shown
from nrq.errors import PictureError
from nrq.imaging import arrays, metrics, plots, rivals
from nrq.imaging.likeness import sampled

RIVALS = {"AVIF": "avif-default", "WebP": "webp", "JPEG": "jpeg"}
RIVALS_MAX_SIDE = 16383  # WebP's
SEARCHED_SIDE = 768  # a search takes about 15 scores, so they are of a sample
CROP_SIDE, CROP_ZOOM = 192, 2


def hold(original: Subject, quality: float | None, codebook: nrq.Codebook | None) -> Comparison:
    name, picture, _ = original
    frame = picture.frames[0]
    pixels = arrays.preview(frame)
    if not metrics.SSIMULACRA2_SIDE <= min(pixels.shape[:2]) <= max(pixels.shape[:2]) <= RIVALS_MAX_SIDE:
        with blaming(name):
            raise PictureError(
                f"codecs can be compared at {metrics.SSIMULACRA2_SIDE} to {RIVALS_MAX_SIDE} pixels a side"
            )
    if len(picture.frames) > 1 or frame.has_alpha or frame.depth > 8 or frame.samples.shape[2] > 3:
        terminal.complain(f"{shown(name)}: note: comparing one frame, opaque, in 8-bit grey or RGB, as JPEG needs")
    window = plots.busiest(pixels, CROP_SIDE)
    rows, panels = [], [("original", pixels[window])]
    for row, decoded in _entries(pixels, quality, codebook):
        rows.append(row)
        label = f"{row['codec']}, {terminal.byte_size(row['bytes'])}\nSSIMULACRA2 {row['ssimulacra2']:.1f}"
        panels.append((label, decoded[window].copy()))
    is_sampled = max(pixels.shape[:2]) > SEARCHED_SIDE
    record = {"original": name, "ssimulacra2_sampled": is_sampled, "codecs": rows}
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

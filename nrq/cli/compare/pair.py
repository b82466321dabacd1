"""How near one picture is to another."""

import dataclasses
import math

from PIL import Image

from nrq.cli import terminal
from nrq.cli.compare.subject import Comparison, Subject, blaming
from nrq.imaging import arrays, plots
from nrq.imaging.likeness import likeness, paired


def measure(original: Subject, other: Subject) -> Comparison:
    with blaming(original.name, other.name):
        near = likeness(original.picture, other.picture)
    sizes = {"original_bytes": original.size, "bytes": other.size, "bpp": 8 * other.size / original.picture.pixels}
    record = {"original": original.name, "other": other.name, **sizes, **dataclasses.asdict(near)}
    score = "the picture is too small" if math.isnan(near.ssimulacra2) else f"{near.ssimulacra2:.1f}"
    scope = " (first frame)" * (len(original.picture.frames) > 1) + " (sampled)" * near.ssimulacra2_sampled
    lines = [
        f"size         {terminal.byte_size(other.size)}, {sizes['bpp']:.3f} bpp, "
        f"{other.size / original.size:.1%} of {terminal.byte_size(original.size)}",
        f"PSNR         {near.psnr:.2f} dB" if math.isfinite(near.psnr) else "PSNR         infinite",
        f"max error    {near.max_error}{' (identical)' if near.identical else ''}",
        f"SSIMULACRA2  {score}{scope}",
    ]

    def plot() -> Image.Image:
        frames = paired(original.picture, other.picture)[0]
        before, after = (arrays.preview(frame, frames[0]) for frame in frames)
        return plots.side_by_side(
            [
                (f"original, {terminal.byte_size(original.size)}", before),
                (f"other, {terminal.byte_size(other.size)}, {near.psnr:.2f} dB", after),
                (f"difference x {plots.DIFFERENCE_GAIN}", plots.difference(before, after)),
            ]
        )

    return Comparison(record, lines, plot)

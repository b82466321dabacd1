"""How near one picture is to another."""

import dataclasses
import math

import numpy as np
from PIL import Image

from nrq.cli import terminal
from nrq.cli.compare.subject import Comparison, Subject, blaming
from nrq.imaging import arrays, plots
from nrq.imaging.likeness import likeness, paired
from nrq.imaging.metrics import squared_error
from nrq.imaging.picture import Picture


def measure(original: Subject, other: Subject) -> Comparison:
    with blaming(original.name, other.name):
        near = likeness(original.picture, other.picture)
    sizes = {"original_bytes": original.size, "bytes": other.size, "bpp": 8 * other.size / original.picture.pixels}
    record = {"original": original.name, "other": other.name, **sizes, **dataclasses.asdict(near)}
    visible = _visible_psnr(original.picture, other.picture)
    if visible is not None:
        record["visible_psnr"] = visible
    score = "the picture is too small" if math.isnan(near.ssimulacra2) else f"{near.ssimulacra2:.1f}"
    scope = " (first frame)" * (len(original.picture.frames) > 1) + " (sampled)" * near.ssimulacra2_sampled
    without_hidden = (
        "" if visible is None or near.identical else f"; {_decibels(visible)} without the transparent pixels"
    )
    lines = [
        f"size         {terminal.byte_size(other.size)}, {sizes['bpp']:.3f} bpp, "
        f"{other.size / original.size:.1%} of {terminal.byte_size(original.size)}",
        f"PSNR         {_decibels(near.psnr)}{without_hidden}",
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


def _decibels(psnr: float) -> str:
    return f"{psnr:.2f} dB" if math.isfinite(psnr) else "infinite"


def _visible_psnr(original: Picture, other: Picture) -> float | None:
    """Leaves out the pixels that are fully transparent in both, whose colour is not coded. None if there are none."""
    if not any(frame.has_alpha for frame in original.frames):
        return None
    error, count, hidden = 0.0, 0, 0
    for first, second in paired(original, other):
        for rows in arrays.strips(first.samples):
            ours, theirs = first.samples[rows], second.samples[rows]
            shown = (ours[..., -1] | theirs[..., -1] > 0) | (not first.has_alpha)
            ours, theirs = (samples[shown][np.newaxis, :, : first.colour.value] for samples in (ours, theirs))
            hidden += shown.size - ours.shape[1]
            if ours.size:
                error += squared_error(ours, theirs) / ((1 << first.depth) - 1) ** 2
                count += ours.size
    if not hidden:
        return None
    return 10 * math.log10(count / error) if error else math.inf

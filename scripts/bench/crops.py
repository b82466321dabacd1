"""The same crop from each codec, at equal file size."""

import math
from pathlib import Path

import click
import numpy as np

import nrq
from nrq.imaging import metrics, plots
from nrq.imaging.rivals import Pixels
from scripts.bench.contenders import contender, is_ours, keywords_of
from scripts.bench.run import Run, table

SIDE, ZOOM = 144, 2


def crops(run: Run) -> None:
    """Crops side by side at each --bpp. No rival's file is smaller than nrq's."""
    names = run.codecs_or("nrq", "avif-default", "webp", "jpeg")
    rows = []
    for picture, pixels in run.pictures():
        window = _window(pixels, run.crop)
        for bpp in run.bpp:
            files = _equal_files(names, pixels, round(bpp * math.prod(pixels.shape[:2]) / 8))
            panels = [("original", pixels[window])]
            for name in names:
                decoded = contender(name).decoded(files[name], pixels)
                panels.append((f"{name}, {len(files[name]):,} bytes", decoded[window]))
                rows.append([picture, f"{bpp:g}", name, str(len(files[name])), f"{metrics.psnr(pixels, decoded):.2f}"])
            plots.side_by_side(panels, ZOOM).save(run.out / f"crops-{Path(picture).stem}-{bpp:g}.png", optimize=True)
    heads = ["Picture", "bpp", "Codec", "Bytes", "PSNR"]
    data = {"files": [dict(zip(map(str.lower, heads), row, strict=True)) for row in rows]}
    run.report("crops", [table("The files behind the crops.", heads, rows)], data)


def _window(pixels: Pixels, crop: tuple[int, int, int, int] | None) -> tuple[slice, slice]:
    if crop is None:
        return plots.busiest(pixels, SIDE)
    x, y, width, height = crop
    window = np.s_[y : y + height, x : x + width]
    if not pixels[window].size:
        raise click.UsageError("--crop lies outside the picture")
    return window


def _equal_files(names: list[str], pixels: Pixels, size: int) -> dict[str, bytes]:
    """Each rival takes its smallest file of at least `size`, and nrq stays within the least of those."""
    files = {
        name: contender(name).reaching(pixels, lambda data: math.log(len(data)), math.log(size))[1]
        for name in names
        if not is_ours(name)
    }
    size = min(map(len, files.values()), default=size)
    return files | {name: nrq.encode(pixels, size=size, **keywords_of(name)) for name in names if is_ours(name)}

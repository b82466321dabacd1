"""Frames that refer to earlier ones, against the formats that people use for them."""

import io
import math
import shutil
import subprocess
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import click
import numpy as np
from PIL import Image, ImageSequence

import nrq
from nrq.codec.decoding import decode_picture
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.imaging.likeness import likeness
from nrq.imaging.metrics import bd_rate, mean_ratio, psnr
from nrq.imaging.picture import Colour, Frame, Picture
from nrq.imaging.reading import read_picture
from nrq.imaging.rivals import Pixels
from scripts.bench.measure import timed
from scripts.bench.run import Run, number, table

FRAME_SECONDS = Fraction(1, 10)
OWN_QUALITIES, AVIF_QUALITIES = (30, 42, 54, 66), (20, 37, 54, 70)
ANCHORS: dict[str, dict[str, Any]] = {
    "avif": {"subsampling": "4:4:4", "advanced": {"tune": "psnr"}},
    "avif-default": {},
}

Clip = Sequence[Pixels]


class Point(NamedTuple):
    bytes: int
    psnr: float
    encode_seconds: float
    decode_seconds: float


def clip(run: Run) -> None:
    """The pictures as the frames of one lossy animation, against animated AVIF at speed 6."""
    frames = [np.dstack([pixels] * 3) if pixels.ndim == 2 else pixels for _, pixels in run.pictures()]
    if len({frame.shape for frame in frames}) > 1:
        raise click.UsageError("the frames of a clip must have one size")
    points = {"nrq": _curve(frames, _encode_nrq, _decode_nrq, OWN_QUALITIES, run)}
    for name, settings in ANCHORS.items():
        points[name] = _curve(frames, partial(_encode_avif, **settings), _decode_avif, AVIF_QUALITIES, run)

    def curves(anchor: str, cost: str) -> list[list[tuple[float, float]]]:
        return [[(getattr(point, cost), point.psnr) for point in points[name]] for name in (anchor, "nrq")]

    ratios = {
        anchor: [
            1 + bd_rate(*curves(anchor, "bytes")) / 100,
            *(mean_ratio(*curves(anchor, cost)) for cost in ("encode_seconds", "decode_seconds")),
        ]
        for anchor in ANCHORS
    }
    rows = [[anchor, *(number(ratio, ".2f") for ratio in row)] for anchor, row in ratios.items()]
    page = table(
        "nrq --tune psnr, at equal PSNR over all frames.", ["Against", "Size", "Encode time", "Decode time"], rows
    )
    run.report("clip", [page], {"points": points, "ratios": ratios})


def gifs(run: Run) -> None:
    """GIFs coded exactly, against their own size and `gif2webp -min_size`."""
    files = [path for path in run.files if path.suffix.lower() == ".gif"]
    if not files:
        raise click.UsageError("there is no GIF among the pictures")
    sizes = {path.name: (_exact_size(path), path.stat().st_size, _webp_size(path)) for path in files}
    ratios = {name: (own / gif, own / webp) for name, (own, gif, webp) in sizes.items()}
    rows = [*ratios.items(), ("Mean", tuple(map(fmean, zip(*ratios.values(), strict=True))))]
    cells = [[name, *(number(ratio, ".2f") for ratio in row)] for name, row in rows]
    run.report("gifs", [table("The size with --lossless, against:", ["File", "GIF", "WebP"], cells)], {"bytes": sizes})


def _curve(
    frames: Clip,
    encode: Callable[[Clip, int], bytes],
    decode: Callable[[bytes], Clip],
    qualities: Sequence[int],
    run: Run,
) -> list[Point]:
    points = []
    for quality in qualities:
        data, encoding = timed(partial(encode, frames, quality), run.repeats)
        decoded, decoding = timed(partial(decode, data), 3 * run.repeats)
        points.append(Point(len(data), psnr(np.vstack(frames), np.vstack(decoded)), encoding, decoding))
    return points


def _encode_nrq(frames: Clip, quality: int) -> bytes:
    picture = Picture(tuple(Frame(frame, Colour.RGB, 8, duration=FRAME_SECONDS) for frame in frames))
    return encode_picture(picture, EncodeOptions(quality, method="mixture", tune="psnr", threads=1))


def _decode_nrq(data: bytes) -> Clip:
    return [frame.samples for frame in decode_picture(data, threads=1).frames]


def _encode_avif(frames: Clip, quality: int, **settings: object) -> bytes:
    (first, *others), file = map(Image.fromarray, frames), io.BytesIO()
    timing = {"save_all": True, "append_images": others, "duration": int(1000 * FRAME_SECONDS)}
    first.save(file, "AVIF", quality=quality, speed=6, max_threads=1, **timing, **settings)
    return file.getvalue()


def _decode_avif(data: bytes) -> Clip:
    return [np.asarray(frame) for frame in ImageSequence.Iterator(Image.open(io.BytesIO(data)))]


def _exact_size(path: Path) -> int:
    click.echo(path.name, err=True)
    data = nrq.encode(path, lossless=True)
    if likeness(read_picture(path), decode_picture(data)).psnr != math.inf:
        raise click.ClickException(f"nrq does not give {path.name} back exactly")
    return len(data)


def _webp_size(path: Path) -> float:
    if not shutil.which("gif2webp"):
        return math.nan
    return (
        len(subprocess.run(["gif2webp", "-quiet", "-min_size", path.resolve(), "-o", "-"], capture_output=True).stdout)
        or math.nan
    )

"""The sets of JPEG files that are recompressed: those that are given, and those made from the other pictures."""

import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import click
from PIL import Image

from nrq.imaging.arrays import preview
from nrq.imaging.reading import read_picture, sniff_source

GIVEN = "as they are"
QUALITIES = (50, 75, 95)
SMALL_SIDE, ENLARGED_SIDE = 100, 512  # of a crop, the second before it is enlarged


def saved(image: Image.Image, quality: int, progressive: bool = False) -> bytes:
    """With Pillow's defaults: 4:2:0, and the usual Huffman tables unless it is progressive."""
    image.save(stream := io.BytesIO(), "JPEG", quality=quality, progressive=progressive)
    return stream.getvalue()


def _middle(image: Image.Image, side: int) -> Image.Image:
    width, height = min(image.width, side), min(image.height, side)
    left, top = (image.width - width) // 2, (image.height - height) // 2
    return image.crop((left, top, left + width, top + height))


def _enlarged(image: Image.Image) -> bytes:
    crop = _middle(image, ENLARGED_SIDE)
    return saved(crop.resize((3 * crop.width, 3 * crop.height), Image.Resampling.BICUBIC), 92)


RECIPES: dict[str, Callable[[Image.Image], bytes]] = {
    **{
        f"quality {quality}, {kind}": partial(saved, quality=quality, progressive=kind == "progressive")
        for kind in ("baseline", "progressive")
        for quality in QUALITIES
    },
    "enlarged": _enlarged,
    "twice compressed": lambda image: saved(Image.open(io.BytesIO(saved(image, 70))), 92),
    "quality 100": partial(saved, quality=100),
    "100x100": lambda image: saved(_middle(image, SMALL_SIDE), 75),
}


def members(files: Sequence[Path]) -> Iterator[tuple[str, str, bytes]]:
    """Each JPEG's set, its picture's name and its bytes, one at a time."""
    for path in files:
        click.echo(path.name, err=True)
        if sniff_source(path) == "jpeg":
            yield GIVEN, path.name, path.read_bytes()
        else:
            image = Image.fromarray(preview(read_picture(path).frames[0]))
            yield from ((name, path.name, recipe(image)) for name, recipe in RECIPES.items())

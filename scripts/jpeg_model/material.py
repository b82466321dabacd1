"""JPEGs to train on, and their blocks as the network sees them."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from nrq.methods.jpeg.bands import BandedImage
from nrq.methods.jpeg.markers import PLACES, find_images
from nrq.native.libnrq import Handle
from scripts.jpeg_model.network import EXAMPLE_ROWS

BLOCKS_PER_FILE = 2400, 1500  # of the luma, and of the rest
WEB_SIDE = 640
WEB_COPIES = 3
CAMERA_WEIGHT = 2


def web_jpeg(path: Path, dice: np.random.Generator) -> bytes:
    """A picture as the web has them: scaled down, at any quality, by either encoder, and maybe compressed before."""
    import pyjpegli

    with Image.open(path) as opened:
        image = opened.convert("RGB")
    least = min(WEB_SIDE / min(image.size), 1)
    # A camera's own blocks must not show.
    scale = (
        dice.uniform(min(least, 0.4), 0.5) if path.suffix == ".jpg" else dice.choice([least, dice.uniform(least, 1)])
    )
    width, height = (min(round(WEB_SIDE / scale), side) for side in image.size)
    left, top = int(dice.integers(image.width - width + 1)), int(dice.integers(image.height - height + 1))
    image = image.crop((left, top, left + width, top + height))
    image = image.resize(
        (round(width * scale), round(height * scale)), dice.choice([Image.Resampling.LANCZOS, Image.Resampling.BICUBIC])
    )
    if dice.random() < 0.5:
        image = image.transpose(dice.choice(list(Image.Transpose)))
    if dice.random() < 0.1:
        earlier = Image.open(io.BytesIO(_saved(image, int(dice.integers(60, 95)), 2)))
        image = earlier.crop((int(dice.integers(8)), int(dice.integers(8)), *image.size))
    quality = int(dice.triangular(25, 85, 101))
    if dice.random() < 0.12:
        return bytes(pyjpegli.encode(image.tobytes(), *image.size, quality=quality))
    return _saved(image, quality, int(dice.choice(3, p=[0.25, 0.05, 0.7])))


def _saved(image: Image.Image, quality: int, subsampling: int) -> bytes:
    image.save(file := io.BytesIO(), "jpeg", quality=quality, subsampling=subsampling)
    return file.getvalue()


def files(cameras: Sequence[Path], pictures: list[Path], dice: np.random.Generator) -> Iterator[tuple[bytes, int]]:
    """Each with its weight."""
    yield from ((path.read_bytes(), CAMERA_WEIGHT) for path in cameras)
    yield from ((web_jpeg(path, dice), 1) for path in [*cameras, *pictures * WEB_COPIES])


def examples(data: bytes, weight: int, codebook: Handle, dice: np.random.Generator) -> list[NDArray[np.int16]]:
    """A sample of the first component's blocks, and one of the others'."""
    image = max(find_images(data, {}), key=lambda each: each.scan_bytes)
    banded = BandedImage(image, data)
    shares = [component.across * component.down for component in image.components]
    banks: list[list[NDArray[np.int16]]] = [[], []]
    for index in banded.bands:
        blocks, _ = banded.read(index)
        noted = np.empty((len(blocks), EXAMPLE_ROWS, PLACES), np.int16)
        banded.reader.encode_band(index, blocks, codebook, period=1, room=1, examples=noted)
        for bank, part, wanted in zip(
            banks, np.split(noted, [len(noted) * shares[0] // sum(shares)]), BLOCKS_PER_FILE, strict=True
        ):
            bank.append(part[dice.permutation(len(part))[: weight * wanted // len(banded.bands)]])
    return [np.concatenate(bank) for bank in banks]

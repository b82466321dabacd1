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
WEB_COPIES = 4
CAMERA_WEIGHT = 2
DRAWINGS = 36
COMPRESSED_BEFORE, BY_JPEGLI, BEST_QUALITY, ENLARGED = 0.2, 0.12, 0.1, 0.12  # shares of the web's pictures


def web_jpeg(path: Path, dice: np.random.Generator) -> bytes:
    """A picture as the web has them: scaled, at any quality, by either encoder, and maybe compressed before."""
    import pyjpegli

    image = _scaled_crop(path, dice)
    if dice.random() < 0.5:
        image = image.transpose(dice.choice(list(Image.Transpose)))
    quality, subsampling = _any_quality(dice), int(dice.choice(3, p=[0.3, 0.05, 0.65]))
    if dice.random() < COMPRESSED_BEFORE:
        image = Image.open(io.BytesIO(_saved(image, int(dice.integers(50, 95)), subsampling)))
        if dice.random() < 0.5:  # off the grid of its blocks
            image = image.crop((int(dice.integers(8)), int(dice.integers(8)), *image.size))
        else:
            quality = max(quality, _any_quality(dice))
    if dice.random() < BY_JPEGLI:
        return bytes(pyjpegli.encode(image.tobytes(), *image.size, quality=quality))
    return _saved(image, quality, subsampling)


def drawn_jpeg(dice: np.random.Generator) -> bytes:
    """A gradient, clean or under noise. Without these the network is sure of itself where it knows nothing."""
    y, x = np.mgrid[:WEB_SIDE, :WEB_SIDE] / WEB_SIDE
    ramp = [x, y, (x + dice.random() * y) / 2, np.hypot(x - dice.random(), y - dice.random())][dice.integers(4)]
    ends = dice.integers(256, size=(2, dice.choice([1, 3])))
    samples = ends[0] + ramp[..., None] * (ends[1] - ends[0]) + np.zeros(3)
    if dice.random() < 0.35:
        samples += dice.normal(0, 2 ** dice.uniform(0, 7), samples.shape)
    return _saved(Image.fromarray(samples.clip(0, 255).astype(np.uint8)), _any_quality(dice), int(dice.choice([0, 2])))


def _any_quality(dice: np.random.Generator) -> int:
    return 100 if dice.random() < BEST_QUALITY else int(dice.triangular(25, 88, 100))


def _scaled_crop(path: Path, dice: np.random.Generator) -> Image.Image:
    with Image.open(path) as opened:
        image = opened.convert("RGB")
    least, resampling = (
        min(WEB_SIDE / min(image.size), 1),
        dice.choice([Image.Resampling.LANCZOS, Image.Resampling.BICUBIC]),
    )
    if path.suffix == ".jpg":  # a camera's own blocks must not show
        scale = dice.uniform(min(least, 0.4), 0.5)
    elif dice.random() < ENLARGED:
        scale, resampling = dice.choice([2, 3, dice.uniform(1.2, 4)]), dice.choice([resampling, *Image.Resampling])
    else:
        scale = dice.choice([least, dice.uniform(least, 1)])
    width, height = (min(round(WEB_SIDE / scale), side) for side in image.size)
    left, top = int(dice.integers(image.width - width + 1)), int(dice.integers(image.height - height + 1))
    return image.crop((left, top, left + width, top + height)).resize(
        (round(width * scale), round(height * scale)), resampling
    )


def _saved(image: Image.Image, quality: int, subsampling: int) -> bytes:
    image.save(file := io.BytesIO(), "jpeg", quality=quality, subsampling=subsampling)
    return file.getvalue()


def files(cameras: Sequence[Path], pictures: list[Path], dice: np.random.Generator) -> Iterator[tuple[bytes, int]]:
    """Each with its weight."""
    yield from ((path.read_bytes(), CAMERA_WEIGHT) for path in cameras)
    yield from ((web_jpeg(path, dice), 1) for path in [*cameras, *pictures * WEB_COPIES])
    yield from ((drawn_jpeg(dice), 1) for _ in range(DRAWINGS))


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

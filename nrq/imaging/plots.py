"""Pictures about pictures, drawn with Pillow alone."""

import colorsys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from nrq.imaging.arrays import preview
from nrq.imaging.picture import Frame

GOLDEN_RATIO = 0.618034  # steps of this around the hue circle keep neighbouring classes far apart
TINT_OPACITY = 90
SMALL_SIDE = 1024  # up to here a map is drawn at twice the size, so that outlines leave room inside small blocks


def block_map(frame: Frame, blocks: NDArray[Any]) -> Image.Image:
    """The picture in grey under its blocks (rows of x, y, width, height, class), outlined and tinted by class."""
    image = Image.fromarray(preview(frame)).convert("L").convert("RGB")
    zoom = 2 if max(image.size) <= SMALL_SIDE else 1
    image = image.resize((image.width * zoom, image.height * zoom), Image.Resampling.NEAREST)
    draw = ImageDraw.Draw(image, "RGBA")
    tints = {label: _tint(label) for label in np.unique(blocks[:, 4]).tolist()}
    for x, y, width, height, label in blocks.tolist():
        left, top, right, bottom = x * zoom, y * zoom, (x + width) * zoom - 1, (y + height) * zoom - 1
        draw.rectangle((left, top, right, bottom), fill=tints[label])
        draw.line((left, bottom, left, top, right, top), fill=(0, 0, 0, 160))
    return image


def _tint(label: int) -> tuple[int, ...]:
    colour = colorsys.hsv_to_rgb((0.6 + label * GOLDEN_RATIO) % 1, 0.9, 1)
    return (*(round(255 * part) for part in colour), TINT_OPACITY)

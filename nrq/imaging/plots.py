"""Pictures about pictures, drawn with Pillow alone."""

import colorsys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from nrq.imaging.arrays import preview
from nrq.imaging.picture import Frame

GOLDEN_RATIO = 0.618034  # steps of this around the hue circle keep neighbouring classes far apart
TINT_OPACITY = 90
HATCH, HATCH_SPACING = (0, 170, 0, 150), 6
SMALL_SIDE = 1024  # up to here a map is drawn at twice the size, so that outlines leave room inside small blocks
GAP, LINE_HEIGHT, FONT_SIZE = 8, 20, 15
DIFFERENCE_GAIN = 8


def block_map(frame: Frame, blocks: NDArray[Any]) -> Image.Image:
    """The picture in grey under its blocks (rows of x, y, width, height, class), outlined and tinted by class.

    Those of a negative class were copied from another picture. They keep their own colours, and are hatched.
    """
    original = Image.fromarray(preview(frame)).convert("RGB")
    image = original.convert("L").convert("RGB")
    zoom = 2 if max(image.size) <= SMALL_SIDE else 1
    image = image.resize((image.width * zoom, image.height * zoom), Image.Resampling.NEAREST)
    hatched = _hatched(original.resize(image.size, Image.Resampling.NEAREST))
    draw = ImageDraw.Draw(image, "RGBA")
    tints = {label: _tint(label) for label in np.unique(blocks[:, 4]).tolist()}
    for x, y, width, height, label in blocks.tolist():
        left, top, right, bottom = x * zoom, y * zoom, (x + width) * zoom - 1, (y + height) * zoom - 1
        if label < 0:
            image.paste(hatched.crop((left, top, right + 1, bottom + 1)), (left, top))
        else:
            draw.rectangle((left, top, right, bottom), fill=tints[label])
        draw.line((left, bottom, left, top, right, top), fill=(0, 0, 0, 160))
    return image


def _hatched(image: Image.Image) -> Image.Image:
    draw = ImageDraw.Draw(image, "RGBA")
    for start in range(0, image.width + image.height, HATCH_SPACING):
        draw.line((start, 0, 0, start), fill=HATCH)
    return image


def sheet_map(frames: Sequence[Frame]) -> Image.Image:
    """A codebook's sheets at their own size, one below the other."""
    images = [Image.fromarray(preview(frame)) for frame in frames]
    size = max(image.width for image in images), sum(image.height + GAP for image in images) - GAP
    page, top = Image.new("RGB", size, "grey"), 0
    for image in images:
        page.paste(image, (0, top))
        top += image.height + GAP
    return page


def _tint(label: int) -> tuple[int, ...]:
    colour = colorsys.hsv_to_rgb((0.6 + label * GOLDEN_RATIO) % 1, 0.9, 1)
    return (*(round(255 * part) for part in colour), TINT_OPACITY)


def side_by_side(panels: Sequence[tuple[str, NDArray[np.uint8]]], zoom: int = 1) -> Image.Image:
    """Pictures of one size in a row, each under a label of one or more lines."""
    font = ImageFont.load_default(FONT_SIZE)
    height, width = (side * zoom for side in panels[0][1].shape[:2])
    lines = [label.splitlines() for label, _ in panels]
    column = GAP + max(width, *(round(font.getlength(line)) for label in lines for line in label))
    top = GAP + LINE_HEIGHT * max(map(len, lines))
    sheet = Image.new("RGB", (GAP + column * len(panels), top + height + GAP), "white")
    draw = ImageDraw.Draw(sheet)
    for index, (_, pixels) in enumerate(panels):
        left = GAP + index * column
        sheet.paste(Image.fromarray(pixels).resize((width, height), Image.Resampling.NEAREST), (left, top))
        for row, line in enumerate(lines[index]):
            draw.text((left, GAP // 2 + row * LINE_HEIGHT), line, "black", font)
    return sheet


def difference(original: NDArray[np.uint8], other: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Each pixel's largest error, times DIFFERENCE_GAIN, on black."""
    error = np.atleast_3d(np.maximum(original, other) - np.minimum(original, other)).max(axis=2)
    return np.asarray(np.minimum(error * np.uint16(DIFFERENCE_GAIN), 255), np.uint8)


def busiest(pixels: NDArray[np.uint8], side: int) -> tuple[slice, slice]:
    """The square with the most detail, where codecs differ most."""
    grey = np.atleast_3d(pixels).mean(axis=2, dtype=np.float32)
    detail = np.sqrt(np.abs(np.diff(grey, axis=1, prepend=grey[:, :1])))
    tops, lefts = (range(0, max(length - side, 0) + 1, side // 4) for length in grey.shape)
    windows = (np.s_[top : top + side, left : left + side] for top in tops for left in lefts)
    return max(windows, key=lambda window: detail[window].sum())

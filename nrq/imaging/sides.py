"""What becomes of side pictures when their picture is cropped, or goes on without them."""

from dataclasses import replace

import numpy as np

from nrq.container.grid import Box
from nrq.imaging.picture import Picture, SideKind, SidePicture


def cropped(side: SidePicture, region: Box, width: int, height: int) -> SidePicture:
    """The part that lies over a region of a picture of this size. It is resampled if the region cuts its pixels."""
    samples = side.frame.samples
    rows, columns = samples.shape[:2]
    left, right = (x * columns / width for x in (region.x, region.x + region.width))
    top, bottom = (y * rows / height for y in (region.y, region.y + region.height))
    if all(edge.is_integer() for edge in (left, top, right, bottom)):
        return replace(side, frame=replace(side.frame, samples=samples[int(top) : int(bottom), int(left) : int(right)]))
    from PIL import Image

    # Viewers expect a map of the picture's own proportions, which at its old scale it may not have.
    keeps_scale = region.width * columns % width == region.height * rows % height == 0
    size = (round(right - left), round(bottom - top)) if keeps_scale else (region.width, region.height)
    planes = [
        np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.BICUBIC, (left, top, right, bottom)))
        for plane in np.moveaxis(samples, 2, 0).astype(np.float32)
    ]
    resampled = np.rint(np.dstack(planes)).clip(0, (1 << side.frame.depth) - 1).astype(samples.dtype)
    return replace(side, frame=replace(side.frame, samples=resampled))


def without_sides(picture: Picture) -> Picture:
    return replace(picture, sides=(), notes=(*picture.notes, *(left_out(side.kind) for side in picture.sides)))


def left_out(kind: SideKind) -> str:
    return f"left out the {kind.value}" + (", so the picture is no longer HDR" if kind is SideKind.GAIN_MAP else "")

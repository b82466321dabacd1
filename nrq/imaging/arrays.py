"""NumPy arrays and Pillow images <-> pictures and frames."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import PictureError
from nrq.imaging.picture import Colour, Frame, Picture

if TYPE_CHECKING:
    from PIL.Image import Image


def from_array(array: NDArray[Any]) -> Picture:
    """A still picture of (H, W) or (H, W, C) samples: grey, grey and alpha, RGB or RGBA. Unsigned ones are shared."""
    return Picture((frame_of(array),))


def frame_of(array: NDArray[Any], colour: Colour | None = None, depth: int | None = None) -> Frame:
    """The colour model and depth follow from the shape and type, unless they are given."""
    if array.dtype.kind not in "ui" or array.dtype.itemsize > 2:
        raise PictureError(f"samples of type {array.dtype} cannot be kept: convert them to uint8 or uint16 first")
    samples = array[..., np.newaxis] if array.ndim == 2 else array
    if samples.ndim != 3 or samples.size == 0 or (colour is None and samples.shape[2] > 4):
        raise PictureError(f"an array of shape {array.shape} is no picture: give (H, W), or (H, W, C) with C up to 4")
    samples = samples.astype(samples.dtype.newbyteorder("="), copy=False)
    depth = depth or 8 * samples.itemsize
    signed = samples.dtype.kind == "i"
    if signed:
        samples = samples.view(f"u{samples.itemsize}") + (1 << (depth - 1))
    return Frame(samples, colour or (Colour.GREY if samples.shape[2] < 3 else Colour.RGB), depth, signed)


def to_array(frame: Frame) -> NDArray[Any]:
    """(H, W) for plain grey, else (H, W, C). Signed samples get their sign back; under 8 bits, they span 0 to 255."""
    samples = frame.samples
    if frame.signed:
        samples = (samples - (1 << (frame.depth - 1))).view(f"i{samples.itemsize}")
    elif frame.depth < 8:
        samples = rescale(samples, frame.depth, 8)
    return samples[..., 0] if samples.shape[2] == 1 else samples


def rescale(samples: NDArray[Any], depth: int, new_depth: int) -> NDArray[Any]:
    """The nearest samples of another depth, with black and white kept."""
    if depth == new_depth:
        return samples
    levels = np.rint(np.linspace(0, (1 << new_depth) - 1, 1 << depth))
    return levels.astype(np.uint8 if new_depth <= 8 else np.uint16)[samples]


def from_pil(image: "Image") -> Picture:
    """The current frame of a Pillow image."""
    if image.mode not in ("L", "LA", "RGB", "RGBA", "I;16"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    return from_array(np.asarray(image))


def to_pil(frame: Frame) -> "Image":
    from PIL import Image

    return Image.fromarray(to_array(frame))


def preview(frame: Frame) -> NDArray[np.uint8]:
    """8-bit RGB to look at: over white, and with deep grey stretched to the range that it uses."""
    colours = frame.samples[..., : frame.colour.value]
    if frame.colour is Colour.GREY and frame.depth > 8:
        low, high = int(colours.min()), int(colours.max())
        shown = np.rint((colours - low) * np.float32(255 / max(high - low, 1))).astype(np.uint8)
    else:
        shown = rescale(colours, frame.depth, 8)
    if frame.colour is Colour.CMYK:
        shown = ((255 - shown[..., :3]).astype(np.uint16) * (255 - shown[..., 3:]) // 255).astype(np.uint8)
    if frame.has_alpha:
        opacity = rescale(frame.samples[..., -1:], frame.depth, 8).astype(np.uint16)
        shown = (255 - ((255 - shown) * opacity + 127) // 255).astype(np.uint8)
    return np.ascontiguousarray(np.broadcast_to(shown, (*shown.shape[:2], 3)))

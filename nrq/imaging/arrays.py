"""NumPy arrays and Pillow images <-> pictures and frames."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nrq.errors import PictureError
from nrq.imaging.picture import Colour, Frame, Picture, sample_type
from nrq.imaging.spool import in_turn

if TYPE_CHECKING:
    from PIL.Image import Image

STRIP_SAMPLES = 1 << 20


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
    return np.asarray(levels.astype(sample_type(new_depth))[samples])


def to_pil(frame: Frame) -> "Image":
    """In the nearest of Pillow's modes. It has none for deep colour, which is rounded to 8 bits."""
    from PIL import Image

    frame = frame.without_band()
    mode = pil_mode(frame.colour, frame.has_alpha, frame.depth, frame.signed)
    if mode in ("1", "I"):
        return Image.fromarray(to_array(frame).astype(bool if mode == "1" else np.int32))
    samples = rescale(frame.samples, frame.depth, 16 if mode == "I;16" else 8)
    height, width = samples.shape[:2]
    return Image.frombytes(mode, (width, height), np.ascontiguousarray(samples, f"<u{samples.itemsize}").data)


def pil_mode(colour: Colour, has_alpha: bool, depth: int, signed: bool) -> str:
    if colour is Colour.CMYK:
        if has_alpha:
            raise PictureError("Pillow has no mode for CMYK with alpha: decode to TIFF instead")
        return "CMYK"
    if colour is Colour.RGB:
        return "RGBA" if has_alpha else "RGB"
    if has_alpha:
        return "LA"
    if signed:
        return "I"
    return "1" if depth == 1 else "L" if depth <= 8 else "I;16"


def colours_of(frame: Frame, depth: int, alpha: bool) -> NDArray[Any]:
    """A grey or RGB frame as RGB or RGBA samples of the given depth."""
    samples = rescale(frame.samples, frame.depth, depth)
    if frame.colour is Colour.GREY:
        samples = samples[..., [0, 0, 0, 1] if frame.has_alpha else [0, 0, 0]]
    if alpha and not frame.has_alpha:
        samples = np.pad(samples, ((0, 0), (0, 0), (0, 1)), constant_values=(1 << depth) - 1)
    return samples


def without_idle_alpha(frames: tuple[Frame, ...]) -> tuple[Frame, ...]:
    """Frames that have alpha lose it if all are opaque."""
    if all(frame.samples[..., -1].min() == (1 << frame.depth) - 1 for frame in in_turn(frames)):
        return tuple(replace(frame, samples=frame.samples[..., :-1]) for frame in frames)
    return frames


def strips(samples: NDArray[Any]) -> Iterator[slice]:
    """Runs of rows, small enough to copy where the whole picture is not."""
    rows = max(1, STRIP_SAMPLES // samples[0].size)
    return (slice(top, min(top + rows, len(samples))) for top in range(0, len(samples), rows))


def unpremultiply(samples: NDArray[Any], depth: int) -> None:
    """Divides colour by alpha, in place."""
    peak = (1 << depth) - 1
    for rows in strips(samples):
        alpha = np.maximum(samples[rows, :, -1:], 1).astype(np.uint32)
        samples[rows, :, :-1] = np.minimum((samples[rows, :, :-1] * np.uint32(peak) + alpha // 2) // alpha, peak)


def preview(frame: Frame, window_of: Frame | None = None) -> NDArray[np.uint8]:
    """8-bit grey (H, W) or RGB to look at, over white. Deep grey spans the range that it, or `window_of`, uses."""
    colours = frame.samples[..., : frame.colour.value]
    if frame.colour is Colour.GREY and frame.depth > 8:
        grey = (window_of or frame).samples[..., 0]
        low, high = int(grey.min()), int(grey.max())
        shown = np.rint((colours.clip(low, high) - low) * np.float32(255 / max(high - low, 1))).astype(np.uint8)
    else:
        shown = rescale(colours, frame.depth, 8)
    if frame.colour is Colour.CMYK:
        shown = ((255 - shown[..., :3]).astype(np.uint16) * (255 - shown[..., 3:]) // 255).astype(np.uint8)
    if frame.has_alpha:
        opacity = rescale(frame.samples[..., -1:], frame.depth, 8).astype(np.uint16)
        shown = (255 - ((255 - shown) * opacity + 127) // 255).astype(np.uint8)
    return np.ascontiguousarray(shown[..., 0] if shown.shape[2] == 1 else shown)

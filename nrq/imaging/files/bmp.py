"""BMP. Pillow writes it, but reads only a few layouts of bit fields, and some of its versions misread runs."""

import io
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from nrq.errors import PictureError
from nrq.imaging import arrays, ledger
from nrq.imaging.budget import Budget
from nrq.imaging.files import bmp_header, bmp_runs
from nrq.imaging.files.bmp_header import Coding, Header
from nrq.imaging.formats import BY_NAME
from nrq.imaging.picture import Frame, Metadata, Picture, sample_type

DEEPEST = 16
BILEVEL = bytes([0, 0, 0, 255, 255, 255])
GREY_RAMP = bytes(level for level in range(256) for _ in "BGR")


def read(file: BinaryIO, budget: Budget) -> Picture:
    data = file.read()
    header = bmp_header.parse(data)
    notes: list[str] = []
    metadata = bmp_header.metadata_of(header, data, notes)
    if header.coding in (Coding.JPEG, Coding.PNG):
        end = header.start + header.coded_bytes if header.coded_bytes else len(data)
        picture = _embedded(data[header.start : end], header, metadata, budget)
    else:
        budget.spend(header.width, header.height)
        is_plain = header.coding in (Coding.PLAIN, Coding.FIELDS)
        pixels, end = _rows(data, header) if is_plain else bmp_runs.decode(data, header)
        pixels = pixels if header.top_down else pixels[::-1]
        frame = _indexed(pixels[..., 0], header.palette) if header.bits <= 8 else _from_fields(pixels, header, notes)
        widest = max((mask.bit_count() for mask in header.masks), default=0)
        picture = Picture((frame,), metadata, converted_from=f"{widest}-bit" if widest > DEEPEST else None)
    profile = bmp_header.profile_span(header)
    if _outside(data, header.end, header.start, profile).strip(b"\0"):
        notes.append("left out the bytes between the header and the pixels")
    notes += ledger.trailing(_outside(data, end, len(data), profile))
    return replace(picture, notes=(*picture.notes, *notes))


def _outside(data: bytes, start: int, end: int, profile: slice) -> bytes:
    return data[start : min(end, profile.start)] + data[max(start, profile.stop) : end]


def _embedded(data: bytes, header: Header, outer: Metadata, budget: Budget) -> Picture:
    """A whole JPEG or PNG file, whose own metadata comes first."""
    picture = BY_NAME[header.coding.name.lower()].module.read(io.BytesIO(data), budget)
    inner = picture.metadata
    colour = inner.png_colour or outer.png_colour
    metadata = replace(inner, icc=inner.icc or outer.icc, dpi=inner.dpi or outer.dpi, png_colour=colour)
    return replace(picture, metadata=metadata)


def _rows(data: bytes, header: Header) -> tuple[NDArray[np.uint8], int]:
    """Rows as stored, of each pixel's index or bytes; and where they end. The last row may lack its padding."""
    width, height, bits = header.width, header.height, header.bits
    length, stride = (width * bits + 7) // 8, (width * bits + 31) // 32 * 4
    if header.start + stride * (height - 1) + length > len(data):
        raise ValueError("it is cut short")
    rows: NDArray[np.uint8] = np.ndarray((height, length), np.uint8, data, header.start, (stride, 1))
    if bits < 8:
        rows = rows[..., np.newaxis] >> np.arange(8 - bits, -1, -bits, dtype=np.int8).view(np.uint8)
        rows &= (1 << bits) - 1
        rows = rows.reshape(height, -1)[:, :width]
    return rows.reshape(height, width, -1), header.start + stride * height


def _indexed(indices: NDArray[np.uint8], palette: bytes) -> Frame:
    """Indices past the palette are black."""
    if not palette:
        raise ValueError("it has no palette")
    if indices.max() < len(palette) // 3 and (palette == BILEVEL or GREY_RAMP.startswith(palette)):
        return arrays.frame_of(indices, depth=1 if palette == BILEVEL else 8)
    colours = np.frombuffer(palette.ljust(len(GREY_RAMP), b"\0"), np.uint8).reshape(-1, 3)[:, ::-1]
    return arrays.frame_of(colours[indices])


def _from_fields(pixels: NDArray[np.uint8], header: Header, notes: list[str]) -> Frame:
    """At the depth of the widest field, or 8 bits."""
    masks = header.masks
    if header.coding is Coding.PLAIN and len(masks) == 4 and not pixels[..., 3].any():
        masks = masks[:3]  # viewers take such alpha for padding
    if header.bits > 16 and masks == bmp_header.PLAIN_MASKS[24]:  # the kind that gets huge is not copied
        spare = pixels[..., 3:]
        if spare.size and spare.min() != spare.max():
            notes.append("left out each pixel's fourth byte, which the header does not declare as alpha")
        return arrays.frame_of(pixels[..., 2::-1])
    shifts = [max((mask & -mask).bit_length() - 1, 0) for mask in masks]
    peaks = [mask >> shift for mask, shift in zip(masks, shifts, strict=True)]
    if any(peak & (peak + 1) for peak in peaks):
        raise PictureError("is an unsupported kind of BMP, with gaps in a bit field: convert it to PNG first")
    widest = max(peaks).bit_length()
    depth = min(max(widest, 8), DEEPEST)
    if widest > DEEPEST:
        notes.append(f"rounded a field of {widest} bits to {DEEPEST}")
    samples: NDArray[Any] = np.empty((*pixels.shape[:2], len(masks)), sample_type(depth))
    for rows in arrays.strips(samples):
        words = np.pad(pixels[rows], ((0, 0), (0, 0), (0, 4 - pixels.shape[2]))).view("<u4")[..., 0]
        for channel, (shift, peak) in enumerate(zip(shifts, peaks, strict=True)):
            samples[rows, :, channel] = np.rint((words >> shift & peak) * (((1 << depth) - 1) / max(peak, 1)))
    return arrays.frame_of(samples, depth=depth)


def write(picture: Picture, notes: list[str]) -> bytes:
    from nrq.imaging import pil

    frame, metadata = picture.frames[0], picture.metadata
    image = arrays.to_pil(frame)
    data = pil.save([image.convert("RGBA") if image.mode == "LA" else image], "bmp", dpi=metadata.dpi or (0, 0))
    if frame.has_alpha or metadata.icc:
        return bmp_header.as_version_5(data, frame.has_alpha, metadata.icc or b"")
    return data

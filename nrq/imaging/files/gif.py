"""GIF, still or animated, drawn as browsers draw it. It is written only where palettes hold each frame exactly."""

import io
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.GifImagePlugin import GifImageFile

from nrq.errors import PictureError
from nrq.imaging import arrays, ledger, pil, spool
from nrq.imaging.budget import Budget
from nrq.imaging.files import gif_blocks, gif_metadata
from nrq.imaging.files.gif_blocks import Blocks, Patch
from nrq.imaging.picture import Colour, Frame, GifImage, Picture

PALETTE_SIZE = 256
TICK = 10  # milliseconds
KEEP, RESTORE_BACKGROUND, RESTORE_PREVIOUS = 1, 2, 3
GREY_RAMP = bytes(level for level in range(PALETTE_SIZE) for _ in "RGB")
OPAQUE = 0xFF000000  # black, as a little-endian RGBA pixel


class _TooColourfulError(PictureError):
    pass


def read(file: BinaryIO, budget: Budget) -> Picture:
    blocks = gif_blocks.parse(file.read())
    patches = blocks.patches
    if not patches:
        raise ValueError("it has no image")
    width, height = _screen_size(blocks)
    for patch in patches:
        budget.spend(max(width, patch.width), max(height, patch.height))
    notes: list[str] = []
    metadata, plays = gif_metadata.parse(blocks, notes)
    if any(patch.left + patch.width > width or patch.top + patch.height > height for patch in patches):
        notes.append(f"left out what is drawn outside the canvas of {width}x{height}")
    if blocks.stray_bytes:
        notes.append(f"left out {blocks.stray_bytes:,} stray bytes between GIF blocks")
    notes += ledger.trailing(blocks.rest)
    colour = Colour.GREY if all(GREY_RAMP.startswith(patch.palette) for patch in patches) else Colour.RGB
    screens = spool.spooled(
        Frame(screen.view(np.uint8).reshape(height, width, 4)[..., 3 - colour.value :], colour, 8, gif_image=image)
        for screen, image in zip(_screens(patches, width, height), _images(patches), strict=True)
    )
    frames = arrays.without_idle_alpha(screens)
    if len(frames) == 1:
        still = replace(frames[0], samples=np.ascontiguousarray(frames[0].samples))
        return Picture((still,), metadata, notes=tuple(notes))
    timed = (
        replace(frame, duration=Fraction(patch.delay * TICK, 1000))
        for frame, patch in zip(frames, patches, strict=True)
    )
    return Picture(tuple(timed), metadata, plays, tuple(notes))


def _screen_size(blocks: Blocks) -> tuple[int, int]:
    """Some writers give no size, or one that a still picture cannot fit."""
    first, is_still = blocks.patches[0], len(blocks.patches) == 1
    too_small = first.width > blocks.width or first.height > blocks.height
    if (is_still and too_small) or not (blocks.width and blocks.height):
        return max(blocks.width, first.left + first.width), max(blocks.height, first.top + first.height)
    return blocks.width, blocks.height


def _screens(patches: list[Patch], width: int, height: int) -> Iterator[NDArray[np.uint32]]:
    """What shows after each patch, as RGBA pixels. The background is transparent, whatever colour the file names."""
    behind = np.zeros((height, width), "<u4")
    for patch in patches:
        area = np.s_[patch.top : patch.top + patch.height, patch.left : patch.left + patch.width]
        screen = behind.copy()
        if screen[area].size:
            _draw(patch, screen[area])
        yield screen
        if patch.disposal == RESTORE_BACKGROUND:
            behind[area] = 0
        elif patch.disposal != RESTORE_PREVIOUS:
            behind = screen.copy() if patch is not patches[-1] else screen


def _images(patches: list[Patch]) -> Iterator[GifImage]:
    room, wiped = spool.Spool(), None
    for patch in patches:
        content = gif_blocks.joined(bytes(patch.codes[1:]))
        codes = room.empty((len(content),), np.uint8)
        codes[:] = np.frombuffer(content, np.uint8)
        spool.release(codes)
        area = patch.left, patch.top, patch.width, patch.height
        yield GifImage(area, wiped, patch.interlaced, patch.transparent_index, patch.codes[0], codes)
        if patch.disposal != RESTORE_PREVIOUS:
            wiped = area if patch.disposal == RESTORE_BACKGROUND else None


def _draw(patch: Patch, area: NDArray[np.uint32]) -> None:
    indices = np.asarray(GifImageFile(io.BytesIO(gif_blocks.alone(patch))))[: area.shape[0], : area.shape[1]]
    palette = np.frombuffer(patch.palette or GREY_RAMP, np.uint8).reshape(-1, 3)
    colours = np.full(PALETTE_SIZE, OPAQUE, "<u4")
    colours.view(np.uint8).reshape(-1, 4)[: len(palette), :3] = palette
    if patch.transparent_index is not None:
        colours[patch.transparent_index] = 0
    for rows in arrays.strips(area):
        pixels = colours[indices[rows]]
        np.copyto(area[rows], pixels, where=pixels > 0)


def write(picture: Picture, notes: list[str]) -> bytes:
    transparent = any(frame.has_alpha and frame.samples[..., -1].min() == 0 for frame in spool.in_turn(picture.frames))
    delays = pil.durations(picture, TICK, notes) if picture.is_animation else []
    keywords: dict[str, object] = {"loop": max(picture.plays - 1, 0)} if delays and picture.plays != 1 else {}
    if transparent:
        keywords["transparency"] = 0
    try:
        images = [_indexed(frame, transparent) for frame in spool.in_turn(picture.frames)]
    except _TooColourfulError:
        if not delays:
            raise
        data = _in_layers(picture, delays, keywords)
    else:
        keywords |= {"disposal": RESTORE_BACKGROUND} if transparent else {}
        keywords |= {"duration": delays} if delays else {}
        data = pil.save(images, "gif", optimize=False, **keywords)
    return gif_metadata.added(data, picture.metadata, notes)


def _in_layers(picture: Picture, delays: list[int], keywords: dict[str, object]) -> bytes:
    """Each frame draws only what changes, which is how an optimised GIF comes to show more colours than a palette."""
    chunks: list[bytes] = []
    shown = np.zeros(picture.frames[0].samples.shape[:2], "<u4")
    for frame, delay in zip(spool.in_turn(picture.frames), delays, strict=True):
        pixels = _pixels(frame)
        if (shown[pixels == 0] > 0).any():
            raise PictureError("GIF cannot hold so many colours under moving transparency: write PNG or WebP instead")
        changes, shown = np.where(pixels == shown, 0, pixels), pixels
        has_holes = not changes.all()
        own = (keywords if not chunks else {}) | {"transparency": 0 if has_holes else None}
        alone = pil.save([_paletted(changes, has_holes)], "gif", optimize=False, duration=delay, disposal=KEEP, **own)
        chunks.append(gif_blocks.with_own_palette(gif_blocks.parse(alone).patches[0]) if chunks else alone[:-1])
    return b"".join([*chunks, bytes([gif_blocks.TRAILER])])


def _indexed(frame: Frame, transparent: bool) -> Image.Image:
    """In a picture with transparency, it has index 0 in every frame."""
    if frame.colour is Colour.GREY and not frame.has_alpha and not transparent:
        return arrays.to_pil(frame).convert("L")
    return _paletted(_pixels(frame), transparent)


def _pixels(frame: Frame) -> NDArray[np.uint32]:
    """As RGBA, and 0 where transparent."""
    rgba = np.ascontiguousarray(arrays.colours_of(frame, 8, alpha=True))
    alpha = rgba[..., 3]
    if ((alpha > 0) & (alpha < 255)).any():
        raise PictureError("GIF cannot hold partial transparency: write PNG or WebP instead")
    return np.where(alpha > 0, rgba.view("<u4")[..., 0], 0)


def _paletted(pixels: NDArray[np.uint32], transparent: bool) -> Image.Image:
    colours = np.union1d(pixels, np.zeros(int(transparent), np.uint32)).astype("<u4")
    if len(colours) > PALETTE_SIZE:
        raise _TooColourfulError(f"GIF cannot hold {len(colours):,} colours in a frame: write PNG or WebP instead")
    image = Image.fromarray(np.searchsorted(colours, pixels).astype(np.uint8))
    image.putpalette(colours.tobytes(), "RGBX")
    return image

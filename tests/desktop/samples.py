"""Files to show the hosts, and what they should make of them."""

import io
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
from PIL import Image, ImageCms

import nrq
from nrq.codebooks import lookup
from nrq.codec.decoding import decode_picture, original_jpeg
from nrq.container import file, preview
from nrq.container.codebook import from_arrays
from nrq.errors import NrqError
from nrq.imaging.picture import Metadata
from scripts.golden import FOLDER
from tests.libnrq import golden

PIXELS = list(golden.FRAMES)
JPEGS = ["jpeg-baseline", "jpeg-exif-thumbnail", "jpeg-progressive-in-bands", "jpeg-grey-with-factors", "jpeg-ycck"]
JPEGS += ["jpeg-mpo-preview", "jpeg-damaged-cut-short", "jpeg-12-bit"]
REJECTED = sorted((FOLDER / "rejected").glob("*.nrq"))
WITH_CODEBOOKS = {"NRQ_CODEBOOK_PATH": str(FOLDER)}
AWKWARD_NAMES = ["-s 1.nrq", "a b'\"$(c);%i\n.nrq", "фото 写真.NRQ", "no suffix"]

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
RED, GREEN = (200, 0, 0), (0, 200, 0)

picture = cache(golden.picture)


def flat(colour, width, height):
    return nrq.encode(np.full((height, width, 3), colour, np.uint8), lossless=True, effort=1)


def changed(data, **fields):
    return file.write(replace(file.read(data), **fields))


def with_headers(data, **fields):
    frames = file.read(data).frames
    return changed(data, frames=tuple(replace(frame, header=replace(frame.header, **fields)) for frame in frames))


def described(**metadata):
    return changed(flat(RED, 8, 4), metadata=Metadata(**metadata))


def previewed(data=None):
    """200x100 and red, with a preview of 64x32 that is green, to tell which was used."""
    return preview.add(data or flat(RED, 200, 100), flat(GREEN, 64, 32), (200, 100))


def animation(milliseconds, plays, size=(8, 4)):
    """Frame n is all n."""
    (first, *_) = stills = [file.read(flat(number, *size)) for number in range(len(milliseconds))]
    frames = (
        replace(still.frames[0], header=replace(still.frames[0].header, duration=Fraction(time, 1000)))
        for still, time in zip(stills, milliseconds, strict=True)
    )
    return file.write(replace(first, frames=tuple(frames), plays=plays))


def with_bad_frame(data, number):
    """The checksum is right."""
    frames = list(file.read(data).frames)
    frames[number] = replace(frames[number], tiles=((b"",),))
    return changed(data, frames=tuple(frames))


def turned_jpeg():
    """Stored 32x16 with its left half white, and to be turned clockwise, which puts that at the top."""
    image, exif, jpeg = Image.new("RGB", (32, 16)), Image.Exif(), io.BytesIO()
    image.paste("white", (0, 0, 16, 16))
    exif[0x0112] = 6
    image.save(jpeg, "jpeg", exif=exif, icc_profile=PROFILE)
    return jpeg.getvalue()


def recompressed(jpeg, folder):
    (folder / "original.jpg").write_bytes(jpeg)
    return nrq.encode(folder / "original.jpg", lossless=True)


def jpeg_of(name):
    return original_jpeg(golden.path(name).read_bytes())


def bad_files():
    """By name. No host may give a picture."""
    good, jpeg = golden.path("mixture2-rgb").read_bytes(), golden.path("jpeg-baseline").read_bytes()
    return {
        **{f"cut-at-{size}": good[:size] for size in (0, 3, 4, 5, 14, len(good) // 2, len(good) - 1)},
        "changed": good[:50] + bytes([good[50] ^ 1]) + good[51:],
        "extended": good + b"\0",
        "later-version": good[:4] + b"\2" + good[5:],
        "bad-tile": with_bad_frame(flat(RED, 8, 4), 0),
        "bad-jpeg": with_bad_frame(jpeg, 0),
        "jpeg-larger-than-it-says": with_headers(jpeg, width=1, height=1),
        "too-many-pixels": too_many_pixels(),
        "method-of-a-paper": golden.path("wuvq-rgb").read_bytes(),
        "no-codebook": golden.path("mixture2-sheets-beside").read_bytes(),
    }


def too_many_pixels():
    parsed, side, tiles = file.read(flat(RED, 8, 4)), (1 << 14) + 1, 64
    header = replace(parsed.frames[0].header, width=side, height=side, columns=tiles, rows=tiles)
    frame = replace(parsed.frames[0], header=header, tiles=parsed.frames[0].tiles * tiles**2)
    return file.write(replace(parsed, frames=(frame,)))


def has_good_first_frame(path):
    """Damage further on shows only to a host that gets that far."""
    try:
        decode_picture(path.read_bytes(), frame=0)
    except NrqError:
        return False
    return True


def colour_of(pixels):
    """That of a flat picture."""
    (colour,) = np.unique(pixels[..., :3].reshape(-1, 3), axis=0)
    return tuple(colour.tolist())


def codebook_on_own_base():
    """A base that is not built in, but decodes as the built-in one does, and a codebook that only names it."""
    builtin = lookup.builtin("mixture2")
    base = from_arrays(builtin.method_id, {**builtin.arrays, "unused": np.zeros(1, np.uint8)})
    return base, from_arrays(base.method_id, lookup.on_base({}, base))

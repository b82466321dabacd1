"""Small files for the browser's tests."""

import io
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms
from skimage import data

import nrq

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)


def flat(colour, size=(40, 30)):
    return nrq.encode(Image.new("RGBA" if len(colour) == 4 else "RGB", size, colour), lossless=True)


def saved(image, kind, **options):
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return buffer.getvalue()


def exact(file):
    """With all that the command line keeps."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "picture")
        path.write_bytes(file)
        return nrq.encode(path, lossless=True)


def photo():
    return Image.fromarray(data.astronaut()[30:130, 150:290])


def turned_jpeg():
    """Stored as 140 x 100, and 100 x 140 when upright."""
    exif = Image.Exif()
    exif[0x0112] = 6
    return saved(photo(), "JPEG", exif=exif)


def swapping_profile():
    """sRGB, with red and blue exchanged."""
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return profile.replace(b"rXYZ", b"?XYZ").replace(b"bXYZ", b"rXYZ").replace(b"?XYZ", b"bXYZ")


def animation(colours, **options):
    first, *rest = (Image.new("RGB", (40, 30), colour) for colour in colours)
    return exact(saved(first, "PNG", save_all=True, append_images=rest, **options))


def on_screen(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("RGB")).astype(int)


def wait_for_colour(locator, colour):
    seen = []
    while len(seen) < 100 and colour not in seen:
        pixels = on_screen(locator)
        seen.append(tuple(pixels[len(pixels) // 2, pixels.shape[1] // 2]))
    assert colour in seen

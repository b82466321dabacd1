"""Pictures and files for the tests to start from."""

import io

import numpy as np
from PIL import Image, ImageCms

from nrq.imaging.picture import Colour, Frame, Metadata

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = "<x:xmpmeta xmlns:x='adobe:ns:meta/'>Zoë</x:xmpmeta>".encode()


def noise(channels=3, depth=8, height=18, width=27, seed=0):
    dtype = np.uint8 if depth <= 8 else np.uint16
    return np.random.default_rng(seed).integers(0, 1 << depth, (height, width, channels), dtype)


def frame(channels=3, depth=8, colour=None, duration=None, signed=False, **keywords):
    colour = colour or (Colour.GREY if channels < 3 else Colour.RGB)
    return Frame(noise(channels, depth, **keywords), colour, depth, signed, duration)


def exif(orientation=1):
    tags = Image.Exif()
    tags[0x010F] = "Maker"
    tags[0x0112] = orientation
    tags[0x8769] = {0x9003: "2020:01:02 03:04:05"}
    tags[0x8825] = {1: "N"}
    return tags.tobytes()


def described():
    return Metadata(ICC, exif()[6:], XMP, dpi=(300.0, 150.0))


def saved(image, format, **keywords):
    file = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(file, format, **keywords)
    return file.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))

"""The golden files that the library decodes, and what the Python package makes of them."""

import json

import numpy as np

from nrq.codec.decoding import decode_picture
from nrq.imaging.picture import Colour
from scripts.golden import FOLDER, MANIFEST, codebook_beside

# Only the library's methods have a hash after a frame's shape, colour and depth.
FRAMES = {
    name: entry["frames"]
    for name, entry in json.loads(MANIFEST.read_text())["files"].items()
    if len(entry["frames"][0].split()[-1]) == 16
}


def path(name):
    return FOLDER / f"{name}.nrq"


def picture(name):
    return decode_picture(path(name).read_bytes(), codebook=codebook_beside(name))


def rgba(frame):
    """NRQ_RGBA8, in floating point."""
    samples = np.rint(frame.samples * (255 / (2**frame.depth - 1)))
    colour = samples[..., : frame.colour.value]
    if frame.colour is Colour.CMYK:
        colour = np.rint((255 - colour[..., :3]) * (255 - colour[..., 3:]) / 255)
    alpha = samples[..., -1] if frame.has_alpha else np.full(samples.shape[:2], 255)
    return np.dstack([np.broadcast_to(colour, (*alpha.shape, 3)), alpha]).astype(np.uint8)

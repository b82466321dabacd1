"""The golden files of method `jpeg` that its encoder makes."""

import io
from functools import partial
from unittest.mock import patch

from PIL import Image

from nrq.codebooks import lookup
from nrq.codec.jpeg import recompress
from nrq.codec.options import DEFAULT_EFFORT
from nrq.methods.jpeg import bands, payload
from scripts.golden import odd_jpegs
from scripts.golden.crafted import with_payload
from scripts.golden.encoded import PHOTO, Cases

ODDITIES = (
    *("baseline", "grey-with-factors", "ycck", "wide-steps", "steps-of-zero", "12-bit", "extreme-coefficients"),
    *("sampling-422", "sampling-440", "sampling-411", "sampling-finer-chroma", "sampling-fractional"),
    *("paired-scans", "progressive-bit-planes", "progressive-odd-run-ends", "progressive-many-corrections"),
    *("restarts-junk", "padding-mixed", "idle-zero-runs-overshoot", "idle-zero-runs-progressive"),
    *("exif-thumbnail", "mpo-preview", "damaged-cut-short", "unmodelled-arithmetic"),
)


def cases() -> Cases:
    for name in ODDITIES:
        yield f"jpeg-{name}", partial(recompress, odd_jpegs.cases()[name])
    for name in "restarts", "progressive", "progressive-restarts":
        yield f"jpeg-{name}-in-bands", partial(in_bands, odd_jpegs.cases()[name])
    yield "jpeg-past-the-first-lessons", lambda: recompress(many_blocks())
    yield "jpeg-twice-compressed", lambda: recompress(twice_compressed())


def in_bands(jpeg: bytes, blocks: int = 40) -> bytes:
    """Even where the notes of so many slices make `recompress` keep the file as bytes."""
    model = lookup.model(lookup.builtin("jpeg"))
    with patch.object(bands, "BAND_BLOCKS", blocks):
        images = payload.modelled(jpeg, model, DEFAULT_EFFORT, map)
    return with_payload(recompress(jpeg), payload.write(jpeg, images, model))


def many_blocks() -> bytes:
    """More than the 256 that all teach."""
    return _saved(Image.fromarray(PHOTO[..., 1]).resize((160, 128)), 30)


def twice_compressed() -> bytes:
    """Its histograms have gaps, which make the encoder call it rugged."""
    return _saved(Image.open(io.BytesIO(_saved(Image.fromarray(PHOTO[:96, :96, 1]), 40))), 85)


def _saved(picture: Image.Image, quality: int) -> bytes:
    picture.save(saved := io.BytesIO(), "JPEG", quality=quality)
    return saved.getvalue()

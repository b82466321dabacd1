"""The target for JPEG files: each is refused, or comes back exactly."""

import math
from contextlib import suppress
from unittest.mock import patch

from nrq.codebooks import lookup
from nrq.codec import jpeg
from nrq.container import file
from nrq.container.frames import CodedFrame, FrameHeader
from nrq.errors import NrqError
from nrq.imaging.picture import Colour
from nrq.methods import table
from nrq.methods.jpeg import Model, bands, markers, payload
from nrq.native.library import allow_simd

MAX_BLOCKS = 1 << 12  # in all of a file's pictures, which also keeps it within the format's limit on bands
BAND_BLOCKS = (1, 40, bands.BAND_BLOCKS)


def round_trip(data: bytes) -> None:
    """Its length chooses the bands' size, the effort and the kernels."""
    model: Model = lookup.model(lookup.builtin("jpeg"))
    if not data or sum(map(bands.block_count, markers.find_images(data, model.usual_tables))) > MAX_BLOCKS:
        return
    simd = len(data) % 2 == 0
    allow_simd(simd)
    coded = _modelled_throughout(data, model)
    allow_simd(not simd)
    _must_restore(coded, data, model)
    if len(data) % 5 == 0:  # what is left to try is the reader of headers, and the choice of what pays
        with suppress(NrqError):
            _must_restore(jpeg.recompress(data, threads=1, check=False), data, model)


def _modelled_throughout(data: bytes, model: Model) -> bytes:
    """Even where that does not pay, and without the check after which `recompress` would fall back on bytes."""
    with (
        patch.object(bands, "BAND_BLOCKS", BAND_BLOCKS[len(data) % 3]),
        patch.object(payload, "LEAST_SAVING", -math.inf),
    ):
        images = payload.modelled(data, model, 1 + len(data) // 6 % 9, map)
    frame = CodedFrame(FrameHeader(1, 1, Colour.GREY, 8, window=(0, 255)), ((payload.write(data, images, model),),))
    return file.write(file.NrqFile(table.JPEG.id, (frame,), lookup.builtin("jpeg").id))


def _must_restore(coded: bytes, data: bytes, model: Model) -> None:
    try:
        restored = jpeg.restore(coded, model, threads=1)
    except NrqError as error:
        raise AssertionError("the decoder refuses what the encoder wrote") from error
    assert restored == data

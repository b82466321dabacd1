"""The target for JPEG files: each is refused, or comes back exactly."""

import math
from collections.abc import Sequence
from contextlib import suppress
from unittest.mock import patch

from nrq.codebooks import lookup
from nrq.codec import jpeg
from nrq.codec.options import DEFAULT_EFFORT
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
    if not data or sum(map(bands.block_count, markers.find_images(data, _model().usual_tables))) > MAX_BLOCKS:
        return
    simd = len(data) % 2 == 0
    allow_simd(simd)
    images = modelled_throughout(data, BAND_BLOCKS[len(data) % 3], effort=1 + len(data) // 6 % 9)
    allow_simd(not simd)
    _must_restore(file_of(data, images), data)
    if len(data) % 5 == 0:  # what is left to try is the reader of headers, and the choice of what pays
        with suppress(NrqError):
            _must_restore(jpeg.recompress(data, threads=1, check=False), data)


def modelled_throughout(data: bytes, band_blocks: int, effort: int = DEFAULT_EFFORT) -> list[payload.CodedImage]:
    """Even where that does not pay."""
    with patch.object(bands, "BAND_BLOCKS", band_blocks), patch.object(payload, "LEAST_SAVING", -math.inf):
        return payload.modelled(data, _model(), effort, map)


def file_of(data: bytes, images: Sequence[payload.CodedImage]) -> bytes:
    """Without the check, after which `recompress` would hide a fault by falling back on bytes."""
    frame = CodedFrame(FrameHeader(1, 1, Colour.GREY, 8, window=(0, 255)), ((payload.write(data, images, _model()),),))
    return file.write(file.NrqFile(table.JPEG.id, (frame,), lookup.builtin("jpeg").id))


def _model() -> Model:
    model: Model = lookup.model(lookup.builtin("jpeg"))
    return model


def _must_restore(coded: bytes, data: bytes) -> None:
    try:
        restored = jpeg.restore(coded, _model(), threads=1)
    except NrqError as error:
        raise AssertionError("the decoder refuses what the encoder wrote") from error
    assert restored == data

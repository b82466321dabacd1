"""What is done with each input. Anything but a valid result or an NrqError is a finding, and so is a warning.

Inputs lack the checksum or ID, which is put right here, so that every mutation reaches the parsers.
"""

import dataclasses
import hashlib
import json
import warnings
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import numpy as np

import nrq
from fuzz import edits, jpeg
from nrq.codebooks import lookup
from nrq.codec import decoding, inspection
from nrq.container import codebook, file
from nrq.errors import NrqError
from nrq.methods import table
from nrq.methods.protocol import Arrays, Job, Layout, Method, Samples, Takes
from nrq.native.libnrq import OverBase
from nrq.native.library import allow_simd

MAX_PIXELS = 1 << 15  # a long, thin tile still fits
CODEBOOK_SUFFIX = "-codebook"
INTEGER_METHODS = ("mixture", "lossless")


def all_names(wanted: Sequence[str] = ()) -> list[str]:
    """Every target's name. With `wanted`, methods that it does not mention are left out, and so not imported."""
    names = ["container", "codebook", "jpeg"]
    for row in table.METHODS:
        if row is not table.JPEG and (not wanted or {row.name, row.name + CODEBOOK_SUFFIX} & set(wanted)):
            names += [row.name, row.name + CODEBOOK_SUFFIX][: 1 + ("codebook" in row.method.traits.options)]
    return names


def by_name(name: str) -> Callable[[bytes], None]:
    target: Callable[[bytes], None]
    if name in (of_files := {"container": whole_file, "codebook": codebook_file, "jpeg": jpeg.round_trip}):
        target = of_files[name]
    else:
        row = table.by_name(name.removesuffix(CODEBOOK_SUFFIX))
        target = partial(edited_codebook if name.endswith(CODEBOOK_SUFFIX) else payloads, row, row.method)

    def guarded(data: bytes) -> None:
        with warnings.catch_warnings(action="error"), suppress(NrqError):
            try:
                target(data)
            finally:
                allow_simd(True)

    return guarded


def with_checksum(content: bytes) -> bytes:
    return content + zlib.crc32(content).to_bytes(file.CHECKSUM_BYTES, "little")


def whole_file(content: bytes) -> None:
    """A .nrq file, through the public API."""
    data = with_checksum(content)
    file.read(data, MAX_PIXELS)
    with suppress(NrqError):
        info = inspection.info(data)
        assert sum(info.bits.values()) == 8 * len(data)
        json.dumps(dataclasses.asdict(info), allow_nan=False)
        inspection.blocks(data)
    with suppress(NrqError):
        nrq.decode(data, crop=(1, 1, 2, 2), threads=1)
    decoding.decode_picture(data, threads=1)


def codebook_file(body: bytes) -> None:
    """A .nrqc file after its ID. It must be written back as it was read, or one codebook would have two IDs."""
    data = codebook.MAGIC + bytes([codebook.VERSION]) + hashlib.sha256(body).digest()[: codebook.ID_BYTES] + body
    book = codebook.Codebook(data)
    assert bytes(codebook.from_arrays(book.method_id, book.arrays)) == data
    table.by_id(book.method_id).method.load(lookup.arrays(book))


def payloads(row: table.Row, method: Method[Any, Any], content: bytes) -> None:
    """A .nrq file, whose payloads go to this method whichever it names."""
    parsed = file.read(with_checksum(content), MAX_PIXELS)
    model = _model(row, _codebook_of(parsed)) if parsed.codebook_id else None
    _decode_tiles(row, method, parsed, model)


def edited_codebook(row: table.Row, method: Method[Any, Any], data: bytes) -> None:
    """Edits, then a .nrq file. Its codebook is edited, and then decodes the file and encodes a small picture."""
    parsed = file.read(with_checksum(data[edits.SIZE :]), MAX_PIXELS)
    if parsed.codebook_id is None:
        return
    book = _codebook_of(parsed)
    model = _loaded(row, book, edits.apply(data[: edits.SIZE], book.arrays))
    with suppress(NrqError):
        _decode_tiles(row, method, parsed, model)
    paper = len(data) % 2 == 1 and "paper" in method.traits.options
    grey = (np.arange(16 * 16).reshape(16, 16) ** 2 % 199).astype(np.uint8)
    samples = grey.astype(np.float32) if method.traits.takes is Takes.PLANE else grey[..., None]
    job = Job(method.default_settings(paper), model, paper, effort=1)
    method.encoder(samples, Layout(16, 16), job)(method.traits.default_quality)


def _codebook_of(parsed: file.NrqFile) -> codebook.Codebook:
    return parsed.embedded or lookup.find(str(parsed.codebook_id))


@lru_cache(maxsize=4)
def _model(row: table.Row, book: codebook.Codebook) -> Any:
    """From copies, since the sanitizer cannot see where one view of a codebook's bytes ends and the next begins."""
    return _loaded(row, book, {name: array.copy() for name, array in book.arrays.items()})


def _loaded(row: table.Row, book: codebook.Codebook, own: Arrays) -> Any:
    """With `own` in place of the codebook's own arrays, over those of any base."""
    method = (table.by_id(book.method_id) if row.takes_codebook_of(book.method_id) else row).method
    arrays = lookup.arrays(book)
    if not isinstance(arrays, OverBase):
        return method.load(own)
    arrays.maps[0] = dict(own)
    return method.load(arrays)


def _decode_tiles(row: table.Row, method: Method[Any, Any], parsed: file.NrqFile, model: Any) -> None:
    """The account and each kind of kernel go through the frames with memories of their own."""
    parsed = dataclasses.replace(parsed, method_id=row.id)
    for piece, accounted, again in zip(*(decoding.all_pieces(parsed, model) for _ in range(3)), strict=True):
        for payload in piece.payloads:
            simd_first = len(payload) % 2 == 0
            allow_simd(simd_first)
            if not piece.group.is_alpha:
                with suppress(NrqError):
                    account = method.account(payload, accounted.layout, piece.model)
                    assert sum(account.bits.values()) == 8 * len(payload)
            samples = piece.method.decode(payload, piece.layout, piece.model)
            _check(samples, piece.layout, piece.group.takes)
            if row.name in INTEGER_METHODS:
                allow_simd(not simd_first)
                assert np.array_equal(samples, _decode_again(again, payload)), "the two kinds of kernel differ"


def _decode_again(piece: decoding.Piece, payload: bytes) -> Samples:
    try:
        return piece.method.decode(payload, piece.layout, piece.model)
    except NrqError as error:
        raise AssertionError("only one kind of kernel refuses this payload") from error


def _check(samples: Samples, layout: Layout, takes: Takes) -> None:
    if takes is Takes.PLANE:
        assert samples.shape == (layout.height, layout.width)
        assert np.isfinite(samples).all()
    else:
        assert samples.shape == (layout.height, layout.width, layout.channels)
        assert samples.dtype == (np.uint8 if layout.depth <= 8 else np.uint16)
        assert int(samples.max()) < 1 << layout.depth

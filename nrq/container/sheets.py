"""A codebook's base and sheets, as far as their headers tell: formats/references.md."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrq.container import file, limits
from nrq.container.codebook import ID_BYTES, Codebook
from nrq.container.fields import STORED, Reader, packed, varint
from nrq.container.frames import LOSSLESS_ID, METHODS_WITH_REFERENCES, MIXTURE_ID, FrameHeader, header_of_format
from nrq.container.sections import Section
from nrq.errors import CodebookError, FormatError, LimitError
from nrq.imaging.picture import Frame, sample_type

BASE, PREFIX = "base", "sheet."
PACKED = b"\0"  # the first byte of a sheet that is not a .nrq file


class Sheet(NamedTuple):
    header: FrameHeader
    data: bytes

    @property
    def is_packed(self) -> bool:
        return self.data.startswith(PACKED)

    def unpacked(self) -> Frame:
        header, reader = _read_packed(self.data)
        shape, dtype = (header.height, header.width, header.channels), np.dtype(sample_type(header.depth))
        size = header.pixels * header.channels * dtype.itemsize
        content = reader.packed(size, "a sheet")
        if len(content) < size:
            raise CodebookError("damaged: a sheet is cut short")
        return Frame(np.frombuffer(content, dtype).reshape(shape), header.colour, header.depth, header.signed)


def name_of(number: int) -> str:
    return f"{PREFIX}{number:02}"


def as_arrays(sheets: Iterable[bytes]) -> dict[str, NDArray[Any]]:
    return {name_of(number): np.frombuffer(data, np.uint8) for number, data in enumerate(sheets)}


def write_packed(frame: Frame, deflate: bool = True) -> bytes:
    height, width, _ = frame.samples.shape
    header = FrameHeader(width, height, frame.colour, frame.depth, frame.has_extra_channel, frame.signed)
    content = frame.samples.astype(sample_type(frame.depth)).tobytes()
    samples = packed(content) if deflate else bytes([STORED]) + content
    return PACKED + varint(width) + varint(height) + bytes([header.sample_format]) + samples


def base_id(codebook: Codebook) -> str | None:
    if codebook.method_id != MIXTURE_ID or BASE not in codebook.arrays:
        return None
    array = codebook.arrays[BASE]
    if array.dtype != np.uint8 or array.shape != (ID_BYTES,):
        raise CodebookError(f"not a valid codebook: array {BASE} is not an ID")
    return array.tobytes().hex()


def read(codebook: Codebook) -> list[Sheet]:
    """Checks all that can be checked without decoding."""
    if codebook.method_id not in METHODS_WITH_REFERENCES:
        return []
    names = [name for name in codebook.arrays if name.startswith(PREFIX) or codebook.method_id == LOSSLESS_ID]
    base, sheets = base_id(codebook), []
    for number, name in enumerate(names):
        try:
            limits.check(number + 1, limits.MAX_SHEETS, "sheets")
            if name != name_of(number):
                raise FormatError(f"stands where {name_of(number)} should")
            sheets.append(_read_sheet(codebook.arrays[name], base))
            limits.check(sum(sheet.header.work for sheet in sheets), limits.MAX_SHEET_WORK, "samples in sheets")
        except (FormatError, LimitError) as error:
            raise CodebookError(f"not a valid codebook: array {name}: {error}") from None
    return sheets


def _read_sheet(array: NDArray[Any], base: str | None) -> Sheet:
    if array.dtype != np.uint8 or array.ndim != 1:
        raise FormatError("is not a row of bytes")
    data = array.tobytes()
    header = _read_packed(data)[0] if data.startswith(PACKED) else _header_of_file(data, base)
    limits.check(max(header.width, header.height), limits.MAX_SHEET_SIDE, "pixels on a sheet's side")
    return Sheet(header, data)


def _read_packed(data: bytes) -> tuple[FrameHeader, Reader]:
    reader = Reader(memoryview(data)[len(PACKED) :])
    return header_of_format(reader.varint(), reader.varint(), reader.byte()), reader


def _header_of_file(data: bytes, base: str | None) -> FrameHeader:
    """The sections are seen to first, so that none can lead to another codebook."""
    file.method_of(data)
    if [section for section, _ in file.split(data)[1]] != [Section.FRAME]:
        raise FormatError("is not one frame and nothing else")
    parsed = file.read(data)
    if (parsed.method_id, parsed.codebook_id) != ((MIXTURE_ID, base) if parsed.codebook_id else (LOSSLESS_ID, None)):
        raise FormatError("is neither lossless with no codebook, nor mixture under the base")
    return parsed.frames[0].header

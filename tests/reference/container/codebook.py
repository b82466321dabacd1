"""codebook.md."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from tests.reference.container.sections import (
    CODEBOOK,
    FIRST_LOSSLESS,
    FIRST_MIXTURE,
    LOSSLESS,
    MIXTURE,
)
from tests.reference.container.sheets import read_sheet
from tests.reference.fields import Fields, Rejected, require

ELEMENT_TYPES = ["u1", "i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8", "<f4", "<f8"]


@dataclass
class Codebook:
    arrays: dict = None
    sheets: list = field(default_factory=list)  # of Frame


@lru_cache(maxsize=4)
def read_codebook(data):
    """Its ID, its method's ID and its arrays."""
    fields = Fields(data)
    require(len(data) <= 2**26 and fields.bytes(4) == b"\x89NRC" and fields.u8() == 1, "size, magic or format_version")
    codebook_id = fields.bytes(8)
    require(codebook_id == hashlib.sha256(data[13:]).digest()[:8], "codebook_id")
    method_id, array_count = fields.varint(), fields.varint()
    require(array_count <= 4096, "array_count")
    arrays = {}
    for _ in range(array_count):
        name, element_type, dimensions = fields.string().decode("latin-1"), fields.u8(), fields.u8()
        require(name.isascii() and name > max(arrays, default=""), "name")
        require(element_type <= 9 and dimensions <= 8, "element_type or dimensions")
        shape = [fields.varint() for _ in range(dimensions)]
        require(math.prod(length for length in shape if length) <= 2**26, "shape")
        while fields.at % 16:
            require(fields.u8() == 0, "padding")
        element = np.dtype(ELEMENT_TYPES[element_type])
        arrays[name] = np.frombuffer(fields.bytes(math.prod(shape) * element.itemsize), element).reshape(shape)
    require(fields.ended(), "bytes after the last array")
    return codebook_id, method_id, arrays


def find_codebook(codebooks, codebook_id):
    """Its method's ID and its arrays."""
    for its_id, its_method, arrays in map(read_codebook, codebooks):
        if its_id == codebook_id:
            return its_method, arrays
    raise Rejected(f"needs codebook {codebook_id.hex()}")


# Base and sheets


def open_codebook(method_id, arrays, methods, codebooks):
    if method_id not in (MIXTURE, LOSSLESS):
        return Codebook(arrays)
    names, base_id, inherited = sheet_names(arrays), None, None
    if method_id == LOSSLESS:
        require(len(names) == len(arrays), "an array that is no sheet")
    elif "base" in arrays:
        require(arrays["base"].dtype == "u1" and arrays["base"].shape == (8,), "the base's ID")
        base_id = arrays["base"].tobytes()
        its_method, inherited = find_codebook(codebooks, base_id)
        require(its_method in (FIRST_MIXTURE, MIXTURE), "the base's method")
        require(its_method == FIRST_MIXTURE or not ("base" in inherited or sheet_names(inherited)), "a derived base")
        methods[MIXTURE].check_arrays(inherited)
        arrays = inherited | arrays
    methods[method_id].check_arrays(arrays)
    require(len(names) <= 16 and names == [f"sheet.{i:02}" for i in range(len(names))], "the sheets' names")
    sheets = []
    for name in names:
        require(arrays[name].dtype == "u1" and arrays[name].ndim == 1, "a sheet's array")
        sheets.append(read_sheet(arrays[name].tobytes(), sheets, base_id, Codebook(inherited), methods))
    return Codebook(arrays, sheets)


def sheet_names(arrays):
    return [name for name in arrays if name.startswith("sheet.")]


def codebook_of(file, methods, codebooks):
    """The one that a file names."""
    if not file.codebook_id:
        return Codebook()
    at_hand = [file.sections[CODEBOOK].packed()] if CODEBOOK in file.sections else codebooks
    its_method, arrays = find_codebook(at_hand, file.codebook_id)
    borrowed = (file.method_id, its_method) in [(MIXTURE, FIRST_MIXTURE), (LOSSLESS, MIXTURE)]
    require(its_method == file.method_id != FIRST_LOSSLESS or borrowed, "the codebook's method")
    return open_codebook(its_method, arrays, methods, codebooks)

""".nrqc bytes <-> Codebook, as formats/codebook.md specifies."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrq.container import limits
from nrq.container.atomic import write_atomically
from nrq.container.fields import Reader, check_signature, string, varint
from nrq.errors import CodebookError, FormatError, LimitError

MAGIC = b"\x89NRC"
VERSION = 1
ID_BYTES = 8
ALIGNMENT = 16
MAX_DIMENSIONS = 8
_SIGNATURE = MAGIC + bytes([VERSION])
HEAD_BYTES = len(_SIGNATURE) + ID_BYTES
_TYPES = ("|u1", "|i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8", "<f4", "<f8")  # in the order of their codes


@dataclass(frozen=True)
class Codebook:
    """What a method learnt from training pictures. `Codebook(data)` reads a .nrqc file's bytes; `bytes()` gives them.

    `id` is 16 hexadecimal digits of a hash of the content, by which a .nrq file names the codebook that it needs.
    """

    _data: bytes = field(repr=False, compare=False)
    id: str = field(init=False)
    method_id: int = field(init=False)
    arrays: Mapping[str, NDArray[Any]] = field(init=False, repr=False, compare=False)  # read-only views of the bytes

    def __post_init__(self) -> None:
        if not isinstance(self._data, bytes | bytearray | memoryview):
            raise CodebookError("Codebook takes the bytes of a .nrqc file; Codebook.load takes its path")
        data = bytes(self._data)
        try:
            method_id, arrays = _read(data)
        except FormatError as error:
            raise CodebookError(str(error)) from None
        vars(self).update(_data=data, id=claimed_id(data), method_id=method_id, arrays=MappingProxyType(arrays))

    def __bytes__(self) -> bytes:
        return self._data

    def __reduce__(self) -> tuple[type["Codebook"], tuple[bytes]]:
        return Codebook, (self._data,)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Codebook":
        if not isinstance(path, str | os.PathLike):
            raise CodebookError(f"a codebook must be a Codebook or a path, not {type(path).__name__}")
        try:
            with Path(path).open("rb") as file:
                # A pipe has no size. Asking a file for no more than it holds saves a large allocation.
                size = os.fstat(file.fileno()).st_size or limits.MAX_CODEBOOK_BYTES
                return cls(file.read(min(size, limits.MAX_CODEBOOK_BYTES) + 1))
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise CodebookError(f"{os.fspath(path)}: cannot read the codebook: {cause}") from None
        except (CodebookError, LimitError) as error:
            raise type(error)(f"{os.fspath(path)}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """The file appears whole or not at all, and replaces any of that name."""
        write_atomically(Path(path), self._data)


def from_arrays(method_id: int, arrays: Mapping[str, NDArray[Any]]) -> Codebook:
    """Equal arrays give an equal ID, whatever their order, byte order or strides."""
    content = bytearray(bytes(HEAD_BYTES) + varint(method_id) + varint(len(arrays)))
    for name in sorted(arrays):
        array = np.asarray(arrays[name])
        dtype = array.dtype.newbyteorder("<")
        if dtype.str not in _TYPES:
            raise CodebookError(f"array {name!r} is of type {array.dtype}, which a codebook cannot hold")
        content += string(name.encode("ascii")) + bytes([_TYPES.index(dtype.str), array.ndim])
        content += b"".join(map(varint, array.shape))
        content += bytes(-len(content) % ALIGNMENT) + array.astype(dtype).tobytes()
    body = bytes(content[HEAD_BYTES:])
    return Codebook(_SIGNATURE + _hash(body) + body)


def claimed_id(head: bytes) -> str | None:
    """The ID that a file's first HEAD_BYTES state, unchecked."""
    return head[len(_SIGNATURE) : HEAD_BYTES].hex() if head.startswith(_SIGNATURE) else None


def _hash(body: bytes | memoryview) -> bytes:
    import hashlib  # it loads OpenSSL, which a file without a codebook can do without

    return hashlib.sha256(body).digest()[:ID_BYTES]


def _read(data: bytes) -> tuple[int, dict[str, NDArray[Any]]]:
    check_signature(data, MAGIC, VERSION, ".nrqc")
    limits.check(len(data), limits.MAX_CODEBOOK_BYTES, "bytes in a codebook")
    reader = Reader(data)
    if reader.take(HEAD_BYTES)[-ID_BYTES:] != _hash(memoryview(data)[HEAD_BYTES:]):
        raise FormatError("cut short or damaged: the content does not match its ID")
    method_id, count = reader.varint(), reader.varint()
    limits.check(count, limits.MAX_CODEBOOK_ARRAYS, "arrays in a codebook")
    arrays, previous = {}, b""
    for _ in range(count):
        name = bytes(reader.string())
        if not name.isascii() or name <= previous:
            raise FormatError("damaged: the names of its arrays are not ASCII in ascending order")
        arrays[name.decode()], previous = _read_array(reader), name
    reader.finish("the last array")
    return method_id, arrays


def _read_array(reader: Reader) -> NDArray[Any]:
    type_code, dimensions = reader.byte(), reader.byte()
    if type_code >= len(_TYPES) or dimensions > MAX_DIMENSIONS:
        raise FormatError("damaged: an array has an unknown type or too many dimensions")
    dtype, shape = np.dtype(_TYPES[type_code]), [reader.varint() for _ in range(dimensions)]
    if math.prod(filter(None, shape)) > limits.MAX_CODEBOOK_BYTES:
        raise FormatError("damaged: an array's shape is too large")
    if any(reader.take(-reader.position % ALIGNMENT)):
        raise FormatError("damaged: the padding before an array is not zero")
    return np.frombuffer(reader.take(math.prod(shape) * dtype.itemsize), dtype).reshape(shape)

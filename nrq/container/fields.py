"""The field types that both file formats are made of."""

import zlib

from nrq.errors import FormatError, LimitError

MAX_VARINT_BYTES = 8
STORED, DEFLATED = 0, 1
_RAW_DEFLATE = -15  # zlib's `wbits` for a stream with no header or checksum of its own
_PAST_THE_END = "cut short or damaged: a field runs past the end"


def varint(value: int) -> bytes:
    """Seven bits a byte, lowest first; the top bit says that more follow."""
    groups = bytearray()
    while value >= 0x80:
        groups.append(value & 0x7F | 0x80)
        value >>= 7
    groups.append(value)
    return bytes(groups)


def string(content: bytes) -> bytes:
    return varint(len(content)) + content


def packed(content: bytes, dictionary: bytes = b"") -> bytes:
    """`content` behind a byte that says whether it is deflated, which it is where that pays."""
    deflater = zlib.compressobj(9, wbits=_RAW_DEFLATE, zdict=dictionary)
    deflated = deflater.compress(content) + deflater.flush()
    return bytes([DEFLATED]) + deflated if len(deflated) < len(content) else bytes([STORED]) + content


class Reader:
    """Reads fields in order, and never past the end."""

    def __init__(self, data: bytes | memoryview) -> None:
        self._data = memoryview(data)
        self.position = 0

    @property
    def remaining(self) -> int:
        return len(self._data) - self.position

    def take(self, count: int) -> memoryview:
        start, end = self.position, self.position + count
        if end > len(self._data):
            raise FormatError(_PAST_THE_END)
        self.position = end
        return self._data[start:end]

    def rest(self) -> memoryview:
        return self.take(self.remaining)

    def byte(self) -> int:
        try:
            value = self._data[self.position]
        except IndexError:
            raise FormatError(_PAST_THE_END) from None
        self.position += 1
        return value

    def varint(self) -> int:
        value = self.byte()
        if value < 0x80:
            return value
        value &= 0x7F
        for index in range(1, MAX_VARINT_BYTES):
            group = self.byte()
            value |= (group & 0x7F) << 7 * index
            if group == 0:
                break
            if group < 0x80:
                return value
        raise FormatError("damaged: a number is too long")

    def string(self) -> memoryview:
        return self.take(self.varint())

    def packed(self, limit: int, what: str) -> bytes:
        """The rest, unpacked. No more than `limit` bytes are ever inflated."""
        packing, content = self.byte(), self.rest()
        if packing not in (STORED, DEFLATED):
            raise FormatError(f"damaged: {what} is packed in an unknown way")
        unpacked = _inflate(content, limit, what) if packing == DEFLATED else bytes(content)
        if len(unpacked) > limit:
            raise LimitError(f"{what} is larger than the format allows")
        return unpacked

    def finish(self, what: str) -> None:
        if self.remaining:
            raise FormatError(f"damaged: stray bytes follow {what}")


def _inflate(deflated: memoryview, limit: int, what: str) -> bytes:
    inflater = zlib.decompressobj(_RAW_DEFLATE)
    try:
        content = inflater.decompress(deflated, limit + 1)
    except zlib.error:
        raise FormatError(f"damaged: {what} does not inflate") from None
    if len(content) <= limit and (not inflater.eof or inflater.unused_data):
        raise FormatError(f"damaged: {what} does not end where its section does")
    return content


def check_signature(data: bytes | memoryview, magic: bytes, version: int, suffix: str) -> None:
    """Refuses data that does not start with `magic` and `version`, and says what it is instead."""
    if not data:
        raise FormatError("the file is empty")
    if not magic.startswith(data[: len(magic)]):
        raise FormatError(f"not a {suffix} file")
    if len(data) <= len(magic):
        raise FormatError("cut short: the file ends within its header")
    found = data[len(magic)]
    if found > version:
        raise FormatError(f"{suffix} format version {found} needs a newer version of nrq")
    if found != version:
        raise FormatError(f"damaged: there is no {suffix} format version {found}")

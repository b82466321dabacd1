"""Python and libnrq both read the container. They must accept the same files, and find the same things in them."""

import ctypes
import math
import struct
import zlib
from collections import Counter
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

from nrq.codebooks import lookup, sheets
from nrq.codec import decoding
from nrq.container import codebook, file
from nrq.container.fields import DEFLATED, STORED, string, varint
from nrq.container.sections import Section
from nrq.errors import NrqError
from nrq.imaging.picture import Colour, Frame
from nrq.methods import table
from nrq.methods.protocol import Layout
from nrq.native import libnrq
from nrq.native.library import kernel
from scripts.golden.forging import assembled, embedding, grey_frame, packed_sheet, section, with_checksum, with_id
from tests.container.damage import mutations

GOLDEN = Path(__file__).parents[2] / "formats" / "golden"
RAW_DEFLATE, END_OF_BLOCK = -15, 256
LOSSLESS, MIXTURE, WITH_A_CODEBOOK = (table.by_name(name).id for name in ("lossless", "mixture", "edge-cvq"))
EDGES = [0, 1, 2, 63, 64, 65, 127, 128, 255, 256, 768, 769, 1024, 1025, 4096, 65535, 65536, 1 << 24, 1 << 32, 1 << 55]
TEXTS = [b"", b"key", "é€😀".encode(), b"\xed\xa0\x80", b"\xf4\x8f\xbf\xbf", b"\0"]
BAD_TEXTS = [b"\x80", b"\xc0\x80", b"\xe0\x9f\xbf", b"\xf0\x8f\xbf\xbf", b"\xf4\x90\x80\x80", b"\xe2\x82", b"\xf8"]


class Bytes(ctypes.Structure):
    _fields_ = (("data", ctypes.c_void_p), ("size", ctypes.c_size_t))


metadata_of = kernel("nrq_decoder_metadata", Bytes, ctypes.c_void_p, ctypes.c_int)


@contextmanager
def opened_by_libnrq(data):
    """The decoder, which is false if the file was refused."""
    decoder = ctypes.c_void_p()
    libnrq._open_decoder(ctypes.byref(decoder), data, len(data), None)
    yield decoder
    libnrq._close_decoder(decoder)


def icc_by_libnrq(data):
    """None if the file is refused."""
    with opened_by_libnrq(data) as decoder:
        if not decoder:
            return None
        content = metadata_of(decoder, Section.ICC)
        return ctypes.string_at(content.data, content.size)


@cache
def needs_a_codebook(method):
    """A method says so itself, before it reads a payload."""
    try:
        method.decode(b"", Layout(8, 8), None)
    except NrqError as error:
        return "codebook" in str(error)
    return False


def icc_by_python(data):
    """None if the file is refused before any payload is read."""
    try:
        parsed = file.read(data)
        method = table.by_id(parsed.method_id).method
        with pytest.MonkeyPatch.context() as patch:
            # libnrq is given a named codebook later, and checks only the form of one for a paper's method.
            patch.setattr(lookup, "find", lambda name, _: SimpleNamespace(id=name, method_id=parsed.method_id))
            if not (parsed.embedded and method.traits.in_library):
                patch.setattr(lookup, "model", lambda book: book)
            model = decoding.model_for(parsed, None)
        for frame in parsed.frames:
            list(decoding.pieces(frame, table.by_id(parsed.method_id), model))
    except NrqError:
        return None
    return None if model is None and needs_a_codebook(method) else parsed.metadata.icc or b""


def assert_parity(files):
    accepted = Counter()
    for data in files:
        found = icc_by_python(data)
        assert icc_by_libnrq(data) == found, data[:1000].hex()
        accepted[found is not None] += 1
    assert min(accepted[True], accepted[False]) > accepted.total() / 10, accepted


FRAME = grey_frame()


class Forger(Random):
    """Writes files field by field, and now and then gets one wrong."""

    def slips(self):
        return self.random() < 0.015

    def number(self, value):
        if not self.slips():
            return varint(value)
        overlong = bytes(byte | 0x80 for byte in varint(value)) + b"\0"
        near = (value + 1, abs(value - 1), self.choice(EDGES), self.choice(EDGES), 1 << 56)
        return self.choice([overlong, *map(varint, near)])

    def byte(self, value):
        return bytes([value ^ 1 << self.randrange(8) if self.slips() else value])

    def whole(self, content):
        if not self.slips():
            return content
        return self.choice([content[:-1], content + b"\0", content[: self.randrange(len(content) + 1)]])

    def string(self, content):
        return self.number(len(content)) + content

    def packed(self, content):
        if self.randrange(2):
            return self.byte(STORED) + self.whole(content)
        return self.byte(DEFLATED) + self.whole(zlib.compress(content, self.choice([0, 9]), RAW_DEFLATE))

    def text(self):
        return self.string(self.choice(BAD_TEXTS if self.random() < 0.05 else TEXTS))

    def frame(self, method):
        width, height = (self.choice([1, 64, 65, 130, 768, 769, 1024, 1025, 2100]) for _ in range(2))
        columns, rows = (math.ceil(side / self.choice([1024, 768, 768, 500])) for side in (width, height))
        depth, colour, alpha = self.randint(1, 16), self.randrange(3), self.randrange(2)
        parts = {"CHANNELS": 1 + (alpha & self.randrange(2)), "COLOUR": 1 + (colour == 2) + alpha}.get(
            method.traits.takes.name, (1, 3, 4)[colour] + alpha
        )
        tiled, timed = columns * rows > 1 or self.randrange(2), self.randrange(2)
        window = [self.choice([0] * 8 + [(1 << depth) - 2, (1 << depth) - 1]), (1 << depth) - 1]
        optional = [columns, rows] * tiled + window * (depth > 8) + [1, 1] * timed
        return b"".join(
            [
                self.number(width) + self.number(height),
                self.byte(depth - 1 | colour << 4 | alpha << 6 | self.randrange(2) << 7),
                self.byte(parts | tiled << 3 | timed << 4),
                *map(self.number, optional),
                self.whole(b"".join(string(self.randbytes(self.randrange(3))) for _ in range(columns * rows * parts))),
            ]
        )

    def codebook(self, method_id):
        names = sorted(self.sample([b"a", b"a.b", b"ab", b"z\x7f"], self.randrange(4)))
        content = codebook.MAGIC + self.byte(codebook.VERSION) + bytes(codebook.ID_BYTES)
        content += self.number(method_id) + self.number(len(names))
        for name in names:
            element = self.randrange(len(codebook._TYPES))
            shape = [self.choice([0, 1, 1, 2]) for _ in range(self.choice([0, 1, 2, 2, 8]))]
            content += self.string(self.choice([b"", b"a", b"\xc3\xa9"]) if self.random() < 0.05 else name)
            content += self.byte(element) + self.byte(len(shape)) + b"".join(map(self.number, shape))
            content += bytes(-len(content) % codebook.ALIGNMENT - 1) + self.byte(0) if len(content) % 16 else b""
            content += bytes(math.prod(shape) * np.dtype(codebook._TYPES[element]).itemsize)
        content = self.whole(content)
        return content if self.slips() else with_id(content)

    def body(self, kind):
        if kind == Section.PLAYS:
            return self.whole(self.number(self.choice(EDGES)))
        if kind in (Section.PNG_COLOUR, Section.TEXT):
            return self.packed(b"".join(self.text() + self.text() for _ in range(self.randrange(3))))
        if kind == Section.DPI:
            values = [72.0, 0.0, -0.0, 5e-324, 1.7e308] * 6 + [-5e-324, math.inf, math.nan]
            return self.packed(struct.pack("<2d", *self.choices(values, k=2)))
        return self.packed(self.randbytes(self.randrange(20)))

    def run(self):
        """Frames of few kinds, so that many may follow each other."""
        row, frames = table.by_id(self.choice([LOSSLESS] * 5 + [2])), []
        for number in range(self.randint(2, 3)):
            follows = self.random() < (0.8 if number else 0.1)
            size = self.number(self.choice([1, 65] * 5 + [1025])) + self.number(1)
            tiled = size.startswith(varint(1025))
            flags = self.byte(self.choice([7] * 12 + [6, 0x17, 0x87])) + self.byte(1 | tiled << 3 | follows << 5)
            frames.append(section(Section.FRAME, size + flags + b"\2\1\0" * tiled))
        return assembled(*frames, method_id=row.id)

    def file(self):
        row = self.choice(table.METHODS)
        has_codebook = ("codebook" in row.method.traits.options) != (self.random() < 0.1)
        book = self.codebook(row.id)
        kinds = self.sample([kind for kind in Section if kind not in (Section.FRAME, Section.CODEBOOK)] + [16, 16], 3)
        sections = [(kind, self.body(kind)) for kind in kinds]
        sections += [(Section.FRAME, self.frame(row.method)) for _ in range(self.choice([1, 1, 1, 2]))]
        sections += [(Section.CODEBOOK, self.packed(book))] * (self.random() < (0.5 if has_codebook else 0.05))
        sections += [self.choice(sections)] * (self.random() < 0.1)
        self.shuffle(sections)
        content = file.MAGIC + self.byte(file.VERSION) + self.number(2 * row.id + has_codebook)
        if has_codebook:
            content += self.byte(book.ljust(6)[5]) + book[6 : codebook.HEAD_BYTES]
        content += b"".join(self.number(kind) + self.string(body) for kind, body in sections)
        return self.whole(with_checksum(self.whole(content)))


def test_forged_files():
    forger = Forger(0)
    assert_parity(forger.file() for _ in range(3000))


def test_forged_runs():
    forger = Forger(0)
    assert_parity(forger.run() for _ in range(500))


def with_embedded(book, *sections):
    return embedding(book, FRAME, *sections)


def with_sheets(*coded):
    return with_embedded(codebook.from_arrays(LOSSLESS, sheets.as_arrays(coded)))


def test_damaged_sheets():
    frame = Frame(np.arange(48, dtype=np.uint8).reshape(4, 4, 3), Colour.RGB, 6)
    exact, random = sheets.exact(frame), Random(0)
    good = [exact, sheets.packed(frame), packed_sheet(9, 9)]
    damaged = [with_checksum(mutant) for mutant in mutations(exact[:-4], 100)]
    damaged += [mutant for seed, sheet in enumerate(good) for mutant in mutations(sheet, 100, seed=seed)]
    damaged += [b"", with_checksum(exact[:-4] + section(Section.PADDING, b"")), with_sheets(exact)]
    books = [sheets.as_arrays([random.choice(good), sheet]) for sheet in damaged + good * 20]
    array = np.frombuffer(exact, np.uint8)
    books += [{name: array} for name in ("sheet.01", "sheet.0", "sheet.000", "sheet.", "base", "other")]
    books += [{"sheet.00": array[np.newaxis]}, {"sheet.00": array.view(np.int8)}, {}]
    assert_parity(with_embedded(codebook.from_arrays(LOSSLESS, arrays)) for arrays in books)


def test_damaged_golden_files():
    small = [data for path in sorted(GOLDEN.glob("*.nrq")) if len(data := path.read_bytes()) < 200]
    assert_parity(
        with_checksum(mutant) for seed, data in enumerate(small) for mutant in mutations(data[:-4], 20, seed=seed)
    )


def test_damaged_embedded_codebooks_of_mixture():
    golden = file.read((GOLDEN / "mixture-extreme-codebook.nrq").read_bytes()).embedded
    arrays = golden.arrays
    random = Random(0)

    def changed(name, array):
        return embedding(codebook.from_arrays(golden.method_id, {**arrays, name: array}), FRAME, method_id=MIXTURE)

    def poked(array):
        array = array.copy()
        array.flat[random.randrange(array.size)] = np.iinfo(array.dtype).max
        return array

    damage = [poked, poked, lambda array: array[:-1], lambda array: array.astype(np.float32)]
    assert_parity(changed(name, random.choice(damage)(array)) for name, array in arrays.items())


def deflated_streams(random, count):
    """Stored, fixed and dynamic blocks, alone and mixed, with near and far matches and words of every length."""
    strategies = [zlib.Z_DEFAULT_STRATEGY, zlib.Z_FIXED, zlib.Z_HUFFMAN_ONLY, zlib.Z_RLE, zlib.Z_FILTERED]
    for _ in range(count):
        deflater = zlib.compressobj(random.choice([0, 1, 6, 9]), wbits=RAW_DEFLATE, strategy=random.choice(strategies))
        stream = content = b""
        for _ in range(random.randrange(4)):
            size, skew = random.choice([0, 1, 30, 300, 300, 3000, 33000]), random.choice([0.01, 0.6, 0.9, 1])
            part = bytes(random.choices(range(256), [skew**rank for rank in range(256)], k=min(size, 3000)))
            part = part.ljust(size, b"x") + content[-random.randrange(1, 32768) :][:300]
            content += part
            stream += deflater.compress(part) + deflater.flush(random.choice([zlib.Z_NO_FLUSH, zlib.Z_SYNC_FLUSH]))
        yield stream + deflater.flush(), content


def holding(stream):
    return assembled(FRAME, section(Section.ICC, bytes([DEFLATED]) + stream))


def test_inflate_undoes_zlib():
    for stream, content in deflated_streams(Random(0), 200):
        assert icc_by_libnrq(holding(stream)) == content


def test_inflate_agrees_with_zlib_on_damaged_streams():
    random = Random(1)

    def damaged(stream):
        reach = min(len(stream), random.choice([4, 40, len(stream)]))  # a block's codes come first
        at = random.randrange(reach)
        flipped = stream[:at] + bytes([stream[at] ^ 1 << random.randrange(8)]) + stream[at + 1 :]
        return random.choice([flipped] * 8 + [stream[:at], stream[:-1], stream + b"\0"])

    assert_parity(holding(damaged(stream)) for stream, _ in deflated_streams(random, 100) for _ in range(30))


def words_of(lengths):
    """The canonical code, as text, by symbol."""
    words, next_word = {}, 0
    for length, symbol in sorted((length, symbol) for symbol, length in lengths.items()):
        words[symbol] = f"{next_word:016b}"[1 : 1 + length]
        next_word += 1 << 15 - length
    return words


def dynamic_block(random):
    """With codes that zlib never writes: empty, of one word, with words to spare or too many, or 15 bits deep."""

    def lengths_for(symbols):
        deep = [*range(1, 16), 15]
        lengths = random.choice([[], [1], [2], [1, 2], [1, 1, 1], *[[1, 1], [1, 2, 2], deep] * 3])
        return dict(zip(symbols, random.sample(lengths, len(lengths)), strict=False))

    def number(value, bits):
        return f"{value:0{bits}b}"[::-1]

    literals = lengths_for([END_OF_BLOCK, 0, *random.sample([*range(1, 10), *range(257, 265), 285], 14)])
    distances = lengths_for(range(16))
    # The last block; dynamic; 286 and 30 lengths, each sent as it is in a word of four bits.
    bits = "1" + number(2, 2) + number(29, 5) + number(29, 5) + number(15, 4) + "000" * 3 + number(4, 3) * 16
    bits += "".join(f"{code.get(i, 0):04b}" for code, count in [(literals, 286), (distances, 30)] for i in range(count))
    words, distance_words = words_of(literals), words_of(distances)
    for symbol in [0, 0, *random.choices([0, *words], k=3)]:
        if symbol in words and symbol != END_OF_BLOCK:
            bits += words[symbol] + (distance_words.get(random.randrange(3), "1") if symbol > END_OF_BLOCK else "")
    bits += words.get(END_OF_BLOCK, "")
    return int(bits[::-1], 2).to_bytes(math.ceil(len(bits) / 8), "little")


def test_inflate_agrees_with_zlib_on_unusual_codes():
    random = Random(2)
    assert_parity(holding(dynamic_block(random)) for _ in range(500))

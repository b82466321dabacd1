"""Netpbm: PBM, PGM and PPM, plain or raw, and PAM. Several pictures in one file are pages."""

import codecs
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from nrq.errors import PictureError
from nrq.imaging import arrays, ledger
from nrq.imaging.budget import Budget
from nrq.imaging.picture import COMMENT, Colour, Frame, Metadata, Picture, sample_type
from nrq.imaging.spool import Spool, in_turn

HEADER_BYTES = 1 << 16
COMMENT_LINE = rb"#[^\r\n]*+"
GAP = rb"(?:\s|" + COMMENT_LINE + rb")"
NUMBER = GAP + rb"++(\d{1,10})"
NEXT_PICTURE = rb"P[1-7][\s#]"
TUPLE_TYPES = {1: "GRAYSCALE", 2: "GRAYSCALE_ALPHA", 3: "RGB", 4: "RGB_ALPHA"}  # by number of channels
PAM_LINES = {"P7", "WIDTH", "HEIGHT", "DEPTH", "MAXVAL", "ENDHDR"} | {
    f"TUPLTYPE {model}{alpha}" for model in ("BLACKANDWHITE", "GRAYSCALE", "RGB", "CMYK") for alpha in ("", "_ALPHA")
}


@dataclass(frozen=True)
class _Header:
    kind: int  # the digit after P
    shape: tuple[int, int, int]
    peak: int
    text: bytes  # as it stands in the file
    colour: Colour | None = None


def read(file: BinaryIO, budget: Budget) -> Picture:
    file = _without_byte_order_mark(file)
    frames: list[Frame] = []
    spool = Spool()
    comments: list[bytes] = []
    notes: list[str] = []
    while not frames or re.match(rb"\s*" + NEXT_PICTURE, _peek(file)):
        header = _parse_header(_peek(file))
        budget.spend(header.shape[1], header.shape[0])
        file.seek(len(header.text), io.SEEK_CUR)
        comments += _comments(header.text)
        samples = _plain_samples(file, header, comments) if header.kind <= 3 else _raw_samples(file, header)
        frames.append(spool.kept(_frame(samples, header, notes)))
        if header.kind == 7:
            notes += ledger.unaccounted(_pam_lines(header.text), PAM_LINES, "PAM header lines")
    notes += ledger.trailing(file.read())
    return Picture(tuple(frames), _metadata(comments, notes), notes=tuple(dict.fromkeys(notes)))


def _without_byte_order_mark(file: BinaryIO) -> BinaryIO:
    """Editors add one to plain files, and PowerShell turns what a program prints into UTF-16."""
    mark = file.read(3)
    file.seek(3 if mark == codecs.BOM_UTF8 else 0)
    if mark.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return io.BytesIO(file.read().decode("utf-16").encode())
    return file


def _peek(file: BinaryIO) -> bytes:
    head = file.read(HEADER_BYTES)
    file.seek(-len(head), io.SEEK_CUR)
    return head


def _parse_header(head: bytes) -> _Header:
    digit = head.lstrip()[1:2]
    if digit in b"fF":
        raise PictureError("floating-point samples cannot be kept: convert them to 8 or 16 bits first")
    if digit == b"7":
        return _parse_pam_header(head)
    kind = int(digit)
    numbers = NUMBER * (2 if kind in (1, 4) else 3)
    match = re.match(rb"\s*P\d" + numbers + rb"(?:" + COMMENT_LINE + rb")?\s", head)
    if not match:
        raise ValueError("its header does not give width, height and the largest value as whole numbers")
    width, height, peak, *_ = (*map(int, match.groups()), 1)
    return _Header(kind, (height, width, 3 if kind in (3, 6) else 1), peak, match[0])


def _parse_pam_header(head: bytes) -> _Header:
    match = re.match(rb".*?\nENDHDR\r?\n", head, re.DOTALL)
    fields = dict(re.findall(rb"(?m)^[ \t]*([A-Z]+)[ \t]+(\S+)", match[0] if match else b""))
    if not match or not fields.keys() >= {b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"}:
        raise ValueError("its header lacks WIDTH, HEIGHT, DEPTH, MAXVAL or ENDHDR")
    height, width, channels, peak = (int(fields[key]) for key in (b"HEIGHT", b"WIDTH", b"DEPTH", b"MAXVAL"))
    is_cmyk = fields.get(b"TUPLTYPE", b"").startswith(b"CMYK")
    if channels not in ((4, 5) if is_cmyk else TUPLE_TYPES):
        raise PictureError(f"{channels} channels cannot be kept: split them into grey or RGB pictures first")
    return _Header(7, (height, width, channels), peak, match[0], Colour.CMYK if is_cmyk else None)


def _pam_lines(text: bytes) -> Iterator[str]:
    """Each by its keyword, and a tuple type with its value."""
    for keyword, *values in filter(None, map(bytes.split, re.sub(COMMENT_LINE, b"", text).splitlines())):
        yield ledger.name_of(b" ".join([keyword, *values]) if keyword == b"TUPLTYPE" else keyword)


def _comments(text: bytes) -> list[bytes]:
    return [line[1:].strip() for line in re.findall(COMMENT_LINE, text)]


def _plain_samples(file: BinaryIO, header: _Header, comments: list[bytes]) -> NDArray[Any]:
    start, commented = file.tell(), file.read()
    text = re.sub(COMMENT_LINE, lambda comment: b" " * len(comment[0]), commented)
    if stray := re.search(rb"[^\d\s]", text):
        text = text[: stray.start()].rstrip(b"0123456789")  # digits that run into it are no number
    file.seek(start + len(text))
    comments += _comments(commented[: len(text)])
    values: NDArray[Any]
    if header.kind == 1:
        values = np.frombuffer(b"".join(text.split()), np.uint8) - ord("0")
    else:
        values = np.fromstring(text, np.float32, sep=" ") if text.strip() else np.empty(0)
    needed = math.prod(header.shape)
    if values.size != needed:
        cause = f" before a stray {stray[0].decode('latin-1')!r}" if stray else ""
        raise ValueError(f"its header calls for {needed:,} samples and it has {values.size:,}{cause}")
    return values.reshape(header.shape)


def _raw_samples(file: BinaryIO, header: _Header) -> NDArray[Any]:
    height, width, _ = header.shape
    shape = (height, (width + 7) // 8, 1) if header.kind == 4 else header.shape
    samples: NDArray[Any] = np.empty(shape, sample_type(header.peak.bit_length()))
    if header.text.endswith(b"\r"):
        _skip_line_feed(file, samples.nbytes)
    for rows in arrays.strips(samples):
        data = file.read(samples[rows].nbytes)
        if len(data) < samples[rows].nbytes:
            raise ValueError("it is cut short")
        samples[rows] = np.frombuffer(data, f">u{samples.itemsize}").reshape(-1, *shape[1:])
    return np.unpackbits(samples, axis=1, count=width) if header.kind == 4 else samples


def _skip_line_feed(file: BinaryIO, needed: int) -> None:
    """After a carriage return it is by rights the first sample, but with a byte to spare it is Windows' line end."""
    start = file.tell()
    is_line_end = file.read(1) == b"\n" and file.seek(0, io.SEEK_END) > start + needed
    file.seek(start + is_line_end)


def _frame(samples: NDArray[Any], header: _Header, notes: list[str]) -> Frame:
    peak = header.peak
    if not 0 < peak <= 0xFFFF or samples.max() > peak:
        raise ValueError(f"its largest value is given as {peak}, which is under a sample or not from 1 to 65535")
    depth = peak.bit_length()
    samples = samples.astype(sample_type(depth), copy=False)
    if header.kind in (1, 4):
        samples ^= 1  # PBM counts ink
    if peak != (1 << depth) - 1:
        depth = 8 * samples.itemsize
        samples = np.rint(np.linspace(0, (1 << depth) - 1, peak + 1)).astype(samples.dtype)[samples]
        notes.append(f"stretched samples of 0 to {peak} to {depth} bits")
    return arrays.frame_of(samples, header.colour, depth)


def _metadata(comments: list[bytes], notes: list[str]) -> Metadata:
    if not any(comments):
        return Metadata()
    from nrq.imaging.pil import text_of

    return Metadata(text=((COMMENT, text_of(b"\n".join(comments), notes)),))


def write(picture: Picture, notes: list[str]) -> bytes:
    file = io.BytesIO()
    comment = "".join(f"# {line}\n" for line in picture.metadata.comment.splitlines())
    for frame in in_turn(picture.frames):
        height, width, channels = frame.samples.shape
        peak = (1 << frame.depth) - 1
        bilevel = channels == 1 and frame.depth == 1
        if frame.has_alpha:
            fields = f"WIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {peak}\n"
            header = f"P7\n{comment}{fields}TUPLTYPE {TUPLE_TYPES[channels]}\nENDHDR\n"
        elif bilevel:
            header = f"P4\n{comment}{width} {height}\n"
        else:
            header = f"P{5 if channels == 1 else 6}\n{comment}{width} {height}\n{peak}\n"
        file.write(header.encode())
        comment = ""
        for rows in arrays.strips(frame.samples):
            strip = np.packbits(frame.samples[rows] ^ 1, axis=1) if bilevel else frame.samples[rows]
            file.write(np.ascontiguousarray(strip, f">u{strip.itemsize}").data)
    return file.getvalue()

"""The arrays of the codebook that are computed, not learnt (formats/jpeg.md, 5)."""

import io
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from nrq.imaging.files import jpeg_segments
from nrq.native.jpeg import DICTIONARY_BYTES, MEAN_SIZE_BUCKETS, SCALE_BUCKETS, SQUASH_ENTRIES, TABLED_EXPONENTS

Floats = NDArray[np.float64]

# The row and column of each place.
ZIGZAG = np.array(sorted(np.ndindex(8, 8), key=lambda at: (sum(at), at[0] if sum(at) % 2 else at[1])))
LEAST_LOG_SCALE, BUCKETS_PER_OCTAVE = -4, 4
LARGEST_LOGIT = 12


def halvings() -> NDArray[np.int16]:
    """What each coefficient of one of the guide's blocks adds to the spectrum of their 2x1, 1x2 or 2x2 means."""
    frequency, position = np.ogrid[:8, :8]
    dct = np.cos((2 * position + 1) * frequency * np.pi / 16) * np.where(frequency, 0.5, 0.125**0.5)
    means = np.kron(np.eye(8), [0.5, 0.5])
    parts = [np.eye(8)], [dct @ half @ dct.T for half in np.hsplit(means, 2)]
    rows, columns = ZIGZAG.T
    matrices = [
        (vertical[np.ix_(rows, rows)] * horizontal[np.ix_(columns, columns)]).T
        for down in parts
        for across in parts
        for vertical in down
        for horizontal in across
    ]
    return np.array(np.rint(2**14 * np.array(matrices)), np.int16)


def squash() -> NDArray[np.uint16]:
    logits = (np.arange(SQUASH_ENTRIES) - SQUASH_ENTRIES // 2 + 0.5) / 32
    return np.array(np.clip(65536 / (1 + 2**-logits), 1, 65535), np.uint16)


def logits(tail: Callable[[Floats], Floats], widening: float) -> dict[str, NDArray[np.uint16]]:
    """`tail(z)` is the share of the distribution that lies more than z >= 0 scales above its mean.

    A mean is itself uncertain, by the share `widening`.
    """
    bucket, mean_bucket = np.ogrid[:SCALE_BUCKETS, :MEAN_SIZE_BUCKETS]
    scale = 2 ** (LEAST_LOG_SCALE + (bucket + 0.5) / BUCKETS_PER_OCTAVE)
    octave, quarter = np.divmod(mean_bucket, BUCKETS_PER_OCTAVE)
    mean = 2.0**octave * (1 + (quarter + 0.5) / BUCKETS_PER_OCTAVE) / 64 * np.where(octave, 1, 0.7)
    scale = np.hypot(scale, widening * mean)

    def mass(sign: int, least: float, end: float) -> Floats:
        low, high = ((size - 0.5 - sign * mean) / scale for size in (least, end))
        near, far = tail(np.abs(low)), tail(np.abs(high))
        return np.where(low * high < 0, 1 - near - far, np.abs(near - far)) + 1e-30

    def split(sign: int, least: float, middle: float, end: float) -> Floats:
        return mass(sign, middle, end) / mass(sign, least, middle)

    endless = 1e9
    odds = [(mass(1, 1, endless) + mass(-1, 1, endless)) / mass(1, 0, 1), mass(-1, 1, endless) / mass(1, 1, endless)]
    odds += [split(sign, 1, 2, endless) for sign in (1, -1)]
    # Whether the exponent is higher; the mantissa's first bit; and its second, after a 0 and after a 1.
    nodes = (1, 2, endless), (1, 1.5, 2), (1, 1.25, 1.5), (1.5, 1.75, 2)
    size_odds = [
        split(sign, *(bound * 2**exponent for bound in bounds))
        for exponent in range(1, TABLED_EXPONENTS + 1)
        for sign in (1, -1)
        for bounds in nodes
    ]
    # The last exponent stands for all higher ones, whose odds it cannot know.
    size_odds[-8:] = [each.clip(1 / 16, 16) for each in size_odds[-8:]]
    return {"first_logits": _in_squash(odds), "size_logits": _in_squash(size_odds)}


def _in_squash(odds: list[Floats]) -> NDArray[np.uint16]:
    held = np.log2(np.stack(odds, axis=2)).clip(-LARGEST_LOGIT, LARGEST_LOGIT)
    return np.array(np.floor(32 * held) + SQUASH_ENTRIES // 2, np.uint16)


def dictionary() -> NDArray[np.uint8]:
    """The headers that libjpeg writes at the commonest qualities, and the labels of the usual metadata."""
    labels = [
        b'\xff\xe1http://ns.adobe.com/xap/1.0/\0<?xpacket begin="\xef\xbb\xbf" id="W5M0MpCehiHzreSzNTczkc9d"?>',
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">',
        b'<rdf:Description rdf:about=""</rdf:RDF></x:xmpmeta><?xpacket end="w"?>',
        b"\xff\xe2ICC_PROFILE\0\1\1mntrRGB XYZ Photoshop 3.0\x008BIM\xff\xee\0\x0eAdobe\0",
        b"Exif\0\0MM\0*\0\0\0\x08II*\0\x08\0\0\0",
    ]
    steps = [_segments(lambda marker: marker == jpeg_segments.DQT, quality=quality) for quality in (70, 95, 80, 85, 90)]
    scans = _segments(lambda marker: marker == jpeg_segments.SOS, progressive=True)
    usual = b"\xff\xd8" + _segments(lambda marker: marker != jpeg_segments.EOI, quality=75)
    return np.frombuffer(b"".join([*labels, *steps, scans, usual]).rjust(DICTIONARY_BYTES, b"\0"), np.uint8)


def _segments(wanted: Callable[[int], bool], **options: int) -> bytes:
    Image.new("RGB", (16, 16)).save(file := io.BytesIO(), "jpeg", **options)
    data = file.getvalue()
    return b"".join(data[each.start : each.end] for each in jpeg_segments.segments(data) if wanted(each.marker))

"""Seeds: small files from the real encoders, in each mode and with each setting that a method lists."""

import dataclasses
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from skimage import data

from fuzz import edits
from fuzz.targets import CODEBOOK_SUFFIX, with_checksum
from nrq.codec.encoding import encode_picture
from nrq.codec.jpeg import recompress
from nrq.codec.options import EncodeOptions
from nrq.container import codebook, file
from nrq.errors import OptionError
from nrq.imaging.picture import Colour, Frame, Metadata, Picture
from nrq.imaging.reading import read_picture
from nrq.methods import table
from scripts.golden import EXACT_METHODS, FOLDER, SHEETS, codebook_beside, mixture_tools, odd_jpegs, tuned_gifs
from scripts.golden.encoded import PHOTO, frame_of, prefix


def for_target(name: str) -> Iterator[bytes]:
    if name == "container":
        yield from containers()
    elif name == "codebook":
        yield from codebooks()
    elif name == "jpeg":
        yield from odd_jpegs.cases().values()
    elif name.endswith(CODEBOOK_SUFFIX):
        contents = files(table.by_name(name.removesuffix(CODEBOOK_SUFFIX)))
        with_codebook = [content for content in contents if file.read(with_checksum(content)).codebook_id]
        for number, content in enumerate(with_codebook):
            yield edits.EDIT.pack(number, number, number, b"").ljust(edits.SIZE, b"\0") + content
    else:
        yield from files(table.by_name(name))


@cache
def frames() -> list[Frame]:
    """The first is a grey photograph."""
    photo = data.astronaut()[90:170, 190:270]  # type: ignore[no-untyped-call]
    random = np.random.default_rng(0)
    glyphs = np.tile(np.pad(random.integers(0, 3, (5, 4, 3), np.uint8) * 120, ((2, 2), (1, 1), (0, 0))), (4, 6, 1))
    deep = photo[:12, :20].astype(np.uint16) * 250 + random.integers(0, 250, (12, 20, 3), np.uint16)
    return [
        Frame(photo[:40, :48, 1:2], Colour.GREY, 8),
        Frame(photo[:70, :9, :1], Colour.GREY, 8),
        Frame(photo[:1, :1, :1], Colour.GREY, 8),
        Frame(photo[20:39, 20:43], Colour.RGB, 8),
        Frame(np.pad(glyphs, ((0, 4), (0, 36), (0, 0))), Colour.RGB, 8),
        Frame(photo[:40, :40, :1] >> 4, Colour.GREY, 4),
        Frame(photo[:40, :40, :1] >> 7, Colour.GREY, 1),
        Frame(deep[..., :1] // 1000 * 1000, Colour.GREY, 16),
        Frame(np.dstack([deep, deep[::-1, :, :2]]), Colour.CMYK, 16),
    ]


def encoded(picture: Picture, **options: Any) -> bytes:
    return encode_picture(picture, EncodeOptions(threads=1, **options))[: -file.CHECKSUM_BYTES]


@cache
def files(row: table.Row) -> list[bytes]:
    contents = [encoded(Picture((frame,)), method=row.name) for frame in frames()]
    for options in variations(row):
        with suppress(OptionError):  # not every option suits every method, nor every setting both modes
            contents.append(encoded(Picture((frames()[0],)), method=row.name, **options))
    if row.name == "mixture":
        contents += with_mixtures_tools()
    if row.name == "lossless":
        contents.append(encoded(read_picture(tuned_gifs.wiping()), lossless=True))
    if row.name in EXACT_METHODS:
        contents += with_references(prefix(row.name))
    return list(dict.fromkeys(contents))


def with_references(start: str) -> Iterator[bytes]:
    """The golden files with runs of frames or embedded sheets."""
    for path in sorted(FOLDER.glob(f"{start}-*.nrq")):
        if ("-run-" in path.stem or "-sheets-" in path.stem) and not codebook_beside(path.stem):
            yield path.read_bytes()[: -file.CHECKSUM_BYTES]


def with_mixtures_tools() -> Iterator[bytes]:
    """Grain under a curve, and lossy alpha after a preview."""
    linear, misty = mixture_tools.LINEAR, np.dstack([PHOTO[:40, :50], mixture_tools.mist(40, 50)])
    yield encoded(Picture((frame_of(mixture_tools.noisy_ramp(64, 96, 3)),), linear), grain=True, quality=20)
    yield encoded(Picture((frame_of(misty),)), alpha_quality=40, preview=True)


def variations(row: table.Row) -> Iterator[dict[str, Any]]:
    yield from ({"quality": 5}, {"quality": 98}, {"max_error": 2}, {"tune": "psnr"}, {"paper": True})
    for paper in (False, True):
        defaults = row.method.default_settings(paper)
        for field in dataclasses.fields(defaults):
            values = (False, True) if isinstance(field.default, bool) else field.metadata["choices"] or ()
            for value in values:
                if value != getattr(defaults, field.name):
                    yield {"paper": paper, "settings": {field.name: value}}


def containers() -> Iterator[bytes]:
    metadata = Metadata(
        icc=bytes(200),
        exif=b"II*\0\x08\0\0\0\0\0\0\0\0\0",
        xmp=b"<x:xmpmeta/>",
        png_colour=(("gAMA", b"\0\0\xb1\x8f"),),
        text=(("Title", "\N{SNOWMAN}"),),
        dpi=(300, 72.5),
    )
    small = [dataclasses.replace(frame, samples=frame.samples[:4, :5]) for frame in frames()]
    timed = dataclasses.replace(small[3], duration=Fraction(1, 25))
    yield from (encoded(Picture((frame,)), lossless=True) for frame in small)
    yield encoded(Picture((small[0], small[-1]), metadata), lossless=True)
    yield encoded(Picture((timed, timed), plays=3), lossless=True)
    yield encoded(Picture((Frame(np.zeros((3, 1100, 2), np.uint16), Colour.GREY, 12, signed=True),)), lossless=True)
    yield encoded(Picture((small[-1],)), method="wavelet")
    yield from with_mixtures_tools()
    for name in (
        "mixture2-run-alpha-lossy",
        "mixture2-sheets-embedded",
        "lossless2-run-twice",
        "lossless2-sheets-alone",
    ):
        yield (FOLDER / f"{name}.nrq").read_bytes()[: -file.CHECKSUM_BYTES]
    yield recompress(odd_jpegs.cases()["exif-thumbnail"])[: -file.CHECKSUM_BYTES]
    book = codebook.from_arrays(2, {"weights": np.arange(6, dtype=np.int16)})
    plain = file.read(with_checksum(encoded(Picture((small[0],)), lossless=True)))
    yield file.write(dataclasses.replace(plain, codebook_id=book.id, embedded=book))[: -file.CHECKSUM_BYTES]


def codebooks() -> Iterator[bytes]:
    yield (FOLDER / SHEETS).read_bytes()[codebook.HEAD_BYTES :]
    for row, dtype in zip(table.METHODS, edits.TYPES, strict=False):
        arrays = {"a": np.ones((2, 3), dtype), "empty": np.ones((0, 2), dtype), "scalar": np.ones((), dtype)}
        yield bytes(codebook.from_arrays(row.id, arrays))[codebook.HEAD_BYTES :]

"""An image codec with its own file format. This module is the whole public API; docs/api.md describes it.

It imports the codec, and with it NumPy, only on first use.
"""

from __future__ import annotations

import typing as _typing

from nrq.errors import CodebookError, FormatError, LimitError, NrqError, OptionError, PictureError, TargetError

if _typing.TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence
    from os import PathLike
    from typing import Any

    from numpy.typing import NDArray
    from PIL.Image import Image

    from nrq.codec.inspection import Info
    from nrq.container.codebook import Codebook

__version__ = "1.1.0"
__all__ = [
    "Codebook",
    "CodebookError",
    "FormatError",
    "Info",
    "LimitError",
    "NrqError",
    "OptionError",
    "PictureError",
    "TargetError",
    "decode",
    "encode",
    "info",
    "restore",
    "train_codebook",
]
_LAZY_CLASSES = {"Codebook": "nrq.container.codebook", "Info": "nrq.codec.inspection"}


def encode(
    image: NDArray[Any] | Image | str | PathLike[str],
    quality: float | None = None,
    *,
    bpp: float | None = None,
    size: int | None = None,
    psnr: float | None = None,
    lossless: bool = False,
    max_error: int | None = None,
    method: str | None = None,
    paper: bool = False,
    settings: Mapping[str, Any] | None = None,
    effort: int | None = None,
    tune: str | None = None,
    codebook: Codebook | str | PathLike[str] | None = None,
    threads: int | None = None,
    strip: bool = False,
    embed_codebook: bool = False,
    archive: bool = False,
    max_pixels: int | None = None,
    grain: bool = False,
    alpha_quality: float | None = None,
    exact: bool = False,
    preview: bool | None = None,
) -> bytes:
    """The .nrq file of a picture file's path, of a Pillow image, or of an (H, W) or (H, W, C) array of uint8 or uint16.

    Give at most one of `quality` (0 to 100), `bpp`, `size` (bytes), `psnr` (dB), `lossless` and `max_error`.
    """
    import os
    import warnings
    from pathlib import Path

    from nrq.codec.checks import check_number
    from nrq.codec.encoding import encode_picture
    from nrq.codec.options import EncodeOptions
    from nrq.codec.sources import picture_of
    from nrq.container.limits import check_pixels

    options = EncodeOptions(
        quality=quality,
        bpp=bpp,
        size=size,
        psnr=psnr,
        lossless=lossless,
        max_error=max_error,
        method=method,
        paper=paper,
        settings=settings,
        effort=effort,
        tune=tune,
        codebook=codebook,
        threads=threads,
        strip=strip,
        embed_codebook=embed_codebook,
        archive=archive,
        grain=grain,
        alpha_quality=alpha_quality,
        exact=exact,
        preview=preview,
    )
    check_number("max_pixels", max_pixels, 1, whole=True)
    if isinstance(image, str | os.PathLike):
        from nrq.codec.paths import encode_path

        data, notes = encode_path(Path(image), options, max_pixels)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return data
    picture = picture_of(image)
    if max_pixels is not None:
        check_pixels(picture.pixels, max_pixels)
    data = encode_picture(picture, options)
    for note in picture.notes:
        warnings.warn(note, stacklevel=2)
    return data


def decode(
    data: bytes | bytearray | memoryview,
    *,
    codebook: Codebook | str | PathLike[str] | None = None,
    crop: Sequence[int] | None = None,
    frame: int = 0,
    threads: int | None = None,
    max_pixels: int | None = None,
    preview: bool = False,
) -> NDArray[Any]:
    """One frame of a .nrq file: (H, W) if it is grey, else (H, W, C). `crop` is x, y, width and height.

    With `preview`, a small version of the first frame, for which the start of the file is enough if it stores one.
    """
    from nrq.codec.decoding import decode_picture, decode_preview
    from nrq.imaging.arrays import to_array

    frame = 0 if frame is None else frame
    if preview:
        if crop is not None or frame != 0:
            raise OptionError(f"preview and {'frame' if crop is None else 'crop'} cannot be given together")
        return to_array(decode_preview(data, codebook=codebook, threads=threads, max_pixels=max_pixels).frames[0])
    picture = decode_picture(
        data, codebook=codebook, crop=crop, frame=frame, threads=threads, max_pixels=max_pixels, with_sides=False
    )
    return to_array(picture.frames[0])


def restore(
    data: bytes | bytearray | memoryview,
    *,
    codebook: Codebook | str | PathLike[str] | None = None,
    threads: int | None = None,
    max_pixels: int | None = None,
) -> bytes:
    """The file that `nrq decode --restore` would write: a JPEG byte for byte, another picture in its own format."""
    from nrq.codec import restoring
    from nrq.codec.checks import check_number
    from nrq.codec.decoding import as_bytes
    from nrq.imaging.reading import sniff_source

    check_number("threads", threads, 1, whole=True)
    check_number("max_pixels", max_pixels, 1, whole=True)
    data = as_bytes(data)
    if sniff_source(data):  # a picture that was archived as it is
        return data
    return restoring.restore(data, codebook=codebook, threads=threads, max_pixels=max_pixels).data


def info(data: bytes | bytearray | memoryview, *, codebook: Codebook | str | PathLike[str] | None = None) -> Info:
    """What a .nrq file holds, and where its bits went."""
    from nrq.codec import inspection

    return inspection.info(data, codebook)


def train_codebook(
    pictures: Iterable[str | PathLike[str] | NDArray[Any] | Image] | str | PathLike[str],
    method: str = "mixture",
    *,
    paper: bool = False,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Codebook:
    """A codebook for pictures like these: files, folders, arrays or Pillow images."""
    from functools import partial

    from nrq.codec.checks import check_number
    from nrq.codec.parallel import threaded_map
    from nrq.codec.training import train

    check_number("threads", threads, 1, whole=True)
    on_threads = partial(threaded_map, threads=threads)
    book, _ = train(pictures, method=method, paper=paper, settings=settings, seed=seed, map=on_threads, compare=False)
    return book


def __getattr__(name: str) -> Any:
    from importlib import import_module

    if name not in _LAZY_CLASSES:
        raise AttributeError(f"module 'nrq' has no attribute {name!r}")
    return getattr(import_module(_LAZY_CLASSES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

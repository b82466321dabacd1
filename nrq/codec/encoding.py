"""A Picture, or a picture file -> .nrq bytes."""

import math
import warnings
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import NamedTuple

from nrq.codec import targets
from nrq.codec.flatness import least_exact_size
from nrq.codec.options import DEFAULT_EFFORT, EncodeOptions
from nrq.codec.passes import Pass, PictureCoder
from nrq.codec.stripping import stripped
from nrq.container import file
from nrq.errors import TargetError
from nrq.imaging.picture import Picture


class Encoded(NamedTuple):
    data: bytes
    width: int  # of the first frame
    height: int
    pixels: int  # of all frames
    notes: tuple[str, ...] = ()  # what was left out or changed


def encode_file(source: bytes | Path, options: EncodeOptions, max_pixels: int | None = None) -> Encoded:
    """The system's errors pass as OSError."""
    from nrq.imaging.reading import read_picture, sniff_source

    if options.keeps_jpeg_files and sniff_source(source) == "jpeg":
        from nrq.codec.jpeg import recompress

        jpeg = source if isinstance(source, bytes) else source.read_bytes()
        effort = int(options.effort or DEFAULT_EFFORT)
        data = recompress(jpeg, effort=effort, threads=options.threads, max_pixels=max_pixels)
        parsed = file.read(data, max_pixels)
        return Encoded(data, parsed.frames[0].header.width, parsed.frames[0].header.height, parsed.pixels)
    with warnings.catch_warnings(record=True, action="default") as remarks:  # told as notes, which name the file
        picture = read_picture(source, max_pixels)
    notes = *picture.notes, *(str(remark.message).strip() for remark in remarks or ())
    height, width = picture.frames[0].samples.shape[:2]
    return Encoded(encode_picture(picture, options), width, height, picture.pixels, notes)


def encode_picture(picture: Picture, options: EncodeOptions) -> bytes:
    if options.strip:
        picture = replace(picture, metadata=stripped(picture.metadata))
    target = _target(picture, options)
    encode = _exact_or_lossy if options.leaves_method_open else _encode
    result = encode(picture, options, target)
    if target and not target.met_by(result):
        described = isinstance(target, targets.SizeTarget) and picture.metadata != stripped(picture.metadata)
        raise TargetError(target.refusal(result) + ("; stripping its metadata would make room" if described else ""))
    return result.data


def _encode(picture: Picture, options: EncodeOptions, target: targets.Target | None = None) -> Pass:
    coder = PictureCoder(picture, options, repeated=target is not None)
    if target:
        return targets.search(coder, target)
    return coder(coder.traits.default_quality if options.quality is None else float(options.quality))


def _exact_or_lossy(picture: Picture, options: EncodeOptions, target: targets.Target | None) -> Pass:
    """The smaller of the two. The exact file is made only if it stands a chance."""

    @cache
    def exact() -> Pass:
        exact_options = EncodeOptions(lossless=True, effort=options.effort, threads=options.threads)
        return replace(_encode(picture, exact_options), psnr=math.inf)

    least_size = least_exact_size(picture)
    if isinstance(target, targets.SizeTarget) and least_size <= target.size and target.met_by(exact()):
        return exact()  # no lossy file of that size could be better
    lossy = _encode(picture, options, target)
    if isinstance(target, targets.PsnrTarget) and not target.met_by(lossy):
        return exact()
    return exact() if least_size < len(lossy.data) and len(exact().data) <= len(lossy.data) else lossy


def _target(picture: Picture, options: EncodeOptions) -> targets.Target | None:
    pixels = picture.pixels
    if options.psnr is not None:
        return targets.PsnrTarget(float(options.psnr))
    if options.bpp is not None:
        # By its decimal digits, so that 0.3 bpp of 80 pixels is 3 bytes and not just under.
        return targets.SizeTarget(Fraction(str(options.bpp)) * pixels // 8, pixels)
    return None if options.size is None else targets.SizeTarget(int(options.size), pixels)

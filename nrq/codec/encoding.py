"""A Picture, or a picture file -> .nrq bytes."""

import math
import os
import threading
import warnings
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, Self

from nrq.codec import alpha, targets
from nrq.codec.exact_rival import ExactRival
from nrq.codec.options import DEFAULT_EFFORT, EncodeOptions
from nrq.codec.parts import EXACT_METHOD
from nrq.codec.passes import Pass, PictureCoder
from nrq.codec.previews import Previews
from nrq.codec.stripping import stripped, stripped_page
from nrq.container import file
from nrq.errors import PictureError, TargetError
from nrq.imaging.picture import Picture
from nrq.imaging.sides import without_sides

_CATCHING_WARNINGS = threading.Lock()  # which changes the whole process's state
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_CATCHING_WARNINGS.acquire,
        after_in_parent=_CATCHING_WARNINGS.release,
        after_in_child=_CATCHING_WARNINGS.release,
    )


class Encoded(NamedTuple):
    data: bytes
    width: int  # of the first frame
    height: int
    pixels: int  # of all frames
    notes: tuple[str, ...] = ()  # what was left out or changed

    @classmethod
    def of(cls, picture: Picture, data: bytes) -> Self:
        height, width = picture.frames[0].samples.shape[:2]
        return cls(data, width, height, picture.pixels, picture.notes)

    def facts(self, input_bytes: int) -> dict[str, Any]:
        sizes = {"width": self.width, "height": self.height, "bpp": 8 * len(self.data) / self.pixels}
        return sizes | {"input_bytes": input_bytes, "notes": list(self.notes)}


def encode_file(source: bytes | Path, options: EncodeOptions, max_pixels: int | None = None) -> Encoded:
    """The system's errors pass as OSError."""
    from nrq.imaging.reading import sniff_source

    if options.keeps_jpeg_files and sniff_source(source) == "jpeg":
        from nrq.codec.jpeg import recompress

        jpeg = source if isinstance(source, bytes) else source.read_bytes()
        notes: tuple[str, ...] = ()
        if options.strip:
            from nrq.codec.jpeg_stripping import stripped_jpeg

            jpeg, notes = stripped_jpeg(jpeg, max_pixels)
        if options.preview:
            notes += ("left out the preview, which a JPEG that is kept byte for byte cannot have",)
        effort = int(options.effort or DEFAULT_EFFORT)
        data = recompress(jpeg, effort=effort, threads=options.threads, max_pixels=max_pixels)
        parsed = file.read(data, max_pixels)
        return Encoded(data, parsed.frames[0].header.width, parsed.frames[0].header.height, parsed.pixels, notes)
    picture = read_noting(source, max_pixels)
    picture = without_sides(picture) if options.strip else picture
    return Encoded.of(picture, encode_picture(picture, options))


def read_noting(source: bytes | Path, max_pixels: int | None) -> Picture:
    """The libraries' warnings become notes, which are told with the file's name."""
    from nrq.imaging.reading import read_picture

    with _CATCHING_WARNINGS, warnings.catch_warnings(record=True, action="default") as remarks:
        picture = read_picture(source, max_pixels)
    return replace(picture, notes=(*picture.notes, *(str(remark.message).strip() for remark in remarks or ())))


def encode_picture(picture: Picture, options: EncodeOptions) -> bytes:
    if picture.converted_from and options.row.name == EXACT_METHOD:
        raise PictureError(
            f"{picture.converted_from} samples cannot be kept exactly: code it lossily, or convert it to RGB first"
        )
    if options.strip:
        frames = tuple(replace(frame, page=stripped_page(frame.page)) for frame in picture.frames)
        picture = replace(picture, frames=frames, metadata=stripped(picture.metadata), sides=())
    target = _target(picture, options)
    encode = _exact_or_lossy if options.leaves_method_open else _encode
    result = encode(picture, options, target)
    if target and not target.met_by(result):
        remedies = _ways_to_make_room(picture, options, target) if isinstance(target, targets.SizeTarget) else ()
        raise TargetError("; ".join([target.refusal(result), *remedies]))
    return result.data


def _ways_to_make_room(picture: Picture, options: EncodeOptions, target: targets.SizeTarget) -> Iterator[str]:
    if picture.sides or picture.metadata != stripped(picture.metadata):
        yield "stripping its metadata would make room"
    if options.preview:
        yield "leaving out the preview would make room"
    if alpha.may_be_lossy(options.row) and options.alpha_quality != 0 and _has_alpha(picture):
        coder = PictureCoder(picture, replace(options, alpha_quality=0), repeated=True)
        if target.met_by(coder(coder.traits.quality_range[0])):
            remedy = "lossy alpha" if options.alpha_quality is None else "lossier alpha"
            yield f"it would fit with {remedy}, which alpha_quality or --alpha-quality sets"


def _has_alpha(picture: Picture) -> bool:
    return any(frame.has_alpha for frame in picture.frames)


def _encode(picture: Picture, options: EncodeOptions, target: targets.Target | None = None) -> Pass:
    coder, previews = PictureCoder(picture, options, repeated=target is not None), Previews(picture, options)
    if isinstance(target, targets.SizeTarget):
        return previews.search(coder, target)
    if target:
        return previews.added_to(targets.search(coder, target))
    return previews.added_to(coder(coder.traits.default_quality if options.quality is None else float(options.quality)))


def _exact_or_lossy(picture: Picture, options: EncodeOptions, target: targets.Target | None) -> Pass:
    """The smaller of the two. The exact file is made only if it stands a chance."""
    exact = ExactRival(picture, options)
    if isinstance(target, targets.SizeTarget) and (fitting := exact.within(target.size)):
        return fitting  # no lossy file of that size could be better
    lossy = _encode(picture, options, target)
    must_be_exact = isinstance(target, targets.PsnrTarget) and not target.met_by(lossy)
    return exact.within(math.inf if must_be_exact else len(lossy.data)) or lossy


def _target(picture: Picture, options: EncodeOptions) -> targets.Target | None:
    pixels = picture.pixels
    if options.psnr is not None:
        return targets.PsnrTarget(float(options.psnr))
    if options.bpp is not None:
        # By its decimal digits, so that 0.3 bpp of 80 pixels is 3 bytes and not just under.
        return targets.SizeTarget(Fraction(str(options.bpp)) * pixels // 8, pixels)
    return None if options.size is None else targets.SizeTarget(int(options.size), pixels)

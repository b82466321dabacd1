"""Importing this module teaches Pillow to open and save .nrq files. docs/pictures.md lists the keywords."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from numbers import Real
from typing import IO, Any

from PIL import Image, ImageFile

from nrq.container import file
from nrq.errors import CodebookError, FormatError, LimitError, NrqError, OptionError, PictureError
from nrq.imaging import arrays, given_image, pil
from nrq.imaging.orientation import upright
from nrq.imaging.picture import Frame, Picture
from nrq.methods import table

__all__: list[str] = []

FORMAT = "NRQ"


# Pillow's callers expect OSError from a bad file, and ours the usual errors.
class _FormatError(FormatError, OSError): ...


class _LimitError(LimitError, OSError): ...


class _CodebookError(CodebookError, OSError): ...


class _PictureError(PictureError, OSError): ...


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except NrqError as error:
        twins = {LimitError: _LimitError, CodebookError: _CodebookError, PictureError: _PictureError}
        raise twins.get(type(error), _FormatError)(str(error)) from error


class NrqImageFile(ImageFile.ImageFile):
    """Headers are read on opening, and a frame's pixels on loading. Pillow's limit on pixels holds, not nrq's."""

    format = FORMAT
    format_description = "nrq image"

    def _open(self) -> None:
        assert self.fp is not None
        self._content = self.fp.read()
        with _as_os_error():
            parsed = file.read(self._content, sys.maxsize)
            metadata = parsed.metadata
            if parsed.method_id == table.JPEG.id:
                from nrq.codec.decoding import metadata_of

                metadata = metadata_of(self._content, parsed)
        self._headers = [frame.header for frame in parsed.frames]
        self.n_frames = len(self._headers)
        self.is_animated = self.n_frames > 1
        self.info.update(pil.info_of(metadata))
        if metadata.png_colour:
            self.info["png_colour"] = metadata.png_colour
        if self._headers[0].duration is not None:
            self.info["loop"] = parsed.plays
        self._select(0)

    def _select(self, index: int) -> None:
        header = self._headers[index]
        with _as_os_error():
            self._mode = arrays.pil_mode(header.colour, header.alpha, header.depth, header.signed)
        self._index, self._size = index, (header.width, header.height)
        self.tile = [ImageFile._Tile(FORMAT, (0, 0, *self._size))]  # Pillow's sign of pixels yet to be loaded
        if header.duration is not None:
            milliseconds = 1000 * header.duration
            self.info["duration"] = int(milliseconds) if milliseconds.denominator == 1 else float(milliseconds)

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            Image._decompression_bomb_check((self._headers[frame].width, self._headers[frame].height))
            self._select(frame)

    def tell(self) -> int:
        return self._index

    def load(self) -> Any:
        if self.tile:
            from nrq.codec.decoding import decode_picture

            with _as_os_error():
                picture = decode_picture(self._content, frame=self._index, max_pixels=sys.maxsize, with_sides=False)
            if picture.frames[0].depth > 8 and not self.mode.startswith("I"):
                warnings.warn(f"Pillow's {self.mode} has only 8 bits a sample; nrq.decode gives them all", stacklevel=2)
            self.im = arrays.to_pil(picture.frames[0]).im
            self.tile = []
            if self._exclusive_fp and self.fp:
                self.fp.close()
            self.fp = None
        return Image.Image.load(self)


def _save(image: Image.Image, output: IO[bytes], _name: str | bytes) -> None:
    _write(image, Picture((given_image.current_frame(image),)), output)


def _save_all(image: Image.Image, output: IO[bytes], _name: str | bytes) -> None:
    keywords = image.encoderinfo
    first, others = given_image.all_frames(image), keywords.get("append_images", ())
    if not isinstance(others, Iterable):
        raise OptionError(f"append_images must be a list of images, not {type(others).__name__}")
    appended = (frame for other in others for frame in given_image.all_frames(other).frames)
    frames = _timed([*first.frames, *appended], keywords.get("duration"), "loop" in keywords)
    plays = keywords.get("loop", first.plays)
    if not isinstance(plays, int) or plays < 0:
        raise OptionError(f"loop must be a whole number from 0, not {plays!r}")
    _write(image, Picture(pil.alike(frames), plays=plays), output)


def _timed(frames: list[Frame], duration: Any, loops: bool) -> list[Frame]:
    """Frames with no duration from anywhere, and no loop, are pages."""
    if duration is None:
        return [frame if frame.duration or not loops else pil.timed(frame, 0) for frame in frames]
    durations: list[Any] = list(duration) if isinstance(duration, Iterable) else [duration] * len(frames)
    if len(durations) != len(frames) or not all(
        isinstance(each, Real) and 0 <= float(each) < 2**32 for each in durations
    ):
        raise OptionError(f"duration must be milliseconds from 0, once or for each of the {len(frames)} frames")
    return list(map(pil.timed, frames, durations))


def _write(image: Image.Image, picture: Picture, output: IO[bytes]) -> None:
    """Like Pillow's own formats, it ignores keywords that are meant for others."""
    from nrq.codec.encoding import encode_picture
    from nrq.codec.options import EncodeOptions

    keywords = image.encoderinfo
    options = EncodeOptions(**{field.name: keywords.get(field.name) for field in fields(EncodeOptions)})
    _check_metadata(keywords)
    picture = replace(picture, metadata=pil.metadata_of(image.info | keywords))
    output.write(encode_picture(upright(picture), options))


def _check_metadata(keywords: dict[str, Any]) -> None:
    kinds = {"icc_profile": (bytes,), "exif": (bytes, Image.Exif), "xmp": (bytes, str), "comment": (bytes, str)}
    for name, allowed in kinds.items():
        if keywords.get(name) is not None and not isinstance(keywords[name], allowed):
            raise OptionError(f"{name} must be {' or '.join(kind.__name__ for kind in allowed)}")
    dpi = keywords.get("dpi") or (1, 1)
    if not (isinstance(dpi, tuple | list) and len(dpi) == 2 and all(isinstance(each, Real) for each in dpi)):
        raise OptionError(f"dpi must be two numbers, across and down, not {dpi!r}")


Image.register_open(FORMAT, NrqImageFile, lambda head: head.startswith(file.MAGIC))
Image.register_save(FORMAT, _save)
Image.register_save_all(FORMAT, _save_all)
Image.register_extension(FORMAT, ".nrq")
Image.register_mime(FORMAT, "image/x-nrq")

"""Importing this module teaches Pillow to open and save .nrq files. docs/pictures.md lists the keywords."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from numbers import Real
from typing import IO, TYPE_CHECKING, Any, cast

from PIL import Image, ImageFile

from nrq.container import file, preview
from nrq.errors import CodebookError, FormatError, LimitError, NrqError, OptionError, PictureError
from nrq.imaging import arrays, given_image, given_metadata, pil
from nrq.imaging.picture import Frame, Picture
from nrq.methods import table

if TYPE_CHECKING:
    from nrq.codec.decoding import Player

__all__: list[str] = []

FORMAT = "NRQ"
# Keys of `info` that Pillow acts on, which a text's keyword must not pose as.
RESERVED = {
    *("icc_profile", "exif", "xmp", "dpi", "comment", "png_colour", "gamma", "chromaticity", "srgb", "transparency"),
    *("duration", "loop", "background", "disposal", "blend", "default_image", "compression", "resolution", "interlace"),
}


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
        self._run_file = parsed if len(parsed.runs) < len(parsed.frames) else None
        self._player: Player | None = None
        self._headers = [frame.header for frame in parsed.frames]
        self._pages, self._profile = [parsed.page(index) for index in range(len(parsed.frames))], metadata.icc
        self._has_own_profiles = any(page.icc is not None for page in parsed.pages)
        self.n_frames = len(self._headers)
        self.is_animated = self.n_frames > 1
        self.info.update(pil.info_of(metadata))
        if metadata.png_colour:
            self.info["png_colour"] = metadata.png_colour
        if self._headers[0].duration is not None:
            self.info["loop"] = parsed.plays
        self.text = dict(metadata.text)
        self.info.update({keyword: text for keyword, text in metadata.text if keyword not in RESERVED})
        self._select(0)
        self._preview = None if self.is_animated else preview.of_file(self._content, parsed)
        notes = ("left out the gain map or depth map",) if parsed.side_pictures else ()
        vars(self)[given_metadata.ATTRIBUTE] = given_metadata.Original(metadata, dict(self.info), notes)

    def _select(self, index: int) -> None:
        header, page = self._headers[index], self._pages[index]
        with _as_os_error():
            self._mode = arrays.pil_mode(header.colour, header.alpha and not page.has_band, header.depth, header.signed)
        if self._has_own_profiles:
            self.info.pop("icc_profile", None)
            if profile := self._profile if page.icc is None else page.icc:
                self.info["icc_profile"] = profile
        self._index, self._size = index, (header.width, header.height)
        self.tile = [cast(Any, (FORMAT, (0, 0, *self._size), 0, None))]  # Pillow's sign of pixels yet to be loaded
        if header.duration is not None:
            milliseconds = 1000 * header.duration
            self.info["duration"] = int(milliseconds) if milliseconds.denominator == 1 else float(milliseconds)

    def seek(self, frame: int) -> None:
        if not 0 <= frame < self.n_frames:
            raise EOFError("attempt to seek outside sequence")
        if frame != self._index:
            _check_pixels(self._headers[frame].width * self._headers[frame].height)
            self._select(frame)

    def tell(self) -> int:
        return self._index

    def draft(self, mode: str | None, size: tuple[int, int] | None) -> tuple[str, tuple[int, int, float, float]] | None:
        """Becomes the file's preview, if that is at least so large and no pixels are loaded yet."""
        if (
            not (size and self.tile and self._preview)
            or size[0] > self._preview.size[0]
            or size[1] > self._preview.size[1]
        ):
            return None
        from nrq.codec.decoding import stored_preview

        small = stored_preview(self._content)
        if small is None or (image := arrays.to_pil(small.frames[0])).mode != self.mode:
            return None
        self._size = image.size
        self._take_pixels(image)
        return self.mode, (0, 0, *self.size)

    def thumbnail(
        self,
        size: tuple[float, float],
        resample: Image.Resampling = Image.Resampling.BICUBIC,
        reducing_gap: float | None = 2.0,
    ) -> None:
        """Pillow would take the preview only if it covered twice the whole box, whatever the picture's shape."""
        scale = min(size[0] / self.width, size[1] / self.height)
        if reducing_gap is not None:
            self.draft(None, (int(self.width * scale), int(self.height * scale)))
        super().thumbnail(size, resample, reducing_gap)

    def load(self) -> Any:
        if self.tile:
            with _as_os_error():
                frame = self._decoded()
            if frame.depth > 8 and not self.mode.startswith("I"):
                warnings.warn(f"Pillow's {self.mode} has only 8 bits a sample; nrq.decode gives them all", stacklevel=2)
            if frame.page.has_band:
                warnings.warn("left out the extra channel that is not alpha; nrq.decode gives it", stacklevel=2)
            self._take_pixels(arrays.to_pil(frame))
        return Image.Image.load(self)

    def _decoded(self) -> Frame:
        from nrq.codec.decoding import Player, decode_picture

        if self._run_file is None:
            return decode_picture(self._content, frame=self._index, max_pixels=sys.maxsize, with_sides=False).frames[0]
        self._player = self._player or Player(self._content, self._run_file)
        return self._player.frame(self._index)

    def _take_pixels(self, image: Image.Image) -> None:
        self.im = image.im
        self.tile = []
        self.readonly = 0
        if self.filename and self.fp:  # Pillow opened it
            self.fp.close()
        self.fp = None

    def load_seek(self, pos: int) -> None:
        """Its presence tells `ImageFile.Parser` to wait for the whole file."""

    def save(self, fp: Any, format: str | None = None, **params: Any) -> None:
        """Our `loop` counts plays, and a GIF's counts repeats."""
        name = fp if isinstance(fp, str | bytes | os.PathLike) else getattr(fp, "name", None)
        is_named_gif = isinstance(name, str | bytes | os.PathLike) and os.fsdecode(name).lower().endswith(".gif")
        if (format.upper() == "GIF" if format else is_named_gif) and (plays := self.info.get("loop")) is not None:
            params.setdefault("loop", None if plays == 1 else max(plays - 1, 0))
        super().save(fp, format, **params)


def _check_pixels(pixels: int) -> None:
    """Pillow's rule, which it applies by itself only to the first frame."""
    limit = Image.MAX_IMAGE_PIXELS
    if limit is not None and pixels > limit:
        message = f"a frame of {pixels:,} pixels is past Image.MAX_IMAGE_PIXELS, and may be a decompression bomb"
        if pixels > 2 * limit:
            raise Image.DecompressionBombError(message)
        warnings.warn(message, Image.DecompressionBombWarning, stacklevel=3)


def _save(image: Image.Image, output: IO[bytes], _name: str | bytes) -> None:
    _write(image, Picture((given_image.current_frame(image),)), output)


def _save_all(image: Image.Image, output: IO[bytes], _name: str | bytes) -> None:
    keywords = image.encoderinfo
    first, others = given_image.all_frames(image), keywords.get("append_images", ())
    if not isinstance(others, Iterable):
        raise OptionError(f"append_images must be a list of images, not {type(others).__name__}")
    appended = (frame for other in others for frame in given_image.all_frames(other).frames)
    frames = _timed([*first.frames, *appended], keywords.get("duration"), "loop" in keywords)
    plays = keywords.get(
        "loop", first.plays or (pil.plays_of(image.info) if Picture(tuple(frames)).is_animation else 0)
    )
    plays = 1 if plays is None else plays  # as for GIF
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
    ours = {field.name: keywords.get(field.name) for field in fields(EncodeOptions)}
    options = EncodeOptions(**{name: value for name, value in ours.items() if not _is_anothers(name, keywords)})
    _check_metadata(keywords)
    picture = given_image.described(picture, image, keywords)
    output.write(encode_picture(picture, options))
    for note in picture.notes:
        warnings.warn(note, stacklevel=5 if isinstance(image, NrqImageFile) else 4)


def _is_anothers(name: str, keywords: dict[str, Any]) -> bool:
    """Whether a keyword that has the name of one of ours is given as another format takes it."""
    from PIL.JpegPresets import presets

    value = keywords.get(name)
    if name == "method":
        return isinstance(value, int)  # WebP's effort
    if name == "quality":  # JPEG's words and its default; and WebP's effort when it is lossless
        return value in ("keep", -1, *presets) or bool(keywords.get("lossless"))
    if name == "alpha_quality":  # WebP's has the same meaning, but is allowed where it has no effect
        other_method = isinstance(keywords.get("method"), str) and keywords["method"] != table.DEFAULT_METHOD
        return (
            other_method
            or any(keywords.get(key) for key in ("lossless", "archive"))
            or keywords.get("max_error") is not None
        )
    return False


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

"""The pictures that callers hand over: arrays, Pillow images and, for training, paths."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nrq.codec.parts import groups_of
from nrq.codec.passes import frame_header
from nrq.container.grid import Box
from nrq.errors import LimitError, PictureError
from nrq.imaging import arrays
from nrq.imaging.picture import Frame, Picture
from nrq.methods.protocol import Layout, Samples, Traits


def picture_of(image: Any) -> Picture:
    if isinstance(image, np.ndarray):
        return arrays.from_array(image)
    if _is_pillow_image(image):
        from nrq.imaging.given_image import whole

        return whole(image)
    raise PictureError(f"a picture must be a path, a NumPy array or a Pillow image, not {type(image).__name__}")


def _is_pillow_image(image: Any) -> bool:
    pillow = sys.modules.get("PIL.Image")  # whoever has such an image has imported this
    return pillow is not None and isinstance(image, pillow.Image)


@dataclass(frozen=True, eq=False)
class Loader:
    """Reads a training picture's first frame when it is needed. It can be pickled, to run on another machine."""

    source: Path | Frame
    traits: Traits
    max_pixels: int | None = None

    def __call__(self) -> tuple[Samples, Layout]:
        """The first part, as the method would be given it if the frame were one tile."""
        frame = self.frame()
        header = frame_header(frame, self.traits)
        group = groups_of(header, self.traits.takes)[0]
        return group.split(frame.samples)[0], group.layout(Box(0, 0, header.width, header.height))

    def frame(self) -> Frame:
        if isinstance(self.source, Frame):
            return self.source
        from nrq.imaging.reading import read_picture

        try:
            return read_picture(self.source, self.max_pixels).frames[0]
        except OSError as error:
            raise PictureError(f"{self.source}: {error.strerror}") from None
        except (PictureError, LimitError) as error:
            raise type(error)(f"{self.source}: {error}") from None

    def fingerprint(self) -> bytes | memoryview:
        """Changes when the picture does."""
        if isinstance(self.source, Frame):
            return np.ascontiguousarray(self.source.samples).data
        status = self.source.stat()
        return os.fsencode(f"{self.source} {status.st_size} {status.st_mtime_ns}")


def loaders_of(sources: Any, traits: Traits, max_pixels: int | None = None) -> list[Loader]:
    """From one source or several. A folder stands for the pictures directly in it."""
    is_one = isinstance(sources, str | os.PathLike) or not isinstance(sources, Iterable)
    if is_one or (isinstance(sources, np.ndarray) and _is_one_picture(sources.shape)):
        sources = [sources]
    loaders = []
    for source in sources:
        if isinstance(source, str | os.PathLike):
            loaders += [Loader(path, traits, max_pixels) for path in _picture_files(Path(source))]
        else:
            loaders.append(Loader(picture_of(source).frames[0], traits))
    if not loaders:
        raise PictureError("there are no pictures to train on")
    return loaders


def _is_one_picture(shape: tuple[int, ...]) -> bool:
    """Rather than a stack of them."""
    return len(shape) < 3 or (len(shape) == 3 and shape[2] <= 4)


def _picture_files(path: Path) -> list[Path]:
    """Absolute, because a worker may have another working directory."""
    try:
        if not path.is_dir():
            path.open("rb").close()
            return [path.absolute()]
        return sorted(child.absolute() for child in path.iterdir() if child.is_file() and _holds_picture(child))
    except OSError as error:
        raise PictureError(f"{error.filename}: {error.strerror}") from None


def _holds_picture(path: Path) -> bool:
    from nrq.imaging.reading import SNIFF_BYTES, sniff

    with path.open("rb") as file:
        return sniff(file.read(SNIFF_BYTES)) is not None

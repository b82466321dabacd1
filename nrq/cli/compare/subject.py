"""What both kinds of comparison take and give."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import click
from PIL import Image

import nrq
from nrq.cli import sources
from nrq.cli.report import shown
from nrq.codec.decoding import decode_picture
from nrq.container import file
from nrq.errors import NrqError
from nrq.imaging.picture import Picture
from nrq.imaging.reading import read_picture


class Subject(NamedTuple):
    name: str
    picture: Picture
    size: int  # of its file


class Comparison(NamedTuple):
    record: dict[str, Any]
    lines: Sequence[str]
    plot: Callable[[], Image.Image]


def load(name: str, codebook: nrq.Codebook | None, max_pixels: int | None) -> Subject:
    """A picture, or a .nrq file."""
    data = sources.read(name)
    with blaming(name):
        if data.startswith(file.MAGIC):
            return Subject(name, decode_picture(data, codebook=codebook, max_pixels=max_pixels), len(data))
        return Subject(name, read_picture(data, max_pixels), len(data))


@contextmanager
def blaming(*names: str) -> Iterator[None]:
    try:
        yield
    except NrqError as error:
        raise click.ClickException(f"{' and '.join(map(shown, names))}: {error}") from error

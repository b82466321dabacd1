"""The PNG file that `info --map` or `compare --plot` draws into."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from nrq.cli.outputs import PIPE, Guard, write_output

if TYPE_CHECKING:
    from PIL.Image import Image


def check(flag: str, name: str | None, force: bool, inputs: Iterable[str | None]) -> None:
    """Before any work is done. `name` is what `flag` was given, if anything."""
    if name is None:
        if force:
            raise click.UsageError(f"-f applies only with {flag}")
    elif name == PIPE or Path(name).suffix.lower() not in (".png", ""):
        raise click.UsageError(f"{flag} needs the name of a PNG file, not {name}")
    else:
        Guard(inputs, force).check_named(name)


def write(name: str, image: "Image", force: bool) -> None:
    png = io.BytesIO()
    image.save(png, "png", compress_level=3)
    write_output(name, png.getvalue(), force=force)

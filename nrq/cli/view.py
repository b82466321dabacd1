"""`nrq view`: .nrq files -> the system's picture viewer."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from nrq.cli import flags, sources, terminal
from nrq.cli.opener import Opener
from nrq.cli.outputs import PIPE
from nrq.cli.report import shown
from nrq.cli.viewing_folder import new_file, viewing_folder
from nrq.codec.decoding import decode_picture, original_jpeg
from nrq.container.codebook import Codebook
from nrq.errors import PictureError
from nrq.imaging.reading import read_outline
from nrq.imaging.viewing import write_for_viewer

MOST_WINDOWS = 8

EXAMPLES = """\b
Examples:
  nrq view photo.nrq
  nrq view -c site.nrqc pages/*.nrq
  nrq encode photo.png -q 30 -o - | nrq view -
"""


@click.command(epilog=EXAMPLES)
@flags.names("FILE...")
@flags.codebook
@flags.max_pixels
@click.pass_context
def view(ctx: click.Context, inputs: Sequence[str], codebook_path: str | None, max_pixels: int | None) -> None:
    """Open .nrq files in the system's picture viewer.

    A FILE is a .nrq file, or - for standard input. The viewer gets a temporary copy, which it cannot save back.
    """
    if folder_name := next(filter(sources.is_folder, inputs), None):
        raise click.UsageError(f"{folder_name} is a folder: name the files in it")
    found = sources.find(inputs, sources.nrq_files(), recursive=False)
    codebook, opener = flags.load_codebook(codebook_path), Opener()
    copies: dict[Path, str] = {}
    with viewing_folder() as folder:
        for source in found:
            if source.error:
                terminal.complain(f"{source.name}: {source.error}")
                continue
            try:
                copies[_decoded_copy(source.name, folder, codebook, max_pixels)] = shown(source.name)
            except Exception as error:
                terminal.complain(f"{shown(source.name)}: {terminal.cause(error)}")
    to_open = list(copies)
    if len(copies) > MOST_WINDOWS:
        terminal.complain(f"opening the first of {len(copies):,} pictures; the others lie beside it, in {folder}")
        del to_open[1:]
    failures = opener.open_all(to_open)
    for copy, cause in failures.items():
        terminal.complain(f"{copies[copy]}: {cause}; the decoded picture is {copy}")
    if opener.lacks_display and to_open and not failures:
        terminal.complain(f"there is no display; if nothing opens, see {folder}")
    ctx.exit(1 if failures or len(copies) < len(found) else 0)


def _decoded_copy(name: str, folder: Path, codebook: Codebook | None, max_pixels: int | None) -> Path:
    data = sources.read(name)
    create = partial(new_file, folder, "picture" if name == PIPE else Path(name).stem)
    jpeg = original_jpeg(data, codebook=codebook, max_pixels=max_pixels)
    if jpeg and _suits_viewers(jpeg, max_pixels):
        with create(".jpg") as file:
            file.write(jpeg)
        return Path(file.name)
    picture = decode_picture(data, codebook=codebook, max_pixels=max_pixels, with_sides=False)
    notes: list[str] = []
    copy = write_for_viewer(picture, create, notes)
    for note in notes:
        terminal.complain(f"{shown(name)}: {note}")
    return copy


def _suits_viewers(jpeg: bytes, max_pixels: int | None) -> bool:
    """Few take 12 bits. What is wrong with an unreadable one is told when it is decoded."""
    try:
        return read_outline(jpeg, max_pixels).frames[0].depth == 8
    except PictureError:
        return False

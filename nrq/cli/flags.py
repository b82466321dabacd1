"""Flags that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from nrq.cli import windows
from nrq.container.codebook import Codebook

Decorator = Callable[[Any], Any]


class _Name(click.Path):
    """A file's name as typed, which the shell completes. What is wrong with the file is no matter of usage."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return windows.usual_spelling(str(value)) or self.fail("the name is empty", param, ctx)


NAME = _Name()


def at_least(lowest: int) -> Callable[[click.Context, click.Parameter, int | None], int | None]:
    def check(_ctx: click.Context, param: click.Parameter, value: int | None) -> int | None:
        if value is not None and value < lowest:
            raise click.UsageError(f"{param.opts[-1]} must be at least {lowest}, not {value}")
        return value

    return check


def _expand(_ctx: click.Context, _param: click.Parameter, names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(match for name in names for match in windows.expanded(name))


def names(metavar: str) -> Decorator:
    return click.argument("inputs", metavar=metavar, nargs=-1, required=True, type=NAME, callback=_expand)


inputs = names("INPUT...")
codebook = click.option(
    "-c", "--codebook", "codebook_path", metavar="BOOK.nrqc", type=NAME, help="A codebook from train-codebook."
)
max_pixels = click.option(
    "--max-pixels", metavar="N", type=int, callback=at_least(1), help="Raise or lower the limit on a file's pixels."
)
recursive = click.option("-r", "--recursive", is_flag=True, help="Go into subfolders too.")
jobs = click.option("-j", "--jobs", metavar="N", type=int, callback=at_least(1), help="Cores to use. Default: all.")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Work on a Dask cluster that sees the same files.")
force = click.option("-f", "--force", is_flag=True, help="Overwrite outputs that exist.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each file.")


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


output = click.option(
    "-o", "--output", metavar="OUT", type=NAME, help="A file, a folder or -. Default: beside the input."
)
batch = together(
    recursive,
    jobs,
    scheduler,
    force,
    click.option("--skip-existing", is_flag=True, help="Leave outputs that exist, and so resume a run."),
    as_json,
    click.option("--quiet", is_flag=True, help="Say nothing but errors."),
)


def load_codebook(path: str | None) -> Codebook | None:
    return None if path is None else Codebook.load(path)

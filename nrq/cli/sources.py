"""Finding a command's inputs: names and folders -> the files to work on, and why the others are left."""

import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import BinaryIO, NamedTuple

import click

from nrq.cli import terminal, windows
from nrq.cli.outputs import PIPE
from nrq.container import codebook, file
from nrq.container.atomic import PARTIAL_PREFIX

HEAD_BYTES = 64
CHUNK_BYTES = 1 << 20
SUBFOLDER = "a subfolder, without -r"
FORK_PREFIX = "._"  # macOS leaves ._a.png, which is no picture, beside a.png on other systems' disks


class Kind(NamedTuple):
    """The files that a command takes. Content decides; a suffix only makes a file's refusal worth reporting."""

    noun: str
    has_signature: Callable[[bytes], object]
    has_suffix: Callable[[str], object]


class Source(NamedTuple):
    name: str
    skip: str | None = None  # why it is passed over
    error: str | None = None  # why it has failed already

    @property
    def usable(self) -> bool:
        return not (self.skip or self.error)


def pictures() -> Kind:
    from nrq.imaging.reading import sniff
    from nrq.imaging.writing import format_of

    return Kind("picture", sniff, format_of)


def nrq_files(codebooks_too: bool = False) -> Kind:
    signatures = (file.MAGIC, codebook.MAGIC) if codebooks_too else file.MAGIC
    return Kind(".nrq file", lambda head: head.startswith(signatures), lambda suffix: suffix.lower() == ".nrq")


def is_folder(name: str) -> bool:
    return name != PIPE and os.path.isdir(name)


def is_single(names: Sequence[str]) -> bool:
    return len(names) == 1 and not is_folder(names[0])


def find(
    names: Sequence[str], kind: Kind, recursive: bool, enter: Callable[[str], bool] = lambda _folder: True
) -> list[Source]:
    """Everything named or in a named folder, once, in an order that does not depend on the file system.

    `enter` is asked before each folder is listed.
    """
    _check_usage(names, recursive)
    found: dict[str, Source] = {}
    for name in names:
        for source in _walk(name, kind, recursive, enter) if is_folder(name) else [_named(name, kind, len(names) == 1)]:
            found.setdefault(os.path.normcase(absolute(source.name)), source)
    skips = {source.skip for source in found.values()}
    if SUBFOLDER in skips and None not in skips:
        raise click.UsageError(f"no {kind.noun} lies directly in {', '.join(names)}: add -r to go into subfolders")
    return list(found.values())


def absolute(name: str) -> str:
    """Without `..`, which after a link does not mean what it seems to."""
    if ".." not in name.split(os.sep):
        return os.path.abspath(name)
    path = Path(name)
    return str(path.resolve() if path.name == ".." else Path(os.path.realpath(path.parent), path.name))


def read(name: str) -> bytes:
    return sys.stdin.buffer.read() if name == PIPE else Path(name).read_bytes()


def opened(name: str) -> AbstractContextManager[BinaryIO]:
    return nullcontext(sys.stdin.buffer) if name == PIPE else open(name, "rb")


def head(name: str, count: int = HEAD_BYTES) -> bytes:
    with open(name, "rb", buffering=0) as content:
        return content.read(count)


def chunks_of(name: str) -> Iterator[bytes]:
    with opened(name) as content:
        while chunk := content.read(CHUNK_BYTES):
            yield chunk


def _check_usage(names: Sequence[str], recursive: bool) -> None:
    if PIPE in names:
        if len(names) > 1:
            raise click.UsageError("standard input (-) cannot be one of several inputs")
        if recursive:
            raise click.UsageError("-r does not apply to standard input")
        if sys.stdin is None or sys.stdin.isatty():
            raise click.UsageError("nothing is piped into standard input (-)")


def _named(name: str, kind: Kind, alone: bool) -> Source:
    """What the user names is never skipped. A stray file among several fails at once, so that it claims no output."""
    if windows.has_wildcards(name):
        return Source(name, error="no file matches")
    if alone and (name == PIPE or os.path.exists(name)):
        return Source(name)
    source = _examined(name, kind, named=True)
    return Source(name, error=source.error or (source.skip and f"is {source.skip}"))


def _walk(top: str, kind: Kind, recursive: bool, enter: Callable[[str], bool]) -> Iterator[Source]:
    folders = [top]
    while folders:
        folder = folders.pop()
        if not enter(folder):
            continue
        try:
            entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
        except OSError as error:
            yield Source(folder, error=terminal.cause(error))
            continue
        below = []
        for entry in entries:
            if entry.name.startswith(PARTIAL_PREFIX):
                yield Source(entry.path, skip="a remnant of a killed run")
            elif windows.misreads(entry.name):
                yield Source(entry.path, error="has a name that Windows reserves; rename it")
            elif not is_folder(entry.path):
                yield _examined(entry.path, kind)
            elif entry.is_symlink() or windows.is_junction(entry):  # it could loop, or lead out of the tree
                yield Source(entry.path, skip="a link to a folder")
            elif recursive:
                below.append(entry.path)
            else:
                yield Source(entry.path, skip=SUBFOLDER)
        folders += reversed(below)


def _examined(name: str, kind: Kind, named: bool = False) -> Source:
    expected = kind.has_suffix(os.path.splitext(name)[1]) and not os.path.basename(name).startswith(FORK_PREFIX)
    try:
        if stat.S_ISREG(os.stat(name).st_mode) and (expected or kind.has_signature(head(name))):
            return Source(name)
    except OSError as error:
        if expected or named or not os.path.islink(name) or os.path.exists(name):
            return Source(name, error=terminal.cause(error))
    return Source(name, skip=f"not a {kind.noun}")

"""Writing results: a file appears whole or not at all, and replaces another only on request."""

import errno
import filecmp
import os
import stat
import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import click

from nrq.cli import terminal, windows
from nrq.container.atomic import partial_beside, replace
from nrq.errors import NrqError

CHUNK_BYTES = 1 << 20
PIPE = "-"  # standard input or output


class OutputError(NrqError):
    def __init__(self, target: str, cause: str) -> None:
        super().__init__(f"cannot write {target}: {cause}")


class Guard:
    """Says before any work is done whether a target may be written."""

    def __init__(self, sources: Iterable[str | None], force: bool) -> None:
        self._sources, self._force = sources, force

    def check(self, target: str) -> None:
        if windows.misreads(os.path.basename(target)):
            raise OutputError(target, "Windows reserves that name")
        if not os.path.lexists(target):
            return
        if identity(target) in self._source_identities:
            raise OutputError(target, "it is an input; choose another name")
        if Path(target).is_dir():
            raise OutputError(target, "it is a folder")
        if not self._force:
            raise OutputError(target, "it exists; add -f to overwrite it")

    def check_named(self, target: str) -> None:
        """For a target that the user named, which may be a stream."""
        if target == PIPE:
            if windows.is_terminal(1):
                raise click.UsageError("will not write binary data to a terminal; redirect it, or name a file with -o")
        elif not is_stream(target):
            self.check(target)
            folder = Path(target).parent
            if not os.access(folder, os.W_OK | os.X_OK):
                raise OutputError(target, "its folder is not writable" if folder.exists() else "no such folder")

    @cached_property
    def _source_identities(self) -> set[Hashable]:
        return {identity(0 if source == PIPE else source) for source in self._sources if source} - {None}


def identity(file: str | int) -> Hashable:
    """The same for every name and link of one file, and None if there is no such file."""
    try:
        status = os.stat(file)
    except OSError:
        return None
    if status.st_ino or isinstance(file, int):
        return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(file))  # some network and virtual drives number no files


def is_stream(name: str) -> bool:
    """Whether this is a pipe or a device such as /dev/null, which is written to and never replaced."""
    try:
        return name == PIPE or stat.S_IFMT(os.stat(name).st_mode) in (stat.S_IFIFO, stat.S_IFCHR)
    except OSError:
        return False


class LongOutput:
    """Bytes that wait in a temporary file, to be read in chunks."""

    def __init__(self, write: Callable[[BinaryIO], None]) -> None:
        import tempfile

        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        write(self._file)
        self._size = self._file.seek(0, os.SEEK_END)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(0)
        while chunk := self._file.read(CHUNK_BYTES):
            yield chunk


def write_output(
    target: str,
    data: bytes | Iterable[bytes],
    *,
    force: bool,
    source: os.stat_result | None = None,
    same_mode: bool = False,
) -> None:
    """A file takes the times of its `source`, and is no more open to others; with `same_mode`, just as open."""
    chunks = [data] if isinstance(data, bytes) else data
    if target == PIPE:
        for chunk in chunks:
            terminal.write_stdout(chunk)
        return
    try:
        if is_stream(target):
            _write_stream(target, chunks)
        else:
            _write_file(Path(target), chunks, force, source, same_mode)
    except FileExistsError:
        raise OutputError(target, "it exists; add -f to overwrite it") from None
    except OSError as error:
        raise OutputError(target, terminal.cause(error)) from None


def _write_stream(target: str, chunks: Iterable[bytes]) -> None:
    with Path(target).open("wb") as stream:
        if windows.is_terminal(stream.fileno()):
            raise OutputError(target, "it is a terminal")
        stream.writelines(chunks)


def _write_file(
    path: Path, chunks: Iterable[bytes], force: bool, source: os.stat_result | None, same_mode: bool
) -> None:
    if force and path.is_symlink():
        path = Path(os.path.realpath(path))
    with partial_beside(path) as partial:
        mode = 0o666 & (source.st_mode | 0o600) if source else 0o666
        with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            if source and same_mode:
                with suppress(OSError):  # FAT has no modes
                    partial.chmod(source.st_mode & 0o777 | stat.S_IRUSR)
            elif force:
                with suppress(OSError):  # a private file stays private
                    partial.chmod(stat.S_IMODE(path.stat().st_mode) & 0o777)
            file.writelines(chunks)
        if source is not None:
            with suppress(OSError):  # some mounts let nobody set times, or hold none so early
                os.utime(partial, ns=(source.st_atime_ns, source.st_mtime_ns))
        if force:
            replace(partial, path)
        else:
            _name_without_replacing(partial, path)


def _name_without_replacing(partial: Path, path: Path) -> None:
    try:
        # Either fails if the name was taken a moment ago, where a POSIX rename would replace the file.
        (os.rename if windows.IS_HERE else os.link)(partial, path)
    except OSError:
        if not os.path.lexists(path):
            partial.rename(path)  # FAT and some network file systems have no links
        elif not (path.is_file() and filecmp.cmp(partial, path, shallow=False)):
            # The same bytes are no conflict: a cluster repeats the task of a worker that died just after writing.
            raise FileExistsError(errno.EEXIST, "exists") from None

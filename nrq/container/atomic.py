"""Writing a file so that it appears whole or not at all."""

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PARTIAL_PREFIX = ".nrq-partial-"


@contextmanager
def partial_beside(path: Path) -> Iterator[Path]:
    """A hidden name to write under until the file is whole. Whatever has that name afterwards is removed."""
    partial = path.parent / (PARTIAL_PREFIX + os.urandom(8).hex())
    try:
        yield partial
    finally:
        with suppress(OSError):
            remove(partial)


def remove(path: Path) -> None:
    _even_if_read_only(path, lambda: path.unlink(missing_ok=True))


def replace(partial: Path, path: Path) -> None:
    _even_if_read_only(path, lambda: partial.replace(path))


def _even_if_read_only(path: Path, discard: Callable[[], object]) -> None:
    """Windows will neither delete nor replace a read-only file, where other systems ask only its folder."""
    try:
        discard()
    except PermissionError:
        if not (os.name == "nt" and path.is_file()):
            raise
        mode = path.stat().st_mode
        path.chmod(mode | stat.S_IWRITE)
        try:
            discard()
        except OSError:
            path.chmod(mode)
            raise


def write_atomically(path: Path, data: bytes) -> None:
    """Replaces any file of that name, and survives a loss of power."""
    try:
        with partial_beside(path) as partial:
            with partial.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None  # under the name that the caller knows

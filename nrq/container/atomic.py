"""Writing a file so that it appears whole or not at all."""

import os
from collections.abc import Iterator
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
            partial.unlink()


def write_atomically(path: Path, data: bytes) -> None:
    """Replaces any file of that name, and survives a loss of power."""
    try:
        with partial_beside(path) as partial:
            with partial.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None  # under the name that the caller knows

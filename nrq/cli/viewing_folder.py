"""Private copies for a viewer. Nobody says when it is done with them, so each run clears away those of old runs."""

import os
import re
import shutil
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

PREFIX = "nrq-view-"
MARKER = ".nrq-view"  # tells these folders from others of a like name
KEPT_SECONDS = 24 * 60 * 60
MOST_STEM_CHARACTERS = 50


@contextmanager
def viewing_folder() -> Iterator[Path]:
    """A new folder that only this user can enter. It stays, unless the block fails or leaves nothing in it."""
    folder = Path(tempfile.mkdtemp(prefix=PREFIX)).absolute()
    is_wanted = False
    try:
        (folder / MARKER).touch()
        _remove_old(like=folder)
        yield folder
        is_wanted = any(path.name != MARKER for path in folder.iterdir())
    finally:
        if not is_wanted:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def new_file(folder: Path, stem: str, suffix: str) -> Iterator[BinaryIO]:
    """Named like `stem`, for the viewer's title, but with nothing that a careless shell script could take for more."""
    stem = re.sub(r"[^\w.-]", "_", stem).lstrip(".-")[:MOST_STEM_CHARACTERS] or "picture"
    paths = (folder / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in count(1))
    path = next(path for path in paths if not path.exists())
    try:
        with path.open("xb+") as file:
            yield file
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def _remove_old(like: Path) -> None:
    owner = like.stat().st_uid
    for folder in like.parent.glob(f"{PREFIX}*"):
        with suppress(OSError):
            status = os.lstat(folder)
            is_ours = stat.S_ISDIR(status.st_mode) and status.st_uid == owner and (folder / MARKER).exists()
            if is_ours and time.time() - status.st_mtime > KEPT_SECONDS:
                shutil.rmtree(folder)

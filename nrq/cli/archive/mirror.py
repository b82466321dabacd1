"""Everything in the inputs, and the tree of folders that mirrors them."""

import os
import stat
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nrq.cli import sources, terminal
from nrq.cli.batch import Outcome, Task
from nrq.cli.conversion import Request
from nrq.cli.naming import common_folder, folded
from nrq.cli.outputs import Guard, OutputError, identity
from nrq.cli.sources import Source, absolute
from nrq.container.atomic import partial_beside
from nrq.errors import NrqError

EVERY_FILE = sources.Kind("regular file", has_signature=lambda _head: True, has_suffix=lambda _suffix: False)


class Mirror:
    def __init__(self, request: Request, rename_folder: Callable[[str], str]) -> None:
        self._request, self._rename = request, rename_folder
        self._root = common_folder(request.inputs)
        output = None if request.named_output else request.output
        is_elsewhere = output and (identity(output) is None or identity(output) != identity(self._root))
        self._output = output if is_elsewhere else None
        self._folders: dict[str, os.stat_result] = {}  # of the inputs, as they were before anything was written
        self.found = sources.find(request.inputs, EVERY_FILE, request.recursive, self._enter)
        self.guard = Guard([*(source.name for source in self.found), request.codebook_path], request.force)

    @property
    def in_place(self) -> bool:
        """Whether outputs go beside their inputs."""
        return not (self._output or self._request.named_output)

    def folder_for(self, source: str) -> str:
        return self._mirrored(os.path.dirname(absolute(source))) if self._output else os.path.dirname(source)

    def tasks(self, found: Iterable[Source], plan: Callable[[str], Task]) -> list[Task]:
        """Call this within `folders`."""
        tasks = [self._task(source, plan) for source in found]
        if self._request.named_output:
            return tasks
        key = folded if self._output and _folds_case(self._output, tasks) else str
        claims = Counter(key(task.target) for task in tasks if task.target)
        rivalry = "another input needs the same name on that disk; rename one"
        return [
            Task(task.source, outcome=Outcome("failed", str(OutputError(task.target, rivalry))))
            if task.target and claims[key(task.target)] > 1
            else task
            for task in tasks
        ]

    @contextmanager
    def folders(self) -> Iterator[list[Source]]:
        """Makes the folders, empty ones too, and gives them their times once they are filled. Yields the failures."""
        made, failures = {}, []
        for folder, status in self._folders.items() if self._output else ():
            try:
                made[_make(self._mirrored(absolute(folder)), status)] = status
            except OSError as error:
                failures.append(Source(folder, error=f"cannot make {error.filename}: {terminal.cause(error)}"))
        yield failures
        for target, status in made.items():
            with suppress(OSError):  # some mounts let nobody set times
                os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))

    def _enter(self, folder: str) -> bool:
        if self._output and identity(folder) == identity(self._output) and folder not in self._request.inputs:
            return False
        with suppress(OSError):  # which listing it will tell
            self._folders[folder] = os.stat(folder)
        return True

    def _mirrored(self, folder: str) -> str:
        assert self._output
        return os.path.join(self._output, *map(self._rename, Path(folder).relative_to(self._root).parts))

    def _task(self, source: Source, plan: Callable[[str], Task]) -> Task:
        if source.skip:
            return Task(source.name, outcome=Outcome("skipped", source.skip, {"notes": [f"left out: {source.skip}"]}))
        try:
            return plan(source.name) if source.usable else Task.of(source)
        except (NrqError, OSError) as error:
            return Task.of(Source(source.name, error=terminal.cause(error)))


def _make(folder: str, source: os.stat_result) -> str:
    """A new folder has the permissions of its source, but stays open to its owner, who may resume."""
    if not os.path.isdir(folder):
        mode = stat.S_IMODE(source.st_mode) & 0o777 | 0o700
        os.makedirs(folder, mode)
        with suppress(OSError):
            os.chmod(folder, mode)
    return folder


def _folds_case(folder: str, tasks: list[Task]) -> bool:
    """Whether the disk takes A for a. It is asked only if that matters."""
    targets = {task.target for task in tasks if task.target}
    if len(set(map(folded, targets))) == len(targets):
        return False
    with suppress(OSError), partial_beside(Path(folder, "probe")) as probe:
        probe.touch()
        return probe.with_name(probe.name.upper()).exists()
    return False

"""Handing files to the programs that the system has for them.

`click.launch` will not do: it either waits for as long as the viewer is open, or does not notice that there is none.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from nrq.cli import terminal
from nrq.errors import NrqError

# Outside the large desktops, xdg-open lasts as long as the viewer. One that has not failed by now has found one.
SECONDS_TO_FAIL = 2.0
MOST_COMPLAINT_BYTES = 1000


class Opener:
    """Making one fails if the system has no way to open files."""

    def __init__(self) -> None:
        self._command = _command()
        # That is no reason not to try: under WSL or a remote editor, xdg-open may reach another screen.
        has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        self.lacks_display = sys.platform not in ("win32", "darwin") and not has_display

    def open_all(self, paths: Sequence[Path]) -> dict[Path, str]:
        """Why each that did not open failed. The paths are absolute, so that none passes for a flag or a URL."""
        failures: dict[Path, str] = {}
        started = []
        with ExitStack() as logs:
            for path in paths:
                try:
                    log = logs.enter_context(tempfile.TemporaryFile())  # a pipe would break when this command ends
                    if process := self._start(path, log):
                        started.append((path, process, log))
                except OSError as error:
                    failures[path] = f"no viewer opened it ({terminal.cause(error)})"
            deadline = time.monotonic() + SECONDS_TO_FAIL
            for path, process, log in started:
                try:
                    if status := process.wait(max(deadline - time.monotonic(), 0)):
                        failures[path] = self._cause(status, log)
                except subprocess.TimeoutExpired:
                    continue
        return failures

    def _start(self, path: Path, log: IO[bytes]) -> subprocess.Popen[bytes] | None:
        if sys.platform == "win32":
            os.startfile(path)
            return None
        # In a session of its own, the viewer survives the terminal.
        nothing = subprocess.DEVNULL
        return subprocess.Popen(
            [*self._command, path], stdin=nothing, stdout=nothing, stderr=log, start_new_session=True
        )

    def _cause(self, status: int, log: IO[bytes]) -> str:
        if self.lacks_display:
            return "there is no display to show it on (neither DISPLAY nor WAYLAND_DISPLAY is set)"
        log.seek(max(log.seek(0, os.SEEK_END) - MOST_COMPLAINT_BYTES, 0))
        last_line = log.read().decode(errors="replace").strip().rpartition("\n")[2]
        return f"no viewer opened it ({last_line or f'{Path(self._command[0]).name} ended with status {status}'})"


def _command() -> list[str]:
    if sys.platform == "win32":
        return []
    for program, *arguments in [["open"]] if sys.platform == "darwin" else [["xdg-open"], ["gio", "open"]]:
        if path := shutil.which(program):
            return [path, *arguments]
    raise NrqError("found nothing that opens a viewer: install xdg-utils, or use nrq decode")

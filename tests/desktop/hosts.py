"""Installing the desktop's parts, and asking their hosts through the clients in viewers/desktop/tests."""

import io
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np

ROOT = Path(__file__).parents[2]
PATIENCE = 300  # seconds; it turns a hang into a failure
VALGRIND = ("valgrind", "-q", "--error-exitcode=99", "--leak-check=full", "--errors-for-leak-kinds=definite")
PACKAGES = {"valgrind": "valgrind", "update-desktop-database": "desktop-file-utils"}


def require(tool):
    assert shutil.which(tool), f"this check needs {tool} ({PACKAGES[tool]} on Debian)"


def make(*arguments, check=True):
    """The root Makefile, taking the library as built. Whoever runs the checks may have set where to install."""
    unset = ("DESTDIR=", "PIXBUF_DIR=", "QT_PLUGIN_DIR=")
    command = ["make", "-s", "-C", ROOT, "-o", "lib", *unset, *arguments]
    environment = os.environ | {"PKGSYSTEM_ENABLE_FSYNC": "0"}
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert not (check and result.returncode), result.stderr
    return result


class Answer(dict):
    pixels = None


@dataclass
class Desktop:
    prefix: Path
    environment: dict

    @classmethod
    def installed(cls, prefix):
        """With no settings but those that installing asks for."""
        lines = make("install-desktop", f"PREFIX={prefix}").stdout.splitlines()
        script = "\n".join([*(line for line in lines if line.startswith("export ")), "env -0"])
        bare = {"PATH": f"{prefix}/bin:{os.environ['PATH']}", "HOME": str(prefix.parent), "LC_ALL": "C.UTF-8"}
        bare |= {"QT_QPA_PLATFORM": "offscreen", "GIO_USE_VFS": "local"}
        settings = subprocess.run(["sh", "-c", script], env=bare, capture_output=True, text=True, check=True).stdout
        return cls(prefix, dict(setting.split("=", 1) for setting in settings.split("\0") if setting))

    def run(self, command, valgrind=False, env=None, **options):
        if valgrind:
            require("valgrind")
        command = [*(VALGRIND if valgrind else ()), *command]
        environment = self.environment | (env or {})
        return subprocess.run(command, env=environment, capture_output=True, timeout=PATIENCE, **options)

    def ask(self, host, jobs, **options):
        """The answers to each (job, file), from one process."""
        arguments = [str(word) for job in jobs for word in job]
        assert arguments
        result = self.run([ROOT / f"out/desktop/{host}-client", *arguments], **options)
        assert result.returncode == 0, result.stderr.decode(errors="replace")
        output = io.BytesIO(result.stdout)
        return [list(_answers(output)) for _ in arguments[::2]]


def _answers(output):
    while (line := output.readline().decode()) != "end\n":
        assert line
        answer = Answer(parse_qsl(line.strip()))
        if "shape" in answer:
            *shape, size = map(int, answer["shape"].split(","))
            answer.pixels = np.frombuffer(output.read(np.prod(shape) * size), f"u{size}").reshape(shape)
        yield answer

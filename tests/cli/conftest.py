import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from nrq.cli import run

ROOT = Path(__file__).parents[2]


@dataclass
class Result:
    status: int
    stdout: str
    stderr: str

    @property
    def records(self):
        return [json.loads(line) for line in self.stdout.splitlines()]

    def refused(self, status, *words):
        """Whether the command ended with this status and one line that holds all the words."""
        return self.status == status and self.stderr.count("\n") == 1 and all(word in self.stderr for word in words)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder. The first argument is split at spaces."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, *more):
        status = run([*line.split(), *map(str, more)])
        return Result(status, *capsys.readouterr())

    return invoke


@pytest.fixture(scope="session")
def environment():
    return os.environ | {"PYTHONPATH": str(ROOT)}


@pytest.fixture
def spawn(tmp_path, environment):
    """Starts the command line as a process of its own, in the same folder."""
    started = []

    def start(line, python=(), env=None, **options):
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        command = [sys.executable, *python, "-m", "nrq", *line.split()]
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment | (env or {}), **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def picture(tmp_path):
    """Writes a small PNG, whatever the name, that differs from every other, and returns its samples."""
    random = np.random.default_rng(0)

    def write(name, shape=(12, 16, 3)):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        samples = (random.integers(-3, 4, shape).cumsum(axis=0).cumsum(axis=1) + 128).clip(0, 255).astype(np.uint8)
        Image.fromarray(samples).save(path, "png", compress_level=0)
        return samples

    return write


@pytest.fixture
def tree(tmp_path):
    """The contents of every file below a folder, by relative name."""

    def read(folder="."):
        top = tmp_path / folder
        return {str(path.relative_to(top)): path.read_bytes() for path in sorted(top.rglob("*")) if path.is_file()}

    return read

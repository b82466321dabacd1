"""The state of an unfinished training, kept in a file."""

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nrq.container.atomic import write_atomically
from nrq.methods.protocol import Arrays, Checkpoint

_KEY = "nrq.checkpoint.key"


@dataclass(frozen=True)
class FileCheckpoint:
    """`key` stands for all that the training depends on: a file with another key, or a damaged one, is not resumed."""

    path: Path | None  # None keeps nothing
    key: str

    def load(self) -> Arrays | None:
        if self.path is None:
            return None
        try:
            with self.path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                if str(archive[_KEY]) != self.key:
                    return None
                return {name: archive[name] for name in archive if name != _KEY}
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, state: Arrays) -> None:
        if self.path is None:
            return
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, array in {**state, _KEY: np.array(self.key)}.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        write_atomically(self.path, content.getvalue())


@dataclass(frozen=True)
class Compartment:
    """One of several states that share a checkpoint."""

    whole: Checkpoint
    name: str

    def load(self) -> Arrays | None:
        prefix, state = f"{self.name}/", self.whole.load() or {}
        return {name.removeprefix(prefix): state[name] for name in state if name.startswith(prefix)} or None

    def save(self, state: Arrays) -> None:
        others = {name: array for name, array in (self.whole.load() or {}).items() if name.split("/")[0] != self.name}
        self.whole.save(others | {f"{self.name}/{name}": array for name, array in state.items()})

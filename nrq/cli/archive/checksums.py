"""The hashes of an archive's copies: a hidden list in each folder that has any, as `sha256sum` writes it."""

import codecs
import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from nrq.cli import terminal, windows
from nrq.cli.archive.names import CHECKSUMS, from_bytes
from nrq.cli.outputs import PIPE, write_output
from nrq.cli.sources import Source, chunks_of
from nrq.errors import FormatError

_ESCAPES = {b"\\": b"\\\\", b"\n": b"\\n", b"\r": b"\\r"}
# Other tools write capitals, a star for binary mode, or ./ before the name.
_LINE = re.compile(rb"[ \t]*\\?([0-9a-fA-F]{64}) [ *](?:\./)?((?:[^\\/\0]|\\[\\nr])+)")
_REMARK = re.compile(rb"\s*(#.*)?")


class Checksums:
    """Lists are read when they are first needed, and written by `save`."""

    def __init__(self) -> None:
        self._lists: dict[str, dict[str, str]] = {}
        self._changed: set[str] = set()

    def get(self, path: str) -> str | None:
        folder, name = os.path.split(path)
        return None if path == PIPE else self._list(folder).get(name)

    def record(self, path: str, digest: str | None) -> None:
        """None takes the file off its list."""
        if digest != self.get(path):
            folder, name = os.path.split(path)
            if digest:
                self._lists[folder][name] = digest
            else:
                del self._lists[folder][name]
            self._changed.add(folder)

    def save(self) -> None:
        for folder in sorted(self._changed):
            lines = b"".join(_line(*entry) for entry in sorted(self._lists[folder].items()))
            write_output(os.path.join(folder, CHECKSUMS), lines, force=True)
            self._changed.remove(folder)

    def in_place_of_lists(self, found: Iterable[Source]) -> Iterator[Source]:
        """The sources, with each list replaced by what is wrong with it: damage, or files that are gone."""
        for source in found:
            folder, name = os.path.split(source.name)
            if name != CHECKSUMS:
                yield source
                continue
            try:
                listed = {name: os.path.join(folder, "") + name for name in _read(folder, strict=True)}
            except (FormatError, OSError) as error:
                yield Source(source.name, error=terminal.cause(error))
                continue
            # To Windows a name may be a whole path, even to another machine, and that must not be looked at.
            gone = (path for name, path in listed.items() if windows.misreads(name) or not os.path.lexists(path))
            yield from (Source(path, error=f"is missing, though {CHECKSUMS} lists it") for path in gone)

    def _list(self, folder: str) -> dict[str, str]:
        if folder not in self._lists:
            self._lists[folder] = _read(folder) if os.access(os.path.join(folder, CHECKSUMS), os.R_OK) else {}
        return self._lists[folder]


class Hashed:
    """Passes chunks on, and fails after the last if their hash is not the one expected."""

    def __init__(self, chunks: Iterable[bytes], expected: str | None = None) -> None:
        self._chunks, self._expected, self._hash = chunks, expected, hashlib.sha256()
        self.size = 0

    def __iter__(self) -> Iterator[bytes]:
        for chunk in self._chunks:
            self._hash.update(chunk)
            self.size += len(chunk)
            yield chunk
        if self._expected not in (None, self.digest):
            raise FormatError(f"damaged or edited: this copy does not match its hash in {CHECKSUMS}")

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()


def hash_file(path: str, expected: str | None = None) -> Hashed:
    hashed = Hashed(chunks_of(path), expected)
    for _ in hashed:
        pass
    return hashed


def _line(name: str, digest: str) -> bytes:
    escaped, count = re.subn(rb"[\\\n\r]", lambda match: _ESCAPES[match[0]], os.fsencode(name))
    return (b"\\" if count else b"") + digest.encode() + b"  " + escaped + b"\n"


def _read(folder: str, strict: bool = False) -> dict[str, str]:
    """Unless `strict`, damaged lines are passed over. No name holds a slash, so none leads out of the folder."""
    path, plain = Path(folder, CHECKSUMS), {escape: character for character, escape in _ESCAPES.items()}
    if strict and not path.is_file():
        raise FormatError("damaged: not a file")
    digests = {}
    for number, text in enumerate(_lines(path.read_bytes()) if path.is_file() else [], 1):
        if line := _LINE.fullmatch(text):
            digests[from_bytes(re.sub(rb"\\.", lambda m: plain[m[0]], line[2]))] = line[1].decode().lower()
        elif strict and not _REMARK.fullmatch(text):
            raise FormatError(f"damaged: line {number} is not a hash, two spaces and a name")
    return digests


def _lines(data: bytes) -> list[bytes]:
    """Whatever line ends, byte-order mark or DOS end mark an editor gave the list."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a").splitlines()

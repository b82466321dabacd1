"""Names in an archive. Each follows from one source name alone, and no two sources share one.

So there are no rivals, and a resumed run finds its outputs whatever the folder has gained:

    a.jpg      a.jpg.nrq, or as a copy a.jpg
    a          a..nrq, or as a copy a
    a.nrq      a.nrq, which no coded file is called; but a.nrq.copy if restoring would unpack it
    a.jpg.nrq  a.jpg.nrq.copy, file or folder
"""

import os
import re

from nrq.container.origin import Origin
from nrq.errors import FormatError
from nrq.imaging.writing import SUFFIXES, format_of

SUFFIX = ".nrq"
ESCAPE = ".copy"
CHECKSUMS = ".nrq-sha256"
MAX_NAME_BYTES = 255

_ESCAPED = re.compile(r"(.*\.nrq|\.nrq-sha256)(\.copy)+", re.IGNORECASE | re.DOTALL)


def from_bytes(stored: bytes) -> str:
    """Like os.fsdecode, which on Windows refuses the bytes that another system allows in a name."""
    try:
        return os.fsdecode(stored)
    except UnicodeDecodeError:
        return stored.decode("utf-8", "surrogateescape")


def has_suffix(name: str) -> bool:
    return name.lower().endswith(SUFFIX)


def is_escaped(name: str) -> bool:
    return bool(_ESCAPED.fullmatch(name))


def coded(name: str) -> str:
    return name + ("" if "." in name and not name.endswith(".") else ".") + SUFFIX


def copied(name: str, looks_coded: bool = False) -> str:
    taken = has_suffix(name) and (looks_coded or "." in name[: -len(SUFFIX)])
    return name + ESCAPE if taken or name.lower() == CHECKSUMS or is_escaped(name) else name


def uncopied(name: str) -> str:
    return name[: -len(ESCAPE)] if is_escaped(name) else name


def uncoded(name: str, origin: Origin) -> str:
    """The stored suffix matters only to a file that was named otherwise, and is used only if it is a plain one."""
    stem = (name[: -len(SUFFIX)] if has_suffix(name) else name).removesuffix(".")
    suffix, own_suffix = from_bytes(origin.suffix), os.path.splitext(stem)[1]
    if not stem.endswith(suffix) and format_of(own_suffix) != origin.format:
        stem += suffix if re.fullmatch(r"\.\w{1,16}", suffix) else SUFFIXES[origin.format][0]
    if stem in ("", os.curdir, os.pardir):
        raise FormatError("has no name to give its output: -o must name a file")
    return stem

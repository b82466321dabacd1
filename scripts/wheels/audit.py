"""What can be told of a wheel without running it."""

import hashlib
import json
import re
import struct
import sys
import zipfile
from collections.abc import Iterator
from typing import Any

import click

from scripts import kernel_sources
from scripts.kernels import ROOT, run
from scripts.wheels.targets import Target

# All that a library may ask for: what every such system has.
SYSTEM_LIBRARIES = {
    "linux": r"lib[cm]\.so\.6|libpthread\.so\.0",
    "windows": r"KERNEL32\.dll|api-ms-win-crt-.*",
    "macos": r"/usr/lib/libSystem\.B\.dylib|@rpath/_kernels\.so",  # the second is its own name
}


def audit(target: Target) -> None:
    if faults := list(_faults(target)):
        raise click.ClickException(f"{target.wheel().name}: {'; '.join(faults)}")


def _faults(target: Target) -> Iterator[str]:
    import lief

    lief.logging.disable()  # it complains of the empty LC_FUNCTION_STARTS that zig writes
    with zipfile.ZipFile(target.wheel()) as archive:
        kernels = [name for name in archive.namelist() if "_kernels" in name]
        content = archive.read(f"nrq/native/{target.library}")
    if len(kernels) > 1:
        yield f"it holds several libraries: {kernels}"
    library: Any = lief.parse(content)
    needed = [getattr(each, "name", each) for each in library.libraries]
    if foreign := [name for name in needed if not re.fullmatch(SYSTEM_LIBRARIES[target.system], name)]:
        yield f"it needs {foreign}"
    exported = {function.name.removeprefix("_") for function in library.exported_functions}
    if missing := _entry_points() - exported:
        yield f"it does not export {sorted(missing)}"
    if target.system == "linux":
        yield from _manylinux_faults(target)
    elif target.system == "macos":
        yield from _macos_faults(target, library, content)


def _entry_points() -> set[str]:
    code = "".join((ROOT / name).read_text("utf-8") for name in (*kernel_sources.SOURCES, *kernel_sources.DEPENDS))
    return set(re.findall(r"^NRQ_(?:API|PRIVATE) [^(]*?(\w+)\(", code, re.MULTILINE))


def _manylinux_faults(target: Target) -> Iterator[str]:
    earned = json.loads(run(sys.executable, "-m", "auditwheel", "show", "--json", target.wheel()))["overall_tag"]
    if earned != target.tag:
        yield f"auditwheel finds it to be {earned}"


def _macos_faults(target: Target, library: Any, content: bytes) -> Iterator[str]:
    major, minor, _ = library.build_version.minos
    tag = f"macosx_{major}_{minor}_{library.header.cpu_type.name.lower()}"
    if tag != target.tag:
        yield f"its library is for {tag}"
    signature = library.code_signature
    if target.name == "macos-arm64" and not (signature and _signs(content, signature.data_offset)):
        yield "its library has no valid signature, so Apple's processors would not load it"


def _signs(content: bytes, start: int) -> bool:
    """Whether the ad-hoc signature at `start` has the SHA-256 of each page before it, as its first CodeDirectory."""
    (offset,) = struct.unpack_from(">16xI", content, start)
    directory = content[start + offset :]
    hashes_at, signed_bytes, log_page = struct.unpack_from(">16xI12xI3xB", directory)
    pages = (content[at : min(at + (1 << log_page), start)] for at in range(0, start, 1 << log_page))
    hashes = b"".join(hashlib.sha256(page).digest() for page in pages)
    return signed_bytes == start and directory.startswith(hashes, hashes_at)

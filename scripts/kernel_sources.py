"""What the package's library is made of. setup.py runs this too, so it needs only the standard library."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ("libnrq/common", "libnrq/decode", "libnrq/encode", "libnrq/include", "nrq/native")
FLAGS_FILE = "libnrq/cflags"


def _files(pattern: str) -> list[str]:
    return sorted(path.relative_to(ROOT).as_posix() for folder in FOLDERS for path in (ROOT / folder).rglob(pattern))


# Paths start from ROOT.
SOURCES = _files("*.c")
DEPENDS = [*_files("*.h"), FLAGS_FILE]
FLAGS = [line for line in (ROOT / FLAGS_FILE).read_text("utf-8").splitlines() if line.startswith("-")]
FLAGS += ["-DNRQ_FOR_PYTHON", "-Ilibnrq", "-Inrq/native"]

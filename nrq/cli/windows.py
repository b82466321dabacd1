"""What the command line must know of Windows: its file names, its shells and its console."""

import os
import re
import sys

IS_HERE = sys.platform == "win32"

MOST_WORKERS = 61  # one wait takes at most 64 handles, and Python needs some itself
STATUS_OF_CTRL_C = 0xC000013A - (1 << 32)  # as a C int
JUNCTION = 0xA0000003  # its reparse tag

_FORBIDDEN = r'[\x00-\x1f<>:"/\\|?*]'
_DEVICE = r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9\xb9\xb2\xb3]) *(\..*)?"


def misreads(name: str) -> bool:
    """Whether this is Windows, and would take a file's bare name for a path, a device or another file's name."""
    return IS_HERE and bool(re.search(_FORBIDDEN, name) or re.fullmatch(_DEVICE, name) or name.endswith((".", " ")))


def usual_spelling(path: str) -> str:
    """Windows takes either slash, and its null device in capitals too."""
    if not IS_HERE:
        return path
    return os.devnull if path.lower() == "nul" else path.replace("/", os.sep)


def has_wildcards(path: str) -> bool:
    return IS_HERE and bool(re.search("[*?]", os.path.splitdrive(path)[1]))


def expanded(path: str) -> list[str]:
    """Its shells leave * and ? to the program. No name there holds those, but many hold brackets."""
    if not has_wildcards(path):
        return [path]
    import glob

    return sorted(glob.glob(path.replace("[", "[[]"))) or [path]  # noqa: PTH207


def is_junction(entry: os.DirEntry[str]) -> bool:
    return IS_HERE and getattr(entry.stat(follow_symlinks=False), "st_reparse_tag", 0) == JUNCTION


def is_terminal(descriptor: int) -> bool:
    """To Windows' isatty, the null device is one too."""
    if sys.platform == "win32" and os.isatty(descriptor):
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
        if not ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())):
            return False
    return os.isatty(descriptor)


def ignore_ctrl_c(ignored: bool) -> None:
    """Unlike a signal's handler, this passes to the processes that are started meanwhile."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, ignored)

"""All that is printed: data on stdout, messages on stderr, and no control character of a user's on either."""

import errno
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

from nrq.cli import windows
from nrq.errors import NrqError

# C0 and C1 controls, line separators, overrides of the writing direction, and bytes that did not decode.
_UNPRINTABLE = r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
_NOT_UNICODE = r"[\ud800-\udfff]" if windows.IS_HERE else r"[\udc80-\udcff]"  # as a file's name can be

STDOUT = "standard output"

_BAR = "{desc} {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt}, {remaining} left"
_bar_lifted: Callable[[], AbstractContextManager[Any]] = nullcontext


def printable(text: str) -> str:
    return text if text.isprintable() else re.sub(_UNPRINTABLE, lambda match: ascii(match[0])[1:-1], text)


def cause(error: BaseException) -> str:
    """Why something failed, in words that can follow a file's name."""
    if isinstance(error, MemoryError):
        return "not enough memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    if isinstance(error, NrqError | OSError | ImportError):
        return str(error)
    return f"a bug in nrq, worth reporting: {error!r}"


def byte_size(count: int) -> str:
    for unit, scale in (("GB", 10**9), ("MB", 10**6), ("kB", 10**3)):
        if count >= 10 * scale:
            return f"{count / scale:,.1f} {unit}"
    return counted(count, "byte")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def say(message: str) -> None:
    if sys.stderr is not None:
        with _bar_lifted(), suppress(OSError):  # work goes on when nobody listens
            print(printable(message), file=sys.stderr, flush=True)


def complain(message: str) -> None:
    say(f"nrq: {message}")


def take_over_warnings() -> None:
    warnings.showwarning = lambda message, *_: complain(f"warning: {message}")


def print_lines(*lines: str) -> None:
    text = "".join(printable(line) + "\n" for line in lines)
    with _bar_lifted():
        write_stdout(text.encode(getattr(sys.stdout, "encoding", "ascii"), "backslashreplace"))


def print_json(record: Mapping[str, Any]) -> None:
    """One line that any parser takes. A name that is not Unicode is also given exactly, under KEY_hex."""
    import json

    valid = dict(record)
    for key, value in record.items():
        if isinstance(value, str) and (replaced := re.sub(_NOT_UNICODE, "\ufffd", value)) != value:
            valid |= {key: replaced, f"{key}_hex": os.fsencode(value).hex()}
    print_lines(json.dumps(valid))


def write_stdout(data: bytes) -> None:
    if sys.stdout is None:
        raise OSError(errno.EBADF, "is closed", STDOUT)
    try:
        rest = memoryview(data)
        while rest:  # unbuffered, as under python -u, a write may be short
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python's last flush fails aloud
        is_closed_pipe = windows.IS_HERE and error.errno == errno.EINVAL
        raise OSError(errno.EPIPE if is_closed_pipe else error.errno, error.strerror, STDOUT) from None


@contextmanager
def progress(label: str, wanted: bool = True) -> Iterator[Callable[[int, int], None]]:
    """A function of (steps done, steps in all) that draws a bar if stderr is a terminal."""
    global _bar_lifted
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread could hold a lock just as a worker is forked
    with tqdm(desc=label, total=1, bar_format=_BAR, leave=False, dynamic_ncols=True, miniters=1, smoothing=0.05) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        _bar_lifted = tqdm.external_write_mode
        try:
            yield advance
        finally:
            _bar_lifted = nullcontext

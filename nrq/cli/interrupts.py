"""Signals become an exception, so that temporary files and workers are cleared away before the process ends."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from nrq.cli import windows

SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name))


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.number = number

    def end_process(self) -> NoReturn:
        """Dies of the signal itself: that stops a shell's loop too, and waits for no thread."""
        if windows.IS_HERE:
            os._exit(windows.STATUS_OF_CTRL_C)
        signal.signal(self.number, signal.SIG_DFL)
        signal.raise_signal(self.number)
        os._exit(128 + self.number)  # a container's first process cannot signal itself to death


def stop_on(*numbers: int) -> None:
    for number in numbers:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)


@contextmanager
def held() -> Iterator[None]:
    """Signals wait until the block ends. In a process that it starts, they wait until that calls `release`.

    Windows can only drop a Ctrl-C, so the block must be brief.
    """
    if windows.IS_HERE:
        windows.ignore_ctrl_c(True)
        try:
            yield
        finally:
            windows.ignore_ctrl_c(False)
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def release() -> None:
    if not windows.IS_HERE:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)


def terminate_self() -> None:
    """From any thread."""
    if windows.IS_HERE:
        signal.raise_signal(signal.SIGTERM)  # os.kill would end the process there, with no handler
    else:
        os.kill(os.getpid(), signal.SIGTERM)


def _stop(number: int, _frame: object) -> None:
    if windows.IS_HERE or number not in signal.pthread_sigmask(signal.SIG_BLOCK, ()):
        raise Stopped(number)
    signal.raise_signal(number)  # another thread took it while this one holds it, so it is made to wait here

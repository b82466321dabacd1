"""Signals become an exception, so that temporary files and workers are cleared away before the process ends."""

import os
import signal
from typing import NoReturn


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.number = number

    def end_process(self) -> NoReturn:
        """Dies of the signal itself: that stops a shell's loop too, and waits for no thread."""
        signal.signal(self.number, signal.SIG_DFL)
        signal.raise_signal(self.number)
        os._exit(128 + self.number)  # a container's first process cannot signal itself to death


def stop_on(*numbers: int) -> None:
    for number in numbers:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)


def _stop(number: int, _frame: object) -> NoReturn:
    raise Stopped(number)

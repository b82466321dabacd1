"""Lets a worker thread stop between kernel calls once its caller has given up, as after Ctrl-C."""

import threading

_current = threading.local()


class Cancelled(BaseException):
    """Ends work whose result nobody will collect."""


def watch(cancelled: threading.Event) -> None:
    """From now on, `check` on this thread heeds `cancelled`."""
    _current.cancelled = cancelled


def check() -> None:
    if (cancelled := getattr(_current, "cancelled", None)) and cancelled.is_set():
        raise Cancelled

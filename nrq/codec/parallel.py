"""Work on threads. No pool outlives its call, so there is nothing to share between callers or to lose in a fork."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from nrq.native import cancellation

T = TypeVar("T")
R = TypeVar("R")
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]  # results in order, from threads or a cluster

SECONDS_DEAF = 0.2  # the longest wait: on Windows, Ctrl-C is heard only between two


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threaded_map(
    function: Callable[[T], R], items: Iterable[T], threads: int | None = None, *, slow: bool = False
) -> Iterator[R]:
    """Results in order, from `threads` threads or one for each core. Only a few wait to be collected at a time.

    Work for one thread runs in the caller's, unless it is `slow`: a caller inside a kernel cannot hear Ctrl-C.
    """
    items = list(items)
    threads = min(threads or cores(), len(items))
    if threads == 0 or (threads == 1 and not slow):
        yield from map(function, items)
        return

    from collections import deque
    from concurrent.futures import Future, ThreadPoolExecutor, wait

    def awaited(future: Future[R]) -> R:
        while not future.done():
            wait([future], SECONDS_DEAF)
        return future.result()

    failures: list[int] = []

    def unless_too_late(place: int) -> R:
        if any(failure < place for failure in failures):
            raise cancellation.Cancelled
        try:
            return function(items[place])
        except Exception:
            failures.append(place)
            raise

    cancelled = threading.Event()
    pool = ThreadPoolExecutor(threads, "nrq", cancellation.watch, (cancelled,))
    pending: deque[Future[R]] = deque()
    try:
        for place in range(len(items)):
            pending.append(pool.submit(unless_too_late, place))
            if len(pending) > 3 * threads:
                yield awaited(pending.popleft())
        while pending:
            yield awaited(pending.popleft())
    except BaseException as error:
        cancelled.set()
        # After an error the caller may go on, and wants its cores back. Ctrl-C does not wait for the work under way.
        pool.shutdown(wait=isinstance(error, Exception), cancel_futures=True)
        raise
    pool.shutdown()

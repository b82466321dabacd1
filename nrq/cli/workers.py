"""Worker processes for a batch. Each holds one item at a time, so a crash costs that item and no other."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from nrq.cli import interrupts

Item = TypeVar("Item")
Result = TypeVar("Result")

SECONDS_TO_TIDY_UP = 0.5


def process_map(
    function: Callable[[Item], Result], items: Sequence[Item], count: int, crashed: Callable[[str], Result]
) -> Iterator[Result]:
    """Results in order, from `count` processes. `crashed` makes the result of an item whose process died."""
    waiting = iter(enumerate(items))
    workers: list[_Worker] = []
    finished: dict[int, Result] = {}

    def employ(worker: _Worker | None) -> None:
        if (numbered := next(waiting, None)) is not None:
            if worker is None:
                with interrupts.held():  # a process that is stopped or abandoned half-started prints a traceback
                    workers.append(worker := _Worker(function))
            worker.give(*numbered)

    if multiprocessing.get_start_method() != "fork":
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # left to the first worker's start, it would release the held signals
    try:
        for _ in range(count):
            employ(None)
        for turn in range(len(items)):
            while turn not in finished:
                ready = wait([worker.pipe for worker in workers])
                for worker in [worker for worker in workers if worker.pipe in ready]:
                    index, worker.index = worker.index, None
                    try:
                        result, survivor = worker.pipe.recv(), worker
                    except (EOFError, OSError):
                        workers.remove(worker)
                        result, survivor = crashed(worker.cause_of_death()), None
                    if index is not None:
                        finished[index] = result
                    employ(survivor)
            yield finished.pop(turn)
    finally:
        _dismiss([worker.process for worker in workers])


class _Worker:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.index: int | None = None  # of the item in hand
        self.pipe, far_end = multiprocessing.Pipe()
        self.process = multiprocessing.Process(target=_serve, args=(function, far_end), daemon=True)
        self.process.start()
        far_end.close()

    def give(self, index: int, item: Any) -> None:
        self.index = index
        with suppress(OSError):  # a death shows when the answer is read
            self.pipe.send(item)

    def cause_of_death(self) -> str:
        self.process.join()
        status = self.process.exitcode or 0
        if status == -signal.SIGKILL:
            return "its worker was killed, perhaps for want of memory; a lower -j needs less"
        return f"its worker crashed ({signal.strsignal(-status) if status < 0 else f'exit status {status}'})"


def _dismiss(processes: list[multiprocessing.Process]) -> None:
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(SECONDS_TO_TIDY_UP)
        process.kill()
        process.join()


def _serve(function: Callable[[Any], Any], pipe: Connection) -> None:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which dismisses its workers
        interrupts.stop_on(signal.SIGTERM)
        interrupts.release()
        threading.Thread(target=_stop_with_parent, daemon=True).start()
        with suppress(EOFError, ConnectionError):
            while True:
                pipe.send(function(pipe.recv()))
    except interrupts.Stopped as stop:
        stop.end_process()


def _stop_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)

"""Worker processes for a batch. Each holds one item at a time, so a crash costs that item and no other."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from nrq.cli import interrupts, terminal, windows
from nrq.codec.parallel import SECONDS_DEAF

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
    forks = multiprocessing.get_start_method() == "fork"

    def employ(worker: _Worker | None) -> None:
        if (numbered := next(waiting, None)) is not None:
            if worker is None:
                with interrupts.held():  # a process that is stopped or abandoned half-started prints a traceback
                    workers.append(worker := _Worker(function if forks else None))
                if not forks:  # it may hold a codebook, and sending so much waits for the worker to start
                    worker.send(function)
            worker.give(*numbered)

    if not (forks or windows.IS_HERE):
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # left to the first worker's start, it would release the held signals
    try:
        for _ in range(count):
            employ(None)
        for turn in range(len(items)):
            while turn not in finished:
                ready = wait([worker.pipe for worker in workers], SECONDS_DEAF)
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
        _dismiss(workers)


class _Worker:
    def __init__(self, function: Callable[[Any], Any] | None) -> None:
        """Without `function`, that is the first thing to send."""
        self.index: int | None = None  # of the item in hand
        self.pipe, far_end = multiprocessing.Pipe()
        # Windows has no signal that lets another process tidy up, so there a second pipe stands in for one.
        self._recall: Connection | None
        recalled, self._recall = multiprocessing.Pipe(duplex=False) if windows.IS_HERE else (None, None)
        self.process = multiprocessing.Process(target=_serve, args=(function, far_end, recalled), daemon=True)
        self.process.start()
        for end in filter(None, (far_end, recalled)):
            end.close()

    def send(self, message: Any) -> None:
        with suppress(OSError):  # a death shows when the answer is read
            self.pipe.send(message)

    def give(self, index: int, item: Any) -> None:
        self.index = index
        self.send(item)

    def ask_to_stop(self) -> None:
        if self._recall is None:
            self.process.terminate()
        else:
            self._recall.close()
            self.pipe.close()

    def cause_of_death(self) -> str:
        self.process.join()
        status = self.process.exitcode or 0
        if windows.IS_HERE:
            return f"its worker crashed (exit status {status:#x})"
        if status == -signal.SIGKILL:
            return "its worker was killed, perhaps for want of memory; a lower -j needs less"
        return f"its worker crashed ({signal.strsignal(-status) if status < 0 else f'exit status {status}'})"


def _dismiss(workers: list[_Worker]) -> None:
    for worker in workers:
        worker.ask_to_stop()
    for worker in workers:
        worker.process.join(SECONDS_TO_TIDY_UP)
        worker.process.kill()
        worker.process.join()


def _serve(function: Callable[[Any], Any] | None, pipe: Connection, recalled: Connection | None) -> None:
    try:
        for number in {signal.SIGINT, getattr(signal, "SIGBREAK", signal.SIGINT)}:
            signal.signal(number, signal.SIG_IGN)  # these keys reach the parent too, which dismisses its workers
        interrupts.stop_on(signal.SIGTERM)
        interrupts.release()
        terminal.take_over_warnings()
        threading.Thread(target=_stop_with_parent, args=(recalled,), daemon=True).start()
        with suppress(EOFError, ConnectionError):
            function = function or pipe.recv()
            while True:
                pipe.send(function(pipe.recv()))
        os._exit(0)  # the parent is gone or done, and its signal must not find Python shutting down
    except interrupts.Stopped as stop:
        stop.end_process()


def _stop_with_parent(recalled: Connection | None) -> None:
    if parent := multiprocessing.parent_process():
        wait([recalled or parent.sentinel])
        interrupts.terminate_self()

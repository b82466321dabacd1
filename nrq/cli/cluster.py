"""A Dask cluster as an ordered map, for batches and for the passes of training."""

import logging
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, Self

import nrq
from nrq.cli import terminal
from nrq.errors import NrqError

SECONDS_TO_CONNECT = 10
TASKS_AHEAD_PER_THREAD = 4
FEWEST_TASKS_AHEAD = 64  # workers may join later


class ClusterError(NrqError):
    """The cluster cannot be reached, or cannot run nrq."""


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ClusterError("--scheduler needs Dask: install nrq with its `dask` extra") from None
        for name in ("distributed", "distributed.client"):  # what matters is raised, and told in one line
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        warnings.filterwarnings("ignore", "Sending large graph")
        self._address = address
        try:
            self._client: Any = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError, RuntimeError) as error:
            raise ClusterError(f"{address}: no Dask scheduler answers there ({error})") from None
        if not self._threads():
            terminal.complain(f"{address}: waiting for a worker; start one with `dask worker {address}`")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        from distributed.comm.core import CommClosedError

        lost = self._client.status != "running" or isinstance(error, CancelledError | CommClosedError)
        self._client.close()
        if lost and isinstance(error, Exception):
            raise ClusterError(f"{self._address}: lost the scheduler") from None

    def map(
        self, function: Callable[[Any], Any], items: Iterable[Any], crashed: Callable[[str], Any] | None = None
    ) -> Iterator[Any]:
        """Results in order. Dask repeats a dead worker's items; `crashed` answers for one that kills every worker."""
        submit = self._client.submit
        ahead = max(FEWEST_TASKS_AHEAD, TASKS_AHEAD_PER_THREAD * self._threads())
        # The function, which may hold a codebook, travels once. As pickles, arguments are safe from Dask, which would
        # look for tasks in tuples and for keys in strings.
        shared = submit(_unpack, nrq.__version__, pickle.dumps(function), pure=False)
        running: deque[Any] = deque()
        for item in items:
            running.append(submit(_call, shared, pickle.dumps(item), pure=False))
            if len(running) >= ahead:
                yield self._result(running.popleft(), crashed)
        while running:
            yield self._result(running.popleft(), crashed)

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _result(self, future: Any, crashed: Callable[[str], Any] | None) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            if crashed is None:
                raise ClusterError(f"{self._address}: a task killed every worker that tried it") from None
            return crashed("it killed every worker that tried it")
        except ImportError as error:
            raise ClusterError(f"{self._address}: install nrq on every worker ({error})") from None


def _unpack(version: str, function: bytes) -> Any:
    if version != nrq.__version__:
        raise ClusterError(f"a worker has nrq {nrq.__version__}, and this is {version}; install the same on all")
    return pickle.loads(function)


def _call(function: Callable[[Any], Any], item: bytes) -> Any:
    return function(pickle.loads(item))

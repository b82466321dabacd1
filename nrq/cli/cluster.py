"""A Dask cluster as an ordered map, for batches and for the passes of training."""

import hashlib
import logging
import operator
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import cache, lru_cache, partial, reduce
from pathlib import Path
from typing import Any, Self

import nrq
from nrq.cli import terminal
from nrq.errors import NrqError

SECONDS_TO_CONNECT = 10
TASKS_AHEAD_PER_THREAD = 4
FEWEST_TASKS_AHEAD = 64  # workers may join later


class ClusterError(NrqError):
    """The cluster cannot be reached, or cannot run nrq."""


class _OtherNrqError(ClusterError):
    """Raised by a worker whose nrq is not the client's."""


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
        shared = submit(bytes, _sealed(function), pure=False)  # it may hold a codebook, so it travels once
        running: deque[Any] = deque()
        for item in items:
            running.append(submit(*_task(shared, item), pure=False))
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
        except (ImportError, AttributeError, _OtherNrqError) as error:
            if isinstance(error, AttributeError) and _call_if_same_nrq.__name__ not in str(error):
                raise
            raise ClusterError(f"{self._address}: {self._unfit_workers(error)}") from None

    def _unfit_workers(self, error: Exception) -> str:
        """A failed task does not say where it ran, so every worker is given a trial."""
        answers = self._client.run(*_task(_sealed(bool), None), on_error="return")
        unfit = sorted(address for address, answer in answers.items() if isinstance(answer, Exception))
        if not unfit:
            return f"a worker cannot run this nrq ({error})"
        others = f" and {len(unfit) - 1} more" if unfit[1:] else ""
        return f"nrq is missing or differs from this one on worker {unfit[0]}{others}; install the same and restart"


def _sealed(function: Callable[[Any], Any]) -> bytes:
    return pickle.dumps(partial(_call_if_same_nrq, _fingerprint(), pickle.dumps(function)))


def _task(sealed: Any, item: Any) -> tuple[Any, ...]:
    """`pickle.loads(sealed)(pickled item)`, as a function and its arguments.

    A scheduler unpickles tasks, and this one names only the standard library, so it needs no nrq. As pickles,
    arguments are also safe from Dask, which would look for tasks in tuples and for keys in strings.
    """
    return reduce, operator.call, [pickle.loads, sealed, pickle.dumps(item)]


def _call_if_same_nrq(fingerprint: str, function: bytes, item: bytes) -> Any:
    """Every task checks, as workers join at any time. An nrq from before this check fails for want of this function."""
    if fingerprint != _fingerprint():
        raise _OtherNrqError("its nrq differs")
    return _loaded(function)(pickle.loads(item))


@lru_cache(maxsize=1)
def _loaded(function: bytes) -> Any:
    return pickle.loads(function)


@cache
def _fingerprint() -> str:
    """Of the modules and codebooks, since checkouts share a version number. Compiled kernels differ by machine.

    It is taken once, so a worker that outlives an upgrade answers for the code that it has loaded.
    """
    root, digest = Path(nrq.__file__).parent, hashlib.sha256()
    for path in sorted([*root.rglob("*.py"), *root.glob("codebooks/*.nrqc")]):
        name = path.relative_to(root).as_posix()
        if not name.startswith(".") and "/." not in name:  # what editors and file managers leave
            digest.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()

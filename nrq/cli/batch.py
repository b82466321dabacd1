"""Running one piece of work on every input, here or on a cluster, so that one bad file never stops the rest."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

import click

from nrq.cli import terminal, windows
from nrq.cli.outputs import is_stream
from nrq.cli.sources import Source, absolute
from nrq.codec.parallel import cores


@dataclass(frozen=True)
class Outcome:
    status: Literal["done", "existing", "skipped", "failed"]
    reason: str = ""  # why it was skipped or failed
    facts: dict[str, Any] = field(default_factory=dict)  # what was learnt by doing it


class Task(NamedTuple):
    source: str
    target: str | None = None
    outcome: Outcome | None = None  # set where it is known without working
    detail: Any = None  # whatever else the work needs; picklable

    @classmethod
    def of(cls, source: Source) -> "Task":
        if source.error:
            return cls(source.name, outcome=Outcome("failed", source.error))
        return cls(source.name, outcome=Outcome("skipped", source.skip) if source.skip else None)


Work = Callable[[Task, int], dict[str, Any] | Outcome]  # (task, threads) -> the facts, if it is done; picklable


@dataclass(frozen=True)
class Workforce:
    """What -j and --scheduler ask for."""

    jobs: int | None
    scheduler: str | None

    def __post_init__(self) -> None:
        if self.scheduler is not None and self.jobs is not None:
            raise click.UsageError("-j does not apply with --scheduler: the cluster's workers set the pace")
        if self.scheduler is not None and not self.scheduler.strip():
            raise click.UsageError("--scheduler needs an address, such as tcp://HOST:8786")

    @property
    def cores(self) -> int:
        return self.jobs or cores()

    def reachable(self, name: str) -> str:
        """The name by which a worker finds a file: a cluster's workers have current folders of their own."""
        if self.scheduler is None or name == os.devnull:
            return name
        if is_stream(name):
            raise click.UsageError(f"--scheduler needs files that its workers can open, and {name} is a stream")
        return absolute(name)


def run(work: Work, tasks: Sequence[Task], workforce: Workforce, bar: str | None) -> Iterator[tuple[Task, Outcome]]:
    """Every task with its outcome, in order. `bar` labels the progress bar, if one is wanted."""
    pending = [task for task in tasks if task.outcome is None]
    done = 0
    with (
        terminal.progress(bar or "", wanted=bar is not None and len(pending) > 1) as advance,
        closing(_outcomes(work, pending, workforce)) as outcomes,
    ):
        advance(done, len(pending))
        for task in tasks:
            yield task, task.outcome or next(outcomes)
            done += task.outcome is None
            advance(done, len(pending))


def _outcomes(work: Work, tasks: Sequence[Task], workforce: Workforce) -> Generator[Outcome, None, None]:
    if workforce.scheduler is not None:
        from nrq.cli.cluster import Cluster

        reach = workforce.reachable
        remote = [task._replace(source=reach(task.source), target=task.target and reach(task.target)) for task in tasks]
        with Cluster(workforce.scheduler) as cluster:
            yield from cluster.map(partial(_attempt, work, 1), remote, _failure)
    elif len(tasks) == 1:
        yield _attempt(work, workforce.cores, tasks[0])
    else:
        from nrq.cli.workers import process_map

        processes = min(workforce.cores, len(tasks), windows.MOST_WORKERS if windows.IS_HERE else len(tasks))
        yield from process_map(partial(_attempt, work, workforce.cores // processes), tasks, processes, _failure)


def _attempt(work: Work, threads: int, task: Task) -> Outcome:
    try:
        result = work(task, threads)
        return result if isinstance(result, Outcome) else Outcome("done", facts=result)
    except Exception as error:
        if isinstance(error, OSError) and error.filename == terminal.STDOUT:
            raise  # no fault of this input's
        return _failure(terminal.cause(error))


def _failure(reason: str) -> Outcome:
    return Outcome("failed", reason)

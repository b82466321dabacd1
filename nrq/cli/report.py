"""Telling what became of each input, and of them all."""

from collections import Counter
from pathlib import Path
from typing import Any

from nrq.cli import terminal
from nrq.cli.batch import Outcome, Task
from nrq.cli.outputs import PIPE

SUFFIXES_NAMED = 5


def shown(name: str, stream: str = "standard input") -> str:
    return stream if name == PIPE else name


class Report:
    def __init__(self, verb: str, as_json: bool) -> None:
        self._verb, self._as_json = verb, as_json
        self._statuses: Counter[str] = Counter()
        self._skips: dict[str, Counter[str]] = {}  # suffixes, by reason
        self._bytes_in = self._bytes_out = 0
        self.grown = self._copies = 0
        self.remarks: dict[str, None] = {}  # each is made once, however many files call for it

    @property
    def failed(self) -> int:
        return self._statuses["failed"]

    @property
    def exit_status(self) -> int:
        return 1 if self.failed else 0

    def add(self, task: Task, outcome: Outcome) -> None:
        self._statuses[outcome.status] += 1
        self._bytes_in += outcome.facts.get("input_bytes", outcome.facts.get("bytes", 0))
        self._bytes_out += outcome.facts.get("output_bytes", 0)
        self._copies += outcome.facts.get("copied", False)
        if outcome.status == "failed":
            terminal.complain(f"{shown(task.source)}: {outcome.reason}")
        elif outcome.status == "skipped":
            self._skips.setdefault(outcome.reason, Counter())[Path(task.source).suffix.lower()] += 1
        if self._as_json:
            terminal.print_json(_record(task, outcome))

    def summary(self) -> str:
        sizes = terminal.byte_size(self._bytes_in)
        if self._bytes_out:
            sizes += f" -> {terminal.byte_size(self._bytes_out)}"
        done = self._statuses["done"]
        parts = [f"{terminal.counted(done, 'file')} {self._verb}" + (f", {sizes}" if self._bytes_in else "")]
        if self._copies:
            parts.append(f"{self._copies:,} of them unchanged copies")
        if self.grown:
            parts.append(f"{self.grown:,} grew")
        if self._statuses["existing"]:
            parts.append(f"{self._statuses['existing']:,} already there")
        for reason, suffixes in self._skips.items():
            common = " ".join(suffix for suffix, _ in suffixes.most_common(SUFFIXES_NAMED) if suffix)
            parts.append(f"{suffixes.total():,} skipped ({reason}{': ' + common if common else ''})")
        return "; ".join([*parts, *self.remarks, f"{self.failed:,} failed"])


def _record(task: Task, outcome: Outcome) -> dict[str, Any]:
    record: dict[str, Any] = {"file": task.source, "status": outcome.status}
    if task.target and outcome.status in ("done", "existing"):
        record["output"] = task.target
    if outcome.reason:
        record["error" if outcome.status == "failed" else "reason"] = outcome.reason
    return record | dict(outcome.facts)

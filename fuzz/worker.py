"""Runs libFuzzer on each target. fuzz.__main__ starts this, with the sanitizers' runtime preloaded."""

import io
import operator
import os
import re
import sys
from collections.abc import Callable
from contextlib import redirect_stderr
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import atheris
import numpy as np

from fuzz import FINDINGS, WORK

LIMITS = ["-timeout=20", "-malloc_limit_mb=256", "-rss_limit_mb=2048"]
QUICK_SECONDS = 2  # cuts a slow target's mutations short, but never its seeds and findings
KERNELS = "nrq.native._kernels"
COMPARISONS = (operator.lt, operator.le, operator.eq, operator.ne, operator.gt, operator.ge)  # in Python's order


@cache
def leave_arrays_untraced() -> None:
    """atheris never frees the result of a comparison that it traces, and those of arrays would fill the memory."""
    trace = atheris._trace_cmp

    def compare(left: Any, right: Any, kind: int, place: int, left_is_constant: bool) -> Any:
        if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
            return COMPARISONS[kind](left, right)
        return trace(left, right, kind, place, left_is_constant)

    atheris._trace_cmp = compare


def load_targets(library: str, names: list[str]) -> dict[str, Callable[[bytes], None]]:
    """Imports nrq with coverage of its Python, and with `library` in place of its kernels."""
    sys.modules[KERNELS] = module_from_spec(ModuleSpec(KERNELS, None, origin=library))
    with atheris.instrument_imports(["nrq"], enable_loader_override=False), redirect_stderr(io.StringIO()):
        targets = import_module("fuzz.targets")
        return {name: targets.by_name(name) for name in names}


def arguments(name: str, budget: str) -> list[str]:
    """libFuzzer adds to the first folder that it is given, and only reads the others."""
    kind, amount = budget.split("=")
    folders = [WORK / name / "seeds", FINDINGS / name]
    folders[1].mkdir(parents=True, exist_ok=True)
    if kind == "runs":
        inputs = sum(len(list(folder.iterdir())) for folder in folders)
        flags = ["-seed=1", f"-runs={inputs + int(amount)}", f"-max_total_time={QUICK_SECONDS}"]
    else:
        folders.insert(0, WORK / name / "corpus")
        folders[0].mkdir(exist_ok=True)
        flags = [f"-max_total_time={amount}"]
    return [
        "fuzz",
        *LIMITS,
        *flags,
        "-report_slow_units=1000",
        f"-artifact_prefix={FINDINGS / name}/",
        *map(str, folders),
    ]


def start(name: str, target: Callable[[bytes], None], budget: str) -> int:
    """Forks, because libFuzzer ends the process that it runs in. Returns the child's ID."""

    def run(data: bytes) -> None:
        leave_arrays_untraced()  # no sooner, because Fuzz installs its own tracer
        target(data)

    if not (child := os.fork()):
        descriptor = os.open(WORK / name / "log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644)
        for stream in (sys.stdout, sys.stderr):
            os.dup2(descriptor, stream.fileno())
        atheris.Setup(arguments(name, budget), run)
        atheris.Fuzz()
        os._exit(1)
    return child


def all_pass(targets: dict[str, Callable[[bytes], None]], budget: str, jobs: int) -> bool:
    waiting, failures = list(targets), 0
    running: dict[int, str] = {}
    while waiting or running:
        while waiting and len(running) < jobs:
            name = waiting.pop(0)
            running[start(name, targets[name], budget)] = name
        child, status = os.wait()
        name = running.pop(child)
        print(f"{name}: {report(WORK / name / 'log', status != 0)}", flush=True)
        failures += status != 0
    return not failures


def report(log: Path, failed: bool) -> str:
    text = log.read_text(errors="replace")
    done = re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", text)
    if done and not failed:
        return f"{int(done[1]):,} inputs, {int(done[2]):,} edges, nothing found"
    lines = [line for line in text.splitlines() if not re.match(r"#\d|INFO:|\s+NEW_FUNC", line)]
    return "\n    ".join([f"FAILED; the whole log is {log}", *(line[:200] for line in lines[:40])])


if __name__ == "__main__":
    library_path, limit, processes, *target_names = sys.argv[1:]
    sys.exit(not all_pass(load_targets(library_path, target_names), limit, int(processes)))

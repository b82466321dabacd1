"""What `encode` and `decode` share: each input file becomes one output file."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import click

from nrq.cli import batch, sources, terminal
from nrq.cli.batch import Outcome, Task, Workforce
from nrq.cli.naming import output_stems
from nrq.cli.outputs import PIPE, Guard, LongOutput, OutputError, is_stream, write_output
from nrq.cli.report import Report, shown
from nrq.cli.sources import Kind, Source, is_folder, is_single
from nrq.errors import NrqError

COARSEST_TIME = 2  # seconds, on FAT


class Product(NamedTuple):
    data: bytes | LongOutput
    suffix: str
    facts: dict[str, Any]  # with input_bytes, and maybe notes for the user and a remark for the summary


Convert = Callable[[str, int], Product]  # of (source, threads); picklable


class Conversion(NamedTuple):
    verb: str  # as in "3 files encoded"
    takes: Kind
    convert: Convert
    suffixes: Sequence[str]  # those that a product can have, the usual one first
    suffix_for: Callable[[str], str] | None = None  # tells which from a source, where there are several
    should_shrink: bool = False
    skip_if_larger: bool = False


@dataclass(frozen=True)
class Request:
    """The flags of `encode` and `decode` that say what goes where."""

    inputs: Sequence[str]
    output: str | None
    codebook_path: str | None
    recursive: bool
    jobs: int | None
    scheduler: str | None
    force: bool
    skip_existing: bool
    as_json: bool
    quiet: bool

    def __post_init__(self) -> None:
        if self.force and self.skip_existing:
            raise click.UsageError("-f and --skip-existing exclude each other")
        if self.named_output == PIPE:
            for flag, given in (("--json", self.as_json), ("-f", self.force), ("--skip-existing", self.skip_existing)):
                if given:
                    raise click.UsageError(f"{flag} does not apply when the output is standard output")
        elif self.named_output is None:
            if len(self.inputs) == 1 and is_stream(self.inputs[0]):
                raise click.UsageError(f"{shown(self.inputs[0])} has no name to give its output: -o must name a file")
            if self.output == PIPE or (self.output and os.path.lexists(self.output) and not is_folder(self.output)):
                raise click.UsageError(f"with several inputs or a folder, -o must be a folder, not {self.output}")

    @cached_property
    def named_output(self) -> str | None:
        """The output itself, where -o is not a folder to put it in."""
        if self.output is None:
            return PIPE if self.inputs[0] == PIPE else None
        if self.output == os.devnull:
            return self.output
        if is_single(self.inputs) and not is_folder(self.output) and not self.output.endswith(os.sep):
            return PIPE if self.output == "/dev/stdout" else self.output
        return None


class Run:
    """Does a request's tasks, and tells of each and of them all."""

    def __init__(self, verb: str, request: Request, suffixes: Sequence[str] = (), should_shrink: bool = False) -> None:
        self._verb, self._request, self._should_shrink = verb, request, should_shrink
        self._workforce, self._report = Workforce(request.jobs, request.scheduler), Report(verb, request.as_json)
        self._single = is_single(request.inputs)
        folder = request.output if request.named_output is None else None
        if folder and folder.lower().endswith(tuple(suffixes)) and not is_folder(folder):
            raise click.UsageError(
                f"with several inputs or a folder, -o must be a folder; for one of that name, write {folder}/"
            )

    def outcomes(self, work: batch.Work, tasks: Sequence[Task]) -> Iterator[tuple[Task, Outcome]]:
        """Work that settles its output's name gives it as the fact `output_name`."""
        bar = None if self._request.quiet else self._verb
        for task, outcome in batch.run(work, tasks, self._workforce, bar):
            if task.target and (name := outcome.facts.pop("output_name", None)):
                task = task._replace(target=os.path.join(os.path.dirname(task.target), name))
            if remark := outcome.facts.pop("remark", None):
                self._report.remarks[remark] = None
            self._tell(task, outcome)
            yield task, outcome

    def fail(self, name: str, reason: str) -> None:
        self._report.add(Task(name), Outcome("failed", reason))

    def finish(self) -> int:
        """The exit status."""
        if not self._request.quiet:
            for line in self._report.remarks if self._single else [self._report.summary()]:
                terminal.say(line)
        return self._report.exit_status

    def _tell(self, task: Task, outcome: Outcome) -> None:
        self._report.add(task, outcome)
        grew = self._should_shrink and outcome.facts.get("output_bytes", 0) > outcome.facts.get("input_bytes", 0)
        self._report.grown += grew
        if self._request.quiet or outcome.status == "failed":
            return
        notes = outcome.facts.get("notes", ())
        if grew or (self._single and not (outcome.status == "skipped" and notes)):
            terminal.say(_result_line(task, outcome, grew))
        for note in notes:
            terminal.complain(f"{shown(task.source)}: {note}")


def convert_all(conversion: Conversion, request: Request) -> int:
    """Converts every input, tells of it, and returns the exit status."""
    run = Run(conversion.verb, request, conversion.suffixes, conversion.should_shrink)
    derived = request.named_output is None
    work = partial(_convert_one, conversion.convert, request.force, derived, conversion.skip_if_larger)
    for _ in run.outcomes(work, list(_plan(conversion, request))):
        pass
    return run.finish()


def existing(source: str, target: str) -> Task:
    return Task(source, target, Outcome("existing", facts=_doubts(source, target)))


def make_folder_for(target: str) -> None:
    try:
        os.makedirs(os.path.dirname(target) or ".", exist_ok=True)
    except OSError as error:
        raise OutputError(target, f"{error.filename}: {terminal.cause(error)}") from None


def _plan(conversion: Conversion, request: Request) -> Iterator[Task]:
    found = sources.find(request.inputs, conversion.takes, request.recursive)
    files = [source.name for source in found if source.usable]
    guard = Guard([*files, request.codebook_path], request.force)
    named = request.named_output
    stems = iter([] if named else output_stems(request.inputs, files, request.output, conversion.suffixes[0]))
    for source in found:
        if not source.usable:
            yield Task.of(source)
            continue
        try:
            target = named or _derived_target(conversion, source.name, next(stems))
            if request.skip_existing and os.path.isfile(target):
                yield existing(source.name, target)
            else:
                (guard.check_named if named else guard.check)(target)
                yield Task(source.name, target)
        except (NrqError, OSError) as error:
            yield Task.of(Source(source.name, error=terminal.cause(error)))


def _doubts(source: str, target: str) -> dict[str, Any]:
    """An output has its input's time, so another time means an edit since, or that a.png made the a.nrq of a.jpg."""
    if is_stream(source) or abs(os.stat(source).st_mtime - os.stat(target).st_mtime) <= COARSEST_TIME:
        return {}
    return {"notes": [f"{target} has another time than this input, so it may hold another picture"]}


def _derived_target(conversion: Conversion, source: str, stem: str) -> str:
    """Unless a file may be in the way, the worker can settle the suffix, and the source need not be read twice."""
    if conversion.suffix_for and any(os.path.lexists(stem + suffix) for suffix in conversion.suffixes):
        return stem + conversion.suffix_for(source)
    return stem + conversion.suffixes[0]


def _with_suffix(name: str, suffix: str) -> str:
    return name[: name.rindex(".")] + suffix


def _convert_one(
    convert: Convert, force: bool, derived: bool, skip_if_larger: bool, task: Task, threads: int
) -> dict[str, Any] | Outcome:
    """A `derived` target was not named by the user: it takes the product's suffix, and its folders are made."""
    assert task.target is not None
    status = None if is_stream(task.source) else os.stat(task.source)
    product, target = convert(task.source, threads), task.target
    facts = product.facts | {"output_bytes": len(product.data)}
    if skip_if_larger and facts["output_bytes"] > facts["input_bytes"]:
        before, after = (terminal.byte_size(facts[key]) for key in ("input_bytes", "output_bytes"))
        notes = [f"skipped, as the output would be larger: {before} -> {after}"]
        return Outcome("skipped", "would grow", {"notes": notes, "remark": facts.get("remark")})
    if derived:
        target = _with_suffix(target, product.suffix)
        facts["output_name"] = os.path.basename(target)
        make_folder_for(target)
    write_output(target, product.data, force=force, source=status)
    return facts


def _result_line(task: Task, outcome: Outcome, grew: bool) -> str:
    names = f"{shown(task.source)} -> {shown(task.target or '', terminal.STDOUT)}"
    if outcome.status == "existing":
        return f"{names}: already there"
    facts = outcome.facts
    why = f", as it {facts['copied_because']}" if "copied_because" in facts else ""
    if outcome.status == "skipped":
        return f"{shown(task.source)}: {outcome.reason}{why}"
    if facts.get("copied"):
        return f"{names}: copied unchanged{why}"
    line = f"{names}: {terminal.byte_size(facts['input_bytes'])} -> {terminal.byte_size(facts['output_bytes'])}"
    return line + (f", {facts['bpp']:.3f} bpp" if "bpp" in facts else "") + (" (it grew)" if grew else "")

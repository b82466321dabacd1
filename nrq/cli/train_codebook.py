"""`nrq train-codebook`: pictures -> a .nrqc codebook for pictures like them."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import click

from nrq.cli import flags, sources, terminal
from nrq.cli.batch import Outcome, Task, Workforce
from nrq.cli.method_flags import MethodCommand, in_terms_of_flags, method_flags
from nrq.cli.outputs import PIPE, Guard, is_stream, write_output
from nrq.cli.report import Report
from nrq.cli.sources import Source
from nrq.codec.parallel import Map, threaded_map
from nrq.codec.training import train, training_settings
from nrq.imaging.reading import read_picture
from nrq.methods.table import DEFAULT_METHOD, by_name

CHECKPOINT_SUFFIX = ".checkpoint"

EXAMPLES = """\b
Examples:
  nrq train-codebook -r scans -o scans.nrqc
  nrq encode page.png -c scans.nrqc
  nrq train-codebook screenshots -m lossless -o site.nrqc --set kilobytes=300
  nrq train-codebook photos -m nrq-cvq --paper -o 1996.nrqc
"""


@click.command("train-codebook", cls=MethodCommand, epilog=EXAMPLES)
@flags.inputs
@click.option("-o", "--output", metavar="BOOK.nrqc", type=flags.NAME, required=True, help="The codebook to write.")
@method_flags
@click.option("--seed", metavar="N", type=int, callback=flags.at_least(0), default=0, help="Same seed, same codebook.")
@flags.max_pixels
@flags.recursive
@flags.jobs
@flags.scheduler
@flags.force
@flags.as_json
@click.pass_context
def train_codebook(
    ctx: click.Context,
    inputs: Sequence[str],
    output: str,
    method: str | None,
    paper: bool,
    settings: Mapping[str, str],
    seed: int,
    max_pixels: int | None,
    recursive: bool,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Train a codebook on your own kind of pictures.

    An INPUT is a picture or a folder. What recurs in the pictures goes into the codebook, if it makes those that are
    set aside smaller. So the codebook can hold pieces of your pictures.
    If training is interrupted, the same command resumes it from BOOK.nrqc.checkpoint.
    """
    row, workforce = by_name(DEFAULT_METHOD if method is None else method), Workforce(jobs, scheduler)
    with in_terms_of_flags(ctx):
        training_settings(row, paper, settings)
    if output == PIPE and (as_json or force):
        raise click.UsageError(f"{'--json' if as_json else '-f'} does not apply when the output is standard output")
    if any(map(is_stream, inputs)):
        raise click.UsageError("training reads each picture many times, so it needs files, not a stream")
    found = sources.find(inputs, sources.pictures(), recursive)
    Guard([source.name for source in found if source.usable], force).check_named(output)
    checkpoint = None if is_stream(output) else Path(output + CHECKPOINT_SUFFIX)
    if checkpoint and checkpoint.exists():
        terminal.say(f"{checkpoint}: resuming from it, unless the pictures or settings have changed")

    with _map_of(workforce) as spread:
        pictures, failed = _readable(found, spread, max_pixels)
        with terminal.progress("training") as progress:
            codebook, report = train(
                pictures,
                method=row.name,
                paper=paper,
                settings=settings,
                seed=seed,
                max_pixels=max_pixels,
                map=spread,
                progress=progress,
                checkpoint_path=checkpoint,
            )
    data = bytes(codebook)
    write_output(output, data, force=force)
    if checkpoint:
        checkpoint.unlink(missing_ok=True)

    if as_json:
        facts = {"output": output, "codebook": codebook.id, "method": row.name, "bytes": len(data), "failed": failed}
        terminal.print_json(facts | dataclasses.asdict(report))
    terminal.say(f"{output}: codebook {codebook.id} for {row.name}, {terminal.byte_size(len(data))}")
    for line in report.summary.splitlines():
        terminal.say(line)
    ctx.exit(1 if failed else 0)


@contextmanager
def _map_of(workforce: Workforce) -> Iterator[Map]:
    if workforce.scheduler is None:
        yield partial(threaded_map, threads=workforce.cores)
    else:
        from nrq.cli.cluster import Cluster

        with Cluster(workforce.scheduler) as cluster:
            yield cluster.map


def _readable(found: Sequence[Source], spread: Map, max_pixels: int | None) -> tuple[list[Path], int]:
    """The pictures that can be read, and how many cannot. Each is tried now, so that none stops a long training."""
    tally = Report("read", as_json=False)
    paths = {source: Path(sources.absolute(source.name)) for source in found if source.usable}
    with terminal.progress("reading") as advance:
        errors = spread(partial(_why_unreadable, max_pixels), list(paths.values()))
        for done, source in enumerate(found, 1):
            error = next(errors) if source.usable else None
            task = Task.of(source._replace(error=source.error or error))
            tally.add(task, task.outcome or Outcome("done"))
            if error:
                del paths[source]
            advance(done, len(found))
    if len(paths) < len(found):
        terminal.say(tally.summary())
    return list(paths.values()), tally.failed


def _why_unreadable(max_pixels: int | None, path: Path) -> str | None:
    try:
        read_picture(path, max_pixels)
    except Exception as error:
        return terminal.cause(error)
    return None

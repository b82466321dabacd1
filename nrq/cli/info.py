"""`nrq info`: what .nrq files hold, where their bits went, and whether they decode."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from nrq.cli import batch, flags, plot_file, sources, terminal
from nrq.cli.archive.checksums import Checksums, hash_file
from nrq.cli.batch import Task, Workforce
from nrq.cli.report import Report, shown
from nrq.codebooks import lookup
from nrq.codec import inspection
from nrq.codec.decoding import decode_picture, original_jpeg, stored_preview
from nrq.container.codebook import MAGIC as CODEBOOK_MAGIC
from nrq.container.codebook import Codebook
from nrq.errors import FormatError
from nrq.methods.table import JPEG

LISTED_KEY_FRAMES = 12

EXAMPLES = """\b
Examples:
  nrq info photo.nrq
  nrq info photo.nrq --map blocks.png
  nrq info site.nrqc --map sheets.png
  nrq info -r archive --verify
  nrq info -r archive --json | jq .bpp
"""


@click.command(epilog=EXAMPLES)
@flags.names("FILE...")
@flags.as_json
@click.option(
    "--verify", is_flag=True, help="Decode every pixel, and prove JPEGs and an archive's copies by their hashes."
)
@flags.codebook
@click.option(
    "--map", "map_path", metavar="OUT.png", type=flags.NAME, help="Draw a file's blocks, or a codebook's sheets."
)
@flags.max_pixels
@flags.recursive
@flags.jobs
@flags.scheduler
@flags.force
@click.pass_context
def info(
    ctx: click.Context,
    inputs: Sequence[str],
    as_json: bool,
    verify: bool,
    codebook_path: str | None,
    map_path: str | None,
    max_pixels: int | None,
    recursive: bool,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
) -> None:
    """Show what .nrq files hold, and check them.

    A FILE is a .nrq file, a .nrqc codebook, a folder, or - for standard input. Checksums are always checked.
    """
    single, workforce = sources.is_single(inputs), Workforce(jobs, scheduler)
    if max_pixels and not (verify or map_path):
        raise click.UsageError("--max-pixels applies only with --verify or --map")
    if map_path and not single:
        raise click.UsageError("--map draws one file, not several")
    plot_file.check("--map", map_path, force, [*inputs, codebook_path])

    inspect = _Inspector(flags.load_codebook(codebook_path), verify, max_pixels, force)
    found = sources.find(inputs, sources.nrq_files(codebooks_too=True), recursive)
    tasks = list(_proofs(found)) if verify and not map_path else [Task.of(source) for source in found]
    tasks = [task._replace(target=map_path) for task in tasks]
    verb = "verified" if verify else "read"
    report = Report(verb, as_json)
    for task, outcome in batch.run(inspect, tasks, workforce, bar=verb):
        report.add(task, outcome)
        if outcome.status == "done" and not as_json:
            if verify and not single:
                terminal.print_lines(f"{task.source}: ok")
            else:
                terminal.print_lines(shown(task.source), *_table(outcome.facts))
    if not single:
        terminal.say(report.summary())
    ctx.exit(report.exit_status)


def _proofs(found: Sequence[sources.Source]) -> Iterator[Task]:
    """The task of an archive's copy has its hash as the detail."""
    checksums = Checksums()
    for source in checksums.in_place_of_lists(found):
        digest = checksums.get(source.name) if Path(source.name).is_file() else None
        yield Task(source.name, detail=digest) if digest else Task.of(source)


@dataclasses.dataclass(frozen=True)
class _Inspector:
    codebook: Codebook | None
    verify: bool
    max_pixels: int | None
    force: bool

    def __call__(self, task: Task, threads: int) -> dict[str, Any]:
        if task.detail:
            return {"bytes": hash_file(task.source, task.detail).size, "copied": True, "verified": True}
        data = sources.read(task.source)
        if data.startswith(CODEBOOK_MAGIC):
            return self._codebook_facts(Codebook(data), task.target, threads)
        facts = dataclasses.asdict(inspection.info(data, self.codebook))
        jpeg = self.verify and original_jpeg(data, codebook=self.codebook, threads=threads, max_pixels=self.max_pixels)
        if (self.verify and not jpeg) or task.target:
            frame = None if self.verify else 0
            picture = decode_picture(
                data, codebook=self.codebook, frame=frame, threads=threads, max_pixels=self.max_pixels
            )
            if self.verify and not jpeg and picture.notes:
                raise FormatError(f"does not decode whole: {'; '.join(picture.notes)}")
            if task.target:
                from nrq.imaging.plots import block_map

                blocks = inspection.blocks(data, self.codebook, self.max_pixels)
                plot_file.write(task.target, block_map(picture.frames[0], blocks), self.force)
        if self.verify and "preview" in facts["bits"] and not (facts["preview"] and stored_preview(data)):
            raise FormatError("does not decode whole: its preview is damaged")
        return facts | ({"verified": True} if self.verify else {})

    def _codebook_facts(self, codebook: Codebook, map_path: str | None, threads: int) -> dict[str, Any]:
        facts = inspection.codebook_info(codebook)
        if map_path:
            from nrq.codebooks.sheets import frames_of
            from nrq.imaging.plots import sheet_map

            if not facts.get("sheets"):
                raise FormatError("is a codebook without sheets, so there is nothing to draw")
            plot_file.write(map_path, sheet_map(frames_of(codebook, threads)), self.force)
        if self.verify:
            lookup.model(codebook)
            facts["verified"] = True
        return facts


def _table(facts: Mapping[str, Any]) -> Iterator[str]:
    for label, value in _picture_rows(facts) if "bits" in facts else _other_rows(facts):
        yield f"  {label:<9} {value}"


def _other_rows(facts: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in facts.items():
        if key == "sheets":
            for number, sheet in enumerate(value):
                yield f"sheet {number}", f"{_size_and_format(sheet)}, {sheet['form']}, {_share(sheet['bytes'], facts)}"
        elif key == "statistics_bytes":
            yield "arrays", _share(value, facts) if value else "none of its own"
        elif value is not None:
            yield key, value


def _share(size: int, facts: Mapping[str, Any]) -> str:
    return f"{terminal.counted(size, 'byte')} ({size / facts['bytes']:.0%})"


def _size_and_format(facts: Mapping[str, Any]) -> str:
    colour = facts["colour"] if facts["colour"] == "grey" else facts["colour"].upper()
    depth = f"{'signed ' if facts.get('signed') else ''}{facts['bit_depth']}-bit"
    return f"{facts['width']} x {facts['height']}, {depth} {colour}{' with alpha' if facts['alpha'] else ''}"


def _picture_rows(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield "picture", _size_and_format(facts)
    if facts["duration"] is not None:
        plays = terminal.counted(facts["plays"], "time") if facts["plays"] else "for ever"
        yield "frames", f"{facts['frames']} in {facts['duration']:g} s, played {plays}"
    elif facts["frames"] > 1:
        yield "pages", str(facts["frames"])
    if len(keys := facts["key_frames"]) < facts["frames"]:
        listed = f"{'frames' if len(keys) > 1 else 'frame'} {', '.join(map(str, keys[:LISTED_KEY_FRAMES]))}"
        more = len(keys) - LISTED_KEY_FRAMES
        yield "keys", f"{listed} and {more} more" if more > 0 else listed
    yield (
        "file",
        f"{terminal.counted(facts['bytes'], 'byte')}, {facts['bpp']:.3f} bpp, format {facts['format_version']}",
    )
    yield "method", f"{facts['method']}, {terminal.counted(facts['tiles'], 'tile')}"
    if facts["details"]:
        yield "details", ", ".join(f"{key} {_brief(value)}" for key, value in facts["details"].items())
    if facts["codebook"]:
        yield "codebook", f"{facts['codebook']} ({facts['codebook_source']})"
    if facts["metadata"]:
        yield "metadata", ", ".join(facts["metadata"])
    if small := facts["preview"]:
        yield "preview", f"{small['width']} x {small['height']}"
    for side in facts["side_pictures"]:
        yield side["kind"], f"{side['width']} x {side['height']}"
    width = max(map(len, facts["bits"]))
    for row, (part, bits) in enumerate(facts["bits"].items()):
        yield "" if row else "bits", f"{part:<{width}} {bits:>11,} {bits / (8 * facts['bytes']):>6.1%}"
    if facts.get("verified"):
        yield "verified", "the JPEG comes back with its hash" if facts["method"] == JPEG.name else "every pixel decodes"


def _brief(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_brief, value))})"
    return f"{value:.4g}" if isinstance(value, float) else str(value)

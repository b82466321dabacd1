"""`nrq decode --restore`: coded files become their originals, and the others are copied."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from nrq.cli import sources
from nrq.cli.archive import names
from nrq.cli.archive.checksums import Checksums, Hashed
from nrq.cli.archive.mirror import Mirror
from nrq.cli.batch import Outcome, Task
from nrq.cli.conversion import Request, Run, existing, make_folder_for
from nrq.cli.outputs import is_stream, write_output
from nrq.codec.restoring import Restored, origin_of
from nrq.container import file, origin
from nrq.imaging.reading import sniff

MAY_DIFFER = "pictures other than JPEGs have every sample and all metadata, but their bytes may differ"


class Plan(NamedTuple):
    unpack: bool | None  # None where the content is to decide, as a stream cannot be looked at beforehand
    digest: str | None = None  # of a copy


def restore_all(request: Request, restore: Callable[..., Restored], default_suffix: Callable[[str], str]) -> int:
    """`default_suffix` gives that of a .nrq file which remembers none."""
    run = Run("restored", request)
    mirror, checksums = Mirror(request, names.uncopied), Checksums()
    with mirror.folders() as failures:
        found = [*failures, *checksums.in_place_of_lists(mirror.found)]
        tasks = mirror.tasks(found, _Planner(request, mirror, checksums, default_suffix))
        for _ in run.outcomes(partial(_restore_one, restore, request.force, not request.named_output), tasks):
            pass
    return run.finish()


@dataclass(frozen=True)
class _Planner:
    request: Request
    mirror: Mirror
    checksums: Checksums
    default_suffix: Callable[[str], str]

    def __call__(self, source: str) -> Task:
        name, plan = ("", Plan(None)) if is_stream(source) else self._name_and_plan(source)
        if self.mirror.in_place and not plan.unpack and name == os.path.basename(source):
            return Task(source, outcome=Outcome("skipped", "not coded, so left as it is"))
        named = self.request.named_output
        target = named or os.path.join(self.mirror.folder_for(source), name)
        if self.request.skip_existing and os.path.isfile(target):
            return existing(source, target)
        (self.mirror.guard.check_named if named else self.mirror.guard.check)(target)
        return Task(source, target, detail=plan)

    def _name_and_plan(self, source: str) -> tuple[str, Plan]:
        name, digest = os.path.basename(source), self.checksums.get(source)
        was_named = source in self.request.inputs
        if digest or names.is_escaped(name) or not (was_named or names.has_suffix(name)):
            return names.uncopied(name), Plan(False, digest)
        head = sources.head(source, origin.HEAD_BYTES)
        if found := origin_of(head):
            return (name if self.request.named_output else names.uncoded(name, found)), Plan(True)
        if not head.startswith(file.MAGIC) and (sniff(head) or not names.has_suffix(name)):
            return name, Plan(False)
        if was_named:
            return os.path.splitext(name)[0] + self.default_suffix(source), Plan(True)
        file.read(sources.read(source), max_pixels=2**63)  # a coded file that is damaged must not pass for a copy
        return name, Plan(False)


def _restore_one(
    restore: Callable[..., Restored], force: bool, derived: bool, task: Task, threads: int
) -> dict[str, Any]:
    assert task.target is not None
    status = None if is_stream(task.source) else os.stat(task.source)
    write = partial(write_output, task.target, force=force, source=status, same_mode=True)
    chunks = sources.chunks_of(task.source)
    head = next(chunks, b"")
    if derived:
        make_folder_for(task.target)
    if not (head.startswith(file.MAGIC) if task.detail.unpack is None else task.detail.unpack):
        write(hashed := Hashed(chain([head], chunks), task.detail.digest))
        return {"copied": True, "input_bytes": hashed.size, "output_bytes": hashed.size, "notes": []}
    data = b"".join([head, *chunks])
    restored = restore(data, threads=threads)
    write(restored.data)
    facts = {"format": restored.format, "input_bytes": len(data), "output_bytes": len(restored.data)}
    remark = {} if restored.format == "jpeg" or restored.notes else {"remark": MAY_DIFFER}
    return facts | remark | {"notes": restored.notes}

"""`nrq encode --archive`: each file is coded where that is proved to lose nothing, and is otherwise copied."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from nrq.cli import sources
from nrq.cli.archive import names
from nrq.cli.archive.checksums import Checksums, Hashed, hash_file
from nrq.cli.archive.mirror import Mirror
from nrq.cli.batch import Outcome, Task
from nrq.cli.conversion import Request, Run, existing, make_folder_for
from nrq.cli.outputs import OutputError, is_stream, write_output
from nrq.codec.archiving import BetterCopiedError, pack
from nrq.codec.options import EncodeOptions
from nrq.codec.restoring import origin_of
from nrq.container import atomic, file, origin
from nrq.errors import PictureError
from nrq.imaging.reading import sniff

MAY_DIFFER = "pictures other than JPEGs keep every sample and all metadata, but their bytes may differ"


class Names(NamedTuple):
    """In the folder of a task's target."""

    coded: str | None  # None if it would be too long
    copied: str | None  # None if the file is to stay where it is
    outdated: tuple[str, ...]  # earlier outputs, which -f replaces


def archive_all(request: Request, options: EncodeOptions, max_pixels: int | None) -> int:
    run = Run("archived", request, [names.SUFFIX])
    mirror, checksums = Mirror(request, names.copied), Checksums()
    with mirror.folders() as failures:
        tasks = mirror.tasks([*failures, *mirror.found], partial(_plan, request, mirror, checksums))
        try:
            for task, outcome in run.outcomes(_Packer(options, max_pixels, request.force), tasks):
                if task.target and outcome.status in ("done", "existing") and not request.named_output:
                    _record(task, outcome, checksums, mirror.in_place)
        except BaseException:
            with suppress(OutputError):  # resuming adds what is missing
                checksums.save()
            raise
        try:
            checksums.save()
        except OutputError as error:
            run.fail(request.inputs[0], f"{error}; --skip-existing will add the hashes")
    return run.finish()


def _plan(request: Request, mirror: Mirror, checksums: Checksums, source: str) -> Task:
    if target := request.named_output:
        if request.skip_existing and os.path.isfile(target):
            return existing(source, target)
        mirror.guard.check_named(target)
        return Task(source, target)
    name, beside = os.path.basename(source), partial(os.path.join, mirror.folder_for(source))
    coded = names.coded(name) if len(os.fsencode(names.coded(name))) <= names.MAX_NAME_BYTES else None
    copied = names.copied(name, names.has_suffix(name) and _looks_coded(sources.head(source, origin.HEAD_BYTES)))
    forms = [coded] if mirror.in_place else [coded, copied, names.copied(name), names.copied(name, looks_coded=True)]
    earlier = [form for form in dict.fromkeys(forms) if form and os.path.lexists(beside(form))]
    # The name of the copy stands for all the forms, until the worker has chosen one.
    task = Task(source, beside(coded if mirror.in_place and coded else copied))
    if request.skip_existing and (found := [form for form in earlier if os.path.isfile(beside(form))]):
        return existing(source, beside(found[0]))._replace(detail=Names(coded, copied, ()))
    for form in earlier:
        mirror.guard.check(beside(form))
    outdated = tuple(form for form in earlier if form == coded or checksums.get(beside(form)))
    if mirror.in_place:
        return task._replace(detail=Names(coded, None, ()))
    return task._replace(detail=Names(coded, copied, outdated))


def _looks_coded(head: bytes) -> bool:
    return not head.startswith(file.MAGIC) or origin_of(head) is not None


def _record(task: Task, outcome: Outcome, checksums: Checksums, in_place: bool) -> None:
    assert task.target is not None
    folder, name = os.path.split(task.target)
    for outdated in task.detail.outdated:
        checksums.record(os.path.join(folder, outdated), None)
    if "sha256" in outcome.facts:
        checksums.record(task.target, outcome.facts["sha256"])
    elif name != task.detail.coded and not in_place and not checksums.get(task.target):
        with suppress(OSError):  # a run that was killed left the copy unlisted
            checksums.record(task.target, hash_file(task.target).digest)


@dataclass(frozen=True)
class _Packer:
    options: EncodeOptions
    max_pixels: int | None
    force: bool

    def __call__(self, task: Task, threads: int) -> dict[str, Any] | Outcome:
        chunks = sources.chunks_of(task.source)
        head = next(chunks, b"")
        content: bytes | Path = Path(task.source)
        if is_stream(task.source):  # it can be read but once, and only a picture is held whole
            content = head = b"".join([head, *chunks]) if sniff(head) else head
        status = None if isinstance(content, bytes) else content.stat()
        try:
            if task.detail and not task.detail.coded:
                raise BetterCopiedError("has too long a name")
            options = replace(self.options, threads=threads)
            encoded = pack(content, task.source, options, self.max_pixels)
        except BetterCopiedError as why:
            return self._copy(task, head, chain([head], chunks), status, str(why))
        facts = encoded.facts(status.st_size if status else len(head)) | {"output_bytes": len(encoded.data)}
        facts |= self._write(task, task.detail and task.detail.coded, encoded.data, status)
        return facts if sniff(head) == "jpeg" else facts | {"remark": MAY_DIFFER}

    def _copy(
        self, task: Task, head: bytes, chunks: Iterable[bytes], status: os.stat_result | None, why: str
    ) -> dict[str, Any] | Outcome:
        if task.detail and not task.detail.copied:
            return Outcome("skipped", "best left as it is", {"copied_because": why})
        if not task.detail and task.target != os.devnull:
            passes_for_coded = names.has_suffix(task.target or "") and not sniff(head)
            if passes_for_coded or head.startswith(file.MAGIC):
                raise PictureError(f"{why}, and its copy would pass for a coded file: let -o name a folder")
        hashed = Hashed(chunks)
        facts = self._write(task, task.detail and task.detail.copied, hashed, status)
        sizes = {"input_bytes": hashed.size, "output_bytes": hashed.size}
        return facts | sizes | {"copied": True, "copied_because": why, "sha256": hashed.digest}

    def _write(
        self, task: Task, name: str | None, data: bytes | Hashed, status: os.stat_result | None
    ) -> dict[str, Any]:
        assert task.target is not None
        if name is None:
            write_output(task.target, data, force=self.force, source=status, same_mode=True)
            return {"notes": []}
        target = Path(task.target).with_name(name)
        make_folder_for(str(target))
        write_output(str(target), data, force=self.force, source=status, same_mode=True)
        for outdated in set(task.detail.outdated) - {name}:
            atomic.remove(target.with_name(outdated))
        followed = ["is a link, and will come back as the file that it leads to"] * os.path.islink(task.source)
        return {"output_name": name, "notes": followed}

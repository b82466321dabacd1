"""Where a batch's outputs go. Names follow from the inputs alone, so a resumed run picks the same ones."""

import os
import unicodedata
from collections import Counter
from collections.abc import Sequence

import click

from nrq.cli.sources import absolute, is_folder


def output_stems(names: Sequence[str], files: Sequence[str], output_folder: str | None, suffix: str) -> list[str]:
    """Each file's output without its suffix: beside it, or in a mirror of the lowest folder that holds all `names`.

    a.png gives `a`, unless a.jpg wants that too, or `a` with `suffix` is an input: then both keep their whole names.
    """
    located = [absolute(file) for file in files]
    whole, in_place = list(files), True
    if output_folder is not None:
        root = common_folder(names)
        in_place = os.path.normcase(absolute(output_folder)) == os.path.normcase(root)
        whole = [os.path.join(output_folder, file[len(root) :].lstrip(os.sep)) for file in located]
    inputs = {folded(file)[: -len(suffix)] for file in located if folded(file).endswith(suffix)}
    cuts = [len(os.path.splitext(file)[1]) for file in files]
    while True:
        keys = [folded(file[: len(file) - cut]) for file, cut in zip(located, cuts, strict=True)]
        claims = Counter(keys)
        claims.update(inputs if in_place else ())
        disputed = [index for index, key in enumerate(keys) if claims[key] > 1 and cuts[index]]
        if not disputed:
            return [name[: len(name) - cut] for name, cut in zip(whole, cuts, strict=True)]
        for index in disputed:
            cuts[index] = 0


def common_folder(names: Sequence[str]) -> str:
    """As the first name spells it: on Windows, the others may have other capitals."""
    try:
        return os.path.commonpath([_folder_of(name) for name in names])
    except ValueError:
        raise click.UsageError("the inputs lie on several drives; give those of one at a time") from None


def folded(name: str) -> str:
    """The same for names that a disk may not tell apart: by their capitals, or by how an accent is composed."""
    return unicodedata.normalize("NFC", name).casefold()


def _folder_of(name: str) -> str:
    return absolute(name) if is_folder(name) else os.path.dirname(absolute(name))

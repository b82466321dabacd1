"""Where a batch's outputs go. Names follow from the inputs alone, so a resumed run picks the same ones."""

import os
from collections import Counter
from collections.abc import Sequence

from nrq.cli.sources import absolute, is_folder


def output_stems(names: Sequence[str], files: Sequence[str], output_folder: str | None, suffix: str) -> list[str]:
    """Each file's output without its suffix: beside it, or in a mirror of the lowest folder that holds all `names`.

    a.png gives `a`, unless a.jpg wants that too, or `a` with `suffix` is an input: then both keep their whole names.
    """
    located = [absolute(file) for file in files]
    whole = list(files)
    if output_folder is not None:
        root = common_folder(names)
        whole = [os.path.join(output_folder, file.removeprefix(root).lstrip(os.sep)) for file in located]
    inputs = {_key(file)[: -len(suffix)] for file in located if _key(file).endswith(suffix)}
    cuts = [len(os.path.splitext(file)[1]) for file in files]
    while True:
        keys = [_key(file[: len(file) - cut]) for file, cut in zip(located, cuts, strict=True)]
        claims = Counter(keys)
        claims.update(inputs if output_folder is None or absolute(output_folder) == root else ())
        disputed = [index for index, key in enumerate(keys) if claims[key] > 1 and cuts[index]]
        if not disputed:
            return [name[: len(name) - cut] for name, cut in zip(whole, cuts, strict=True)]
        for index in disputed:
            cuts[index] = 0


def common_folder(names: Sequence[str]) -> str:
    return os.path.commonpath([_folder_of(name) for name in names])


def _folder_of(name: str) -> str:
    return absolute(name) if is_folder(name) else os.path.dirname(absolute(name))


def _key(name: str) -> str:
    return name.casefold()  # the output's file system may not tell A from a

"""What one run of the benchmark was asked for, and the page and data that it leaves."""

import json
import math
import platform
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click

import nrq
from nrq.imaging.arrays import preview
from nrq.imaging.picture import Frame
from nrq.imaging.reading import read_picture
from nrq.imaging.rivals import Pixels
from nrq.native.library import uses_avx2
from scripts.bench.contenders import expanded


@dataclass(frozen=True)
class Run:
    files: Sequence[Path]
    out: Path
    cache: Path
    codecs: Sequence[str]
    metrics: Sequence[str]
    anchors: Sequence[str]
    repeats: int
    memory: bool
    bpp: Sequence[float]
    crop: tuple[int, int, int, int] | None
    megapixels: Sequence[float]
    parts: Sequence[str]
    training_files: Sequence[Path] | None = None

    def codecs_or(self, *default: str) -> list[str]:
        return list(dict.fromkeys(expanded(self.codecs or default)))

    def parts_among(self, known: Collection[str]) -> list[str]:
        if strangers := [part for part in self.parts if part not in known]:
            raise click.UsageError(f"this mode has no part {strangers[0]}, only {', '.join(known)}")
        return list(self.parts or known)

    def pictures(self, form: Callable[[Frame], Pixels] = preview) -> Iterator[tuple[str, Pixels]]:
        """The first frame of each file, one at a time."""
        for path in self.files:
            click.echo(path.name, err=True)
            yield path.name, form(read_picture(path).frames[0])

    def report(self, mode: str, sections: Iterable[str], data: Mapping[str, Any]) -> None:
        """Writes MODE.md and MODE.json, and prints the page."""
        setting = {"nrq": nrq.__version__, **{name: version(name) for name in ("pillow", "imagecodecs")}}
        setting["machine"] = f"{platform.machine()}, {'AVX2' if uses_avx2() else 'portable'} kernels"
        footer = f"Pictures: {len(self.files)}; " + "; ".join(f"{key} {value}" for key, value in setting.items())
        page = "\n\n".join([*sections, footer]) + "\n"
        (self.out / f"{mode}.md").write_text(page, "utf-8")
        valid = json.loads(json.dumps({"setting": setting, **data}), parse_constant=lambda _: None)
        (self.out / f"{mode}.json").write_text(json.dumps(valid, indent=1), "utf-8")
        click.echo(page)


def table(title: str, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Markdown that also lines up in a terminal."""
    cells = [[_escaped(cell) for cell in row] for row in (heads, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = (" | ".join(map(str.ljust, row, widths)) for row in cells)
    return f"{title}\n\n" + "\n".join(f"| {line} |" for line in lines)


def number(value: float, layout: str, unit: str = "") -> str:
    return format(value, layout) + unit if math.isfinite(value) else "n/a"


def _escaped(text: str) -> str:
    return "".join("?" if not letter.isprintable() else "\\" * (letter in "\\|<[*`") + letter for letter in text)

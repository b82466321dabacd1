import time
from importlib import import_module
from pathlib import Path

import click

from nrq.errors import NrqError
from scripts.papers.page import PAPERS, updated
from scripts.papers.report import CROPS, FIGURES, PAGE


@click.command()
@click.argument("corpus", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--only", multiple=True, type=click.Choice(PAPERS), help="Redo just this paper's section. Repeatable.")
@click.option(
    "--cache",
    type=click.Path(file_okay=False, path_type=Path),
    default=CROPS / "cache",
    help="Where trained codebooks are kept between runs. Empty it to train afresh.",
)
def main(corpus: Path, only: tuple[str, ...], cache: Path) -> None:
    """Reproduce the papers' results on CORPUS and write docs/papers.md, which gives the layout of CORPUS."""
    for folder in (FIGURES, CROPS, cache):
        folder.mkdir(parents=True, exist_ok=True)
    for name in only or PAPERS:
        start = time.process_time()
        try:
            section = import_module(f"scripts.papers.{name}").reproduce(corpus, FIGURES, cache)
        except (NrqError, OSError) as error:
            raise click.ClickException(f"{name}: {error}") from error
        page = PAGE.read_text("utf-8") if PAGE.exists() else ""
        PAGE.write_text(updated(page, {name: section}), "utf-8")
        click.echo(f"{name}: {time.process_time() - start:.0f} s of CPU", err=True)


if __name__ == "__main__":
    main()

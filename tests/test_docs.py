"""The examples in README.md and docs/ run as they are written.

Each page gets a scratch folder holding `photo.png` (512x512, RGB) and `photos/` (`a.png`, `b.png`, `c.png`, `d.jpg` and
`trip/e.png`, each 64x64). There its shell blocks run in order as one script, and then its Python blocks as another.

- Blocks fenced as `sh`, `bash`, `shell` or `python` run whole. Of a `console` block, the lines after `$ ` run, and the
  output shown is not compared. Any other block, such as `text`, is only read.
- A `python` block that opens with `>>>` is left to doctest, which test_api.py runs on docs/api.md alone.
- Lines that need the checkout (`make`, `pip`, `git`, `source`, `python -m scripts...`) are passed over.
- A block that follows a line `<!-- not run: why -->` is left out.
- Every command must succeed, so a page cannot write the same file twice without `-f`.
"""

import shlex
import sys
from pathlib import Path

import pytest

from scripts.examples import ExampleError, examples, run_page

ROOT = Path(__file__).parents[1]
PAGES = [page for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))] if any(examples(page))]


@pytest.fixture
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    python = f"#!/bin/sh\nPYTHONPATH={shlex.quote(str(ROOT))} exec {shlex.quote(sys.executable)}"
    for name, script in (("python", f'{python} "$@"\n'), ("nrq", f'{python} -m nrq "$@"\n')):
        (folder / name).write_text(script)
        (folder / name).chmod(0o755)
    return folder


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_run(page, tmp_path, programs):
    run_page(page, tmp_path, programs)


@pytest.mark.parametrize("block", ["sh\nnrq info absent.nrq | cat\ntrue", "console\n$ false\nfine", "python\n1 / 0"])
def test_a_broken_example_is_noticed(block, tmp_path, programs):
    page = tmp_path / "page.md"
    page.write_text(f"```{block}\n```\n")
    with pytest.raises(ExampleError):
        run_page(page, tmp_path, programs)

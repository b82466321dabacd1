"""Runs the examples of a Markdown page. tests/test_docs.py states the convention."""

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from PIL import Image
from skimage import data

BLOCK = re.compile(r"^(<!-- not run.*-->\n+)?```(\w*)\n((?:.*\n)*?)```$", re.MULTILINE)
NEEDS_THE_CHECKOUT = re.compile(r"(\w+=\S+ )*(make|pip|git|cd nrq|\. |source |\.ci/|python3? -m (scripts|fuzz|pytest))")
CROP_SIDE = 64
SECONDS_ALLOWED = 600


class ExampleError(Exception):
    pass


def examples(page: Path) -> Iterator[tuple[str, str]]:
    """("shell" or "python", code) for each block that is to be run."""
    for left_out, language, body in BLOCK.findall(page.read_text("utf-8")):
        lines = body.replace("\\\n", " ").splitlines()
        if language == "console":
            lines = [line.removeprefix("$ ") for line in lines if line.startswith("$ ")]
        commands = [line for line in lines if not NEEDS_THE_CHECKOUT.match(line)]
        if language == "python" and not (left_out or body.startswith(">>>")):
            yield "python", body
        elif language in ("sh", "bash", "shell", "console") and commands and not left_out:
            yield "shell", "\n".join(commands)


def furnish(folder: Path) -> None:
    """photo.png, and photos/ with five small pictures, one of them in a subfolder."""
    photo = Image.fromarray(data.astronaut())  # type: ignore[no-untyped-call]
    photo.save(folder / "photo.png", compress_level=1)
    (folder / "photos/trip").mkdir(parents=True)
    for index, name in enumerate(["a.png", "b.png", "c.png", "d.jpg", "trip/e.png"], 1):
        left = index * CROP_SIDE
        photo.crop((left, 100, left + CROP_SIDE, 100 + CROP_SIDE)).save(folder / "photos" / name)


def run_page(page: Path, folder: Path, programs: Path) -> None:
    """Runs the examples in the empty `folder`, with the `nrq` and `python` that are in `programs`."""
    furnish(folder)
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    found = list(examples(page))
    shell = "\n".join(code for kind, code in found if kind == "shell")
    python = "\n".join(code for kind, code in found if kind == "python")
    for command in (["bash", "-euxo", "pipefail", "-c", shell], ["python", "-c", python]):
        result = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            errors="replace",
            timeout=SECONDS_ALLOWED,
        )
        if result.returncode:
            raise ExampleError(f"an example of {page.name} failed:\n{result.stderr[-2000:]}")

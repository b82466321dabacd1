"""Tries a release of the last commit as users will get it. It needs a package index, and compiles many times."""

import os
import re
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from collections.abc import Iterator
from pathlib import Path

import click

from scripts.examples import ExampleError, run_page
from scripts.kernels import ROOT, run

STEPS = ("wheel", "sdist", "git", "library", "no-compiler", "platforms", "lowest")
TOOL_EXTRAS = ("dev", "train", "web", "wheels")  # the first has no lowest versions, and `make test` needs no other


def installed(environment: Path, *requirements: str | Path) -> Path:
    """Makes an empty environment, installs into it, and returns its folder of programs."""
    run(sys.executable, "-m", "venv", environment, folder=environment.parent)
    run(environment / "bin/python", "-m", "pip", "install", *requirements, folder=environment.parent)
    return environment / "bin"


def check_contents(clone: Path, wheel: Path, sdist: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        in_wheel = {re.sub(r".*\.dist-info/licenses/", "", name) for name in archive.namelist()}
    with tarfile.open(sdist) as tar:
        in_sdist = {name.partition("/")[2] for name in tar.getnames()}
    wanted = {"LICENSE", "CREDITS.md", "nrq/py.typed"}
    wanted |= {str(path.relative_to(clone)) for kind in ("*.py", "*.nrqc") for path in (clone / "nrq").rglob(kind)}
    if missing := wanted - (in_wheel & in_sdist):
        raise click.ClickException(f"the wheel or the sdist lacks {', '.join(sorted(missing))}")
    tracked = {name for name in run("git", "ls-files", "-z", folder=clone).split("\0") if name}
    if missing := {name for name in tracked - in_sdist if not name.startswith((".ci/", ".git"))}:
        raise click.ClickException(f"MANIFEST.in leaves out {', '.join(sorted(missing))}")
    if "-py3-none-" not in wheel.name:
        raise click.ClickException(f"{wheel.name} is tagged for one version of Python")


def check_install(scratch: Path, name: str, requirement: str | Path) -> None:
    programs = installed(scratch / name, requirement)
    folder = scratch / f"{name}-examples"
    folder.mkdir()
    run_page(scratch / "clone/README.md", folder, programs)
    run(programs / "nrq", "train-codebook", "--help", folder=folder)  # imports every method
    run(programs / "nrq", "encode", "photo.png", "-o", "release.nrq", folder=folder)
    run(programs / "nrq", "info", "release.nrq", "--verify", folder=folder)


def check_library(scratch: Path, sdist: Path) -> None:
    """libnrq builds from the sdist, installs, and decodes with its built-in codebook."""
    folder = scratch / "library"
    folder.mkdir()
    run("tar", "-xf", sdist, "--strip-components=1", folder=folder)
    run("make", "install-lib", f"PREFIX={folder / 'prefix'}", folder=folder)
    run(folder / "prefix/bin/nrqdec", "formats/golden/mixture-rgb.nrq", "picture.pam", folder=folder)


def check_without_compiler(scratch: Path, sdist: Path) -> None:
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-cache-dir", str(sdist)]
    result = subprocess.run(command, cwd=scratch, env=os.environ | {"CC": "absent-cc"}, capture_output=True, text=True)
    if not all(words in result.stdout + result.stderr for words in ("nrq needs a C compiler", "make wheels")):
        raise click.ClickException(f"without a compiler, the install did not say so:\n{result.stderr[-3000:]}")


def lowest_versions(clone: Path) -> Iterator[str]:
    project = tomllib.loads((clone / "pyproject.toml").read_text("utf-8"))["project"]
    extras = (group for name, group in project["optional-dependencies"].items() if name not in TOOL_EXTRAS)
    for group in (project["dependencies"], *extras):
        for requirement in group:
            if ">=" not in requirement:
                raise click.ClickException(f"{requirement} declares no lowest version")
            yield requirement.replace(">=", "==")


def check_lowest(scratch: Path) -> None:
    clone = scratch / "clone"
    programs = installed(scratch / "lowest", "-e", f"{clone}[dev]", *lowest_versions(clone))
    run(programs / "python", "-m", "pytest", "-q", "-n", "auto", "--tb=short", folder=clone)


@click.command(help=__doc__)
@click.option("--only", multiple=True, type=click.Choice(STEPS), help="Just this step. Repeatable.")
def main(only: tuple[str, ...]) -> None:
    os.environ.pop("PYTHONPATH", None)  # nothing may come from the checkout
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        clone = scratch / "clone"
        run("git", "clone", ROOT, clone, folder=scratch)
        run(sys.executable, "-m", "build", "--outdir", scratch, clone, folder=scratch)  # the wheel, from the sdist
        [wheel], [sdist] = scratch.glob("*.whl"), scratch.glob("*.tar.gz")
        check_contents(clone, wheel, sdist)
        click.echo(f"built {wheel.name} ({wheel.stat().st_size:,} bytes) and {sdist.name}")
        requirements: dict[str, str | Path] = {"wheel": wheel, "sdist": sdist, "git": f"git+{clone.as_uri()}"}
        for step in only or STEPS:
            if step == "lowest":
                check_lowest(scratch)
            elif step == "platforms":
                click.echo(run("make", "check-wheels", "VENV=.venv", folder=clone), nl=False)
            elif step == "library":
                check_library(scratch, sdist)
            elif step == "no-compiler":
                check_without_compiler(scratch, sdist)
            else:
                check_install(scratch, step, requirements[step])
            click.echo(f"{step}: passed")


if __name__ == "__main__":
    try:
        main()
    except ExampleError as error:
        sys.exit(str(error))

"""Installs each wheel into an empty environment, from wheels alone, and runs tests/wheels/installed.py there."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple

import click

from scripts.kernels import ROOT, make_library, require, run
from scripts.wheels.targets import WORK, Target, targets_argument

TRIAL = ROOT / "tests" / "wheels" / "installed.py"
FOREIGN_PYTHON = "3.12"
AARCH64_LIBC = Path("/usr/aarch64-linux-gnu")
# No installers' windows and no debugger. Wine's C runtime lacks functions that NumPy calls, so Python's goes first.
WINE_DLLS = "mscoree,mshtml,winedbg.exe=;ucrtbase=n,b"
MINGW = "x86_64-w64-mingw32"
PIP_INSTALL = ("install", "--quiet", "--no-compile", "--only-binary=:all:")


class Installation(NamedTuple):
    python: list[str | Path]
    nrq: list[str | Path]  # as that Python must start it
    variables: dict[str, str]


def as_on(target: Target) -> list[str]:
    """The options that make pip choose wheels for another platform."""
    return [f"--python-version={FOREIGN_PYTHON}", *(f"--platform={name}" for name in target.pip_platforms)]


def dependencies(target: Target) -> Path:
    """A folder with the wheel of each, for the oldest system that docs/install.md names."""
    folder = WORK / target.name / "dependencies"
    # pip reads markers for the machine that it runs on, so it would miss what tqdm needs on Windows.
    wanted = [str(target.wheel()), *(["colorama"] if target.system == "windows" else [])]
    run(sys.executable, "-m", "pip", "download", "--only-binary=:all:", *as_on(target), "--dest", folder, *wanted)
    (folder / target.wheel().name).unlink()
    return folder


def foreign_python(subdir: str) -> Path:
    """The folder of conda-forge's build for another platform, which is kept between runs."""
    folder = WORK / f"python-{subdir}"
    if not folder.exists():
        require("micromamba", "it fetches a Python for each platform; see docs/install.md")
        partial = folder.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        create = ("micromamba", "create", "--yes", "--prefix", partial, "--platform", subdir)
        packages = ("--override-channels", "--channel", "conda-forge", f"python={FOREIGN_PYTHON}")
        run(*create, *packages, environment=os.environ | {"CONDA_OVERRIDE_GLIBC": "2.28"})
        if subdir == "win-64":
            shutil.rmtree(partial / "lib", ignore_errors=True)  # pip, put where Linux has it; to Wine it hides Lib
            (partial / "DLLs" / "_wmi.pyd").unlink()  # it crashes Wine 8, and Python can do without
        partial.rename(folder)
    return folder


@contextmanager
def native(target: Target, scratch: Path) -> Iterator[Installation]:
    programs = scratch / "venv" / "bin"
    variables = {"PATH": str(programs)}  # so there is no compiler
    run(sys.executable, "-m", "venv", "--without-pip", programs.parent)
    pip = (sys.executable, "-m", "pip", "--python", programs / "python")
    run(*pip, *PIP_INSTALL, target.wheel(), environment=os.environ | variables)
    yield Installation([programs / "python"], [programs / "nrq"], variables)


@contextmanager
def under_qemu(target: Target, scratch: Path) -> Iterator[Installation]:
    if not ((qemu := shutil.which("qemu-aarch64")) and AARCH64_LIBC.exists()):
        raise click.ClickException("this needs Debian's qemu-user and libc6-arm64-cross")
    home = foreign_python("linux-aarch64")
    # qemu 7's default processor has SME, on which NumPy's matrix products come out wrong.
    python: list[str | Path] = [qemu, "-cpu", "neoverse-n1", "-L", AARCH64_LIBC, home / "bin" / "python"]
    where = ("--no-index", "--find-links", dependencies(target), "--target", scratch / "site")
    # pip would hold the wheels, which are chosen already, to the Python that runs it.
    run(sys.executable, "-m", "pip", *PIP_INSTALL, "--ignore-requires-python", *as_on(target), *where, target.wheel())
    variables = {"PATH": "", "PYTHONPATH": str(scratch / "site"), "LD_LIBRARY_PATH": str(home / "lib")}
    yield Installation(python, [*python, "-m", "nrq"], variables)


@contextmanager
def wine(scratch: Path) -> Iterator[dict[str, str]]:
    """The variables for a Wine prefix of our own, whose server lasts as long as the block."""
    require("wine", "Debian's package has that name")
    prefix = scratch / "wine"  # not in the checkout, as it holds a link to / that setuptools would follow
    variables = {"WINEPREFIX": str(prefix), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": WINE_DLLS}
    environment = os.environ | variables
    prefix.mkdir(parents=True, exist_ok=True)
    # Wine's services stay behind, and would hold the pipes of whichever command started them.
    null = subprocess.DEVNULL
    try:
        for command in ("wineserver --persistent", "wine winecfg /v win10"):
            subprocess.run(command.split(), env=environment, stdin=null, stdout=null, stderr=null)
        yield variables
    finally:
        subprocess.run(["wineserver", "--kill"], env=environment)


@contextmanager
def under_wine(target: Target, scratch: Path) -> Iterator[Installation]:
    """Here Windows' own pip installs, so that its markers and nrq.exe are tried too. So is mingw's build of libnrq."""
    home, programs = foreign_python("win-64"), scratch / "venv" / "Scripts"
    [pip] = home.glob("Lib/ensurepip/_bundled/pip-*.whl")
    require(f"{MINGW}-gcc", "Debian has it in gcc-mingw-w64-x86-64")
    make_library(WORK / "lib-windows", f"CC={MINGW}-gcc", f"AR={MINGW}-ar")
    with wine(scratch) as variables:
        variables["NRQDEC"] = f"Z:{WORK / 'lib-windows' / 'nrqdec.exe'}"
        environment = os.environ | variables
        run("wine", home / "python.exe", "-m", "venv", "--without-pip", f"Z:{programs.parent}", environment=environment)
        wheels = ("--isolated", "--no-index", "--find-links", f"Z:{dependencies(target)}", f"Z:{target.wheel()}")
        run("wine", programs / "python.exe", f"Z:{pip}/pip", *PIP_INSTALL, *wheels, environment=environment)
        yield Installation(["wine", programs / "python.exe"], [f"Z:{programs / 'nrq.exe'}"], variables)


def installer(target: Target) -> Callable[[Target, Path], AbstractContextManager[Installation]] | None:
    if target.name == f"{sys.platform}-{platform.machine()}":
        return native
    return {"linux-aarch64": under_qemu, "windows-x86_64": under_wine}.get(target.name)


def relayed(command: list[str | Path], folder: str, environment: dict[str, str]) -> int:
    """Its exit status. Its output goes through a pipe: under Wine, Python cannot start with a plain file there."""
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        for line in process.stdout or ():
            click.echo(line, nl=False)
    return process.returncode


@click.command(help=__doc__)
@targets_argument
def main(targets: list[Target]) -> None:
    os.environ.pop("PYTHONPATH", None)  # nothing may come from the checkout
    for target in targets:
        if not (install := installer(target)):
            dependencies(target)
            click.echo(f"{target.name}: every dependency has a wheel; it cannot be run here")
            continue
        click.echo(f"{target.name}:")
        with tempfile.TemporaryDirectory() as scratch, install(target, Path(scratch)) as installed:
            command = [*installed.python, TRIAL, *installed.nrq]
            if relayed(command, scratch, os.environ | installed.variables):
                raise click.ClickException(f"{target.wheel().name} failed")


if __name__ == "__main__":
    main()

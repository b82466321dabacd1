"""The platforms that get a wheel, and the library of each."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import click

from scripts.kernels import ROOT, build_kernels

WHEELS = ROOT / "out" / "wheels"
WORK = ROOT / "out" / "wheel-work"


class Target(NamedTuple):
    name: str
    triple: str  # zig's, with the oldest system that the library loads on
    tag: str
    pip_platforms: tuple[str, ...]  # of the oldest system on which every dependency has a wheel
    library: str = "_kernels.so"  # a suffix that Python's importer finds there, of whatever version

    @property
    def system(self) -> str:
        return self.name.partition("-")[0]

    @property
    def wheel_pattern(self) -> str:
        return f"nrq-*-py3-none-{self.tag}.whl"

    def wheel(self) -> Path:
        for path in WHEELS.glob(self.wheel_pattern):
            return path
        raise click.ClickException(f"{self.name} has no wheel yet: run `make wheels`")


def _linux(processor: str) -> Target:
    tag = f"manylinux_2_17_{processor}"
    accepted = (f"manylinux2014_{processor}", *(f"manylinux_2_{minor}_{processor}" for minor in range(17, 29)))
    return Target(f"linux-{processor}", f"{processor}-linux-gnu.2.17", tag, accepted)


TARGETS = {
    target.name: target
    for target in (
        _linux("x86_64"),
        _linux("aarch64"),
        Target("windows-x86_64", "x86_64-windows-gnu", "win_amd64", ("win_amd64",), "_kernels.pyd"),
        Target("macos-arm64", "aarch64-macos.11.0", "macosx_11_0_arm64", ("macosx_12_0_arm64",)),
        Target("macos-x86_64", "x86_64-macos.11.0", "macosx_11_0_x86_64", ("macosx_12_0_x86_64",)),
    )
}

targets_argument = click.argument(
    "targets",
    nargs=-1,
    type=click.Choice(list(TARGETS)),
    metavar="[TARGET]...",
    callback=lambda _ctx, _param, names: [TARGETS[name] for name in names or TARGETS],
)


def require_modules(*names: str) -> None:
    if missing := [name for name in names if not find_spec(name)]:
        raise click.ClickException(f"this needs {', '.join(missing)}: pip install -e '.[wheels]'")


def build_library(target: Target) -> Path:
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", target.triple]
    # Or the library's own name, which macOS keeps inside it, would be its path on this machine.
    own_name = [f"-Wl,-install_name,@rpath/{target.library}"] if target.system == "macos" else []
    return build_kernels(compiler, WORK / target.name / target.library, ["-DNDEBUG"], ["-s", *own_name])

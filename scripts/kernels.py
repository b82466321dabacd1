"""Builds the C kernels outside the package, with another compiler or further flags."""

import ast
import os
import shutil
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

ROOT = Path(__file__).parents[1]
NATIVE = ROOT / "nrq" / "native"


def release_flags() -> list[str]:
    """Those of setup.py, which cannot be imported without running it."""
    statements = ast.parse((ROOT / "setup.py").read_text()).body
    assignments = {ast.unparse(node.targets[0]): node.value for node in statements if isinstance(node, ast.Assign)}
    return list(ast.literal_eval(assignments["FLAGS"]))


def require(program: str) -> None:
    if not shutil.which(program):
        raise click.ClickException(f"{program} is not installed; .ci/run lists the Debian packages")


def build(compiler: str, sources: Sequence[Path], output: Path, flags: Sequence[str], link: Sequence[str]) -> Path:
    """Compiles and links `sources`. Objects are kept beside `output`, and made again when they are out of date."""
    require(compiler)
    output.parent.mkdir(parents=True, exist_ok=True)
    command = [compiler, *release_flags(), *flags, f"-I{NATIVE}"]
    recipe = output.with_suffix(".flags")
    if not recipe.exists() or recipe.read_text() != str(command):
        recipe.write_text(str(command))

    def compiled(source: Path) -> Path:
        target = output.with_name("-".join(source.relative_to(ROOT).parts) + ".o")
        inputs = [source, recipe, *NATIVE.glob("*.h"), *source.parent.glob("*.h")]
        if not target.exists() or target.stat().st_mtime <= max(path.stat().st_mtime for path in inputs):
            _run(*command, "-c", source, "-o", target)
        return target

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        _run(compiler, *pool.map(compiled, sources), *link, "-lm", "-o", output)
    return output


def _run(*command: str | Path) -> None:
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise click.ClickException(f"{command[0]} failed:\n{result.stderr[-4000:]}")

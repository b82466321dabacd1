"""Butteraugli, a perceptual distance that nrq was not tuned for, by libjxl's own program."""

import math
import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from PIL import Image

from nrq.imaging.rivals import Pixels

PROGRAM = "butteraugli_main"
MISSING = f"Butteraugli needs {PROGRAM} on the PATH (in Debian, the package libjxl-devtools)"
NORM = 3  # over the map of distances; its maximum would follow a single block
SMALLEST_SIDE = 8


def is_installed() -> bool:
    return shutil.which(PROGRAM) is not None


def decibels(original: Pixels, other: Pixels) -> float:
    """Of two 8-bit sRGB or grey pictures: -20 log10 of the distance, to rise with quality. NaN if too small."""
    if min(original.shape[:2]) < SMALLEST_SIDE:
        return math.nan
    with TemporaryDirectory() as folder:
        paths = Path(folder, "original.ppm"), Path(folder, "other.ppm")
        for pixels, path in zip((original, other), paths, strict=True):
            Image.fromarray(pixels).convert("RGB").save(path)
        result = subprocess.run([PROGRAM, *paths, "--pnorm", str(NORM)], capture_output=True, text=True, check=False)
    found = re.search(rf"^{NORM}-norm: (\d+\.\d+)$", result.stdout, re.MULTILINE)
    if result.returncode or not found:
        raise click.ClickException(f"{PROGRAM} gave no distance: {result.stderr.strip()!r}")
    distance = float(found[1])
    return -20 * math.log10(distance) if distance else math.inf

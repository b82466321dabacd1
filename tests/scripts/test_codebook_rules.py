import re
import shutil
import subprocess
from pathlib import Path

import pytest

from nrq.codebooks.lookup import builtin_stems


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_every_codebook_is_trained_into_out():
    command = ["make", "--dry-run", "codebooks", "VENV=", "CORPUS=corpus"]
    recipes = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=True).stdout
    assert set(re.findall(r" -o (\S+)", recipes)) == {f"out/codebooks/{stem}.nrqc" for stem in builtin_stems().values()}

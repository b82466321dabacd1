"""ExifTool and ImageMagick, which share no code with nrq. A test that needs one is skipped where it is absent."""

import json
import shutil
import subprocess

import pytest


def run(program, *arguments, data=None):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *map(str, arguments)], input=data, capture_output=True, check=True).stdout


def exiftool(data):
    """Each tag's plain value, by group and name."""
    return json.loads(run("exiftool", "-j", "-n", "-a", "-G1", "-", data=data))[0]

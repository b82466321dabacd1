"""A decoder that misreads one of these rules fails on a golden file. test_golden.py has it pass when it reads well."""

import json

import pytest

from scripts.golden import FOLDER, MANIFEST
from scripts.golden.misreading import Misreading
from scripts.golden.telling import FILES, filtered, tells

LISTED = json.loads(MANIFEST.read_text())["files"]


def content_and_hashes(name):
    entry = LISTED[name]
    hashes = [entry["original"]] if "original" in entry else [frame.split()[-1] for frame in entry["frames"]]
    return (FOLDER / f"{name}.nrq").read_bytes(), hashes


@pytest.mark.parametrize("name", FILES)
def test_each_misreading_changes_the_hash(name):
    assert tells(FILES[name], *content_and_hashes(name))


@pytest.mark.parametrize("name", ["lossless-floor-of-the-first-row", "lossless2-errors-of-drawn-blocks"])
def test_a_floor_of_19_in_the_first_row_is_as_good_as_16(name):
    content, hashes = content_and_hashes(name)
    assert Misreading(filtered, "64], 16)", "64], 19)").hashes(content) == hashes

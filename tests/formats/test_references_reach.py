"""The golden files of references and method 14 hold what they are named for, which encoders are free not to write."""

from functools import cache

import pytest

from nrq.codebooks import lookup
from nrq.container import file, sheets
from scripts.golden import FOLDER, SHEETS
from scripts.golden.reference_reach import LOSSLESS_RULES, MIXTURE_RULES, rules_reached
from tests.reference.fields import Fields

BESIDE = lookup.opened(FOLDER / SHEETS)


def names(pattern):
    found = sorted(path.stem for path in FOLDER.glob(f"{pattern}.nrq"))
    assert found
    return found


def parsed(name):
    return file.read((FOLDER / f"{name}.nrq").read_bytes())


@cache
def reached(name):
    return rules_reached((FOLDER / f"{name}.nrq").read_bytes(), (bytes(BESIDE),))


@pytest.mark.parametrize(("prefix", "rules"), [("mixture2", MIXTURE_RULES), ("lossless2", LOSSLESS_RULES)])
def test_the_improvised_files_reach_every_rule(prefix, rules):
    assert not rules.difference(*map(reached, names(f"{prefix}-random-*")))


def test_lossless2_is_method_14():
    assert {parsed(name).method_id for name in names("lossless2-*")} == {14}


@pytest.mark.parametrize("name", names("*2-run-*"))
def test_each_run_is_one(name):
    follows = [frame.header.follows for frame in parsed(name).frames]
    assert follows == ([False, True] * 2 if name.endswith("twice") else [False] + [True] * max(len(follows) - 1, 1))


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("mixture2-run-grain", "follower with grain"),
        ("mixture2-run-pages-of-changing-size", "follower with another size"),
        ("mixture2-sheets-embedded", "sheet fetched"),
        ("mixture2-sheets-beside", "sheet fetched"),
        ("lossless2-run-gif", "lzw follows"),
        ("lossless2-run-max-error", "tolerance"),
        ("lossless2-sheets-embedded", "from a sheet"),
        ("lossless2-sheets-beside", "from a sheet"),
        ("lossless2-sheets-alone", "from a sheet"),
    ],
)
def test_the_encoder_used_the_tool(name, rule):
    assert any(each.endswith(rule) for each in reached(name))


def test_tiles_follow():
    assert all(parsed(name).frames[1].header.tile_count > 1 for name in names("*2-*run-*tiles"))


def test_each_kind_of_alpha_continues():
    """Exact alpha has `follows` in its first bit."""
    exact, lossy = (
        [each.tiles[0][1] for each in parsed(f"mixture2-run-alpha-{kind}").frames] for kind in ("exact", "lossy")
    )
    assert [(part[0], part[1] >> 7) for part in exact] == [(0, 0), (0, 1), (0, 1)]
    assert [(part[0], continues(part)) for part in lossy] == [(1, False), (1, True), (1, True)]


def continues(lossy_alpha):
    fields = Fields(bytes(lossy_alpha[1:]))
    fields.varint(), fields.varint(), fields.string()
    return bool(fields.u8() & 8)


def test_the_codebooks_have_a_base_and_each_form_of_sheet():
    assert lookup.base_of(BESIDE) and "chroma.gain" in BESIDE.arrays
    forms = ["packed" if each.is_packed else file.read(each.data).method_id for each in sheets.read(BESIDE)]
    assert forms == [13, 14, "packed"]
    for prefix in ("mixture2", "lossless2"):
        embedded, beside = parsed(f"{prefix}-sheets-embedded"), parsed(f"{prefix}-sheets-beside")
        assert (embedded.embedded, beside.embedded, beside.codebook_id) == (BESIDE, None, BESIDE.id)
    assert parsed("lossless2-sheets-alone").embedded.method_id == 14

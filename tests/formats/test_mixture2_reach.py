"""The golden files of method 13 hold what they are named for, which an encoder is free not to write."""

from nrq.container import file, preview
from nrq.container.sections import PREVIEW
from scripts.golden import FOLDER
from scripts.golden.wiener_reach import EVERY_RULE, rules_reached
from tests.reference.mixture.header import Header


def contents(pattern):
    found = [path.read_bytes() for path in sorted(FOLDER.glob(f"mixture2-{pattern}.nrq"))]
    assert found
    return found


def headers(pattern):
    """Of the first payload in every tile of the first frames."""
    frames = [file.read(content).frames[0] for content in contents(pattern)]
    return [Header(bytes(tile[0]), 1, 1, frame.header.colour.value, 2) for frame in frames for tile in frame.tiles]


def alpha_kinds(pattern):
    return [tile[-1][0] for content in contents(pattern) for tile in file.read(content).frames[0].tiles]


def test_all_are_of_method_13():
    assert {file.read(content).method_id for content in contents("*")} == {13}


def test_curves_and_grain():
    assert all(header.curve for header in headers("*curve*"))
    assert all(header.grains for header in headers("grain-*"))
    assert [header.grain_x > 0 for header in headers("grain-two-tiles")] == [False, True]


def test_kinds_of_alpha():
    assert alpha_kinds("alpha-exact") == [0]
    assert alpha_kinds("alpha-lossy*") == [1, 1]
    assert alpha_kinds("alpha-of-two-kinds") == [1, 0]


def test_previews():
    (whole,), (damaged,) = contents("preview"), contents("preview-damaged")
    inner = preview.read(whole).parsed
    assert inner.metadata.icc and inner.frames[0].header.alpha
    assert PREVIEW in file.section_sizes(damaged) and preview.read(damaged) is None


def test_every_wiener_input_has_a_weight_and_sums_saturate_and_wrap():
    assert set().union(*map(rules_reached, contents("wiener-*"))) == EVERY_RULE

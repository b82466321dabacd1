"""The golden files of method 13 hold what they are named for, which an encoder is free not to write."""

import numpy as np

from nrq.codebooks import lookup
from nrq.container import file, preview
from nrq.container.sections import PREVIEW
from scripts.golden import FOLDER
from tests.reference import container, mixture
from tests.reference.methods import SECOND_DECODERS
from tests.reference.mixture import wiener
from tests.reference.mixture.header import Header


def contents(pattern):
    found = [path.read_bytes() for path in sorted(FOLDER.glob(f"mixture2-{pattern}.nrq"))]
    assert found
    return found


def headers(pattern):
    """Of the first payload in every tile."""
    frames = [frame for content in contents(pattern) for frame in file.read(content).frames]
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


def test_every_wiener_input_has_a_weight_and_sums_saturate_and_wrap(monkeypatch):
    used, sums, filtered, signed16 = set(), [], mixture.filtered, wiener.signed16

    def noting_weights(plane, q, weights):
        used.update((len(weights), index) for index in np.flatnonzero(weights))
        return filtered(plane, q, weights)

    monkeypatch.setattr(mixture, "filtered", noting_weights)
    monkeypatch.setattr(wiener, "signed16", lambda total: sums.append(np.abs(total)) or signed16(total))
    for content in contents("wiener-*"):
        container.decode(content, SECOND_DECODERS, [bytes(lookup.builtin("mixture"))])
    assert len(used) == 12 + 22
    assert np.histogram(sums, [0, 4096, 32769, 2**31])[0].all()

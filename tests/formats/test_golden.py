"""Every file that a release could write must go on decoding to the same picture. Golden files are only ever added."""

import json

import numpy as np
import pytest
from PIL import Image

import nrq
from nrq.codebooks import lookup
from nrq.codec.decoding import decode_picture
from nrq.container import file, origin
from nrq.container.sections import Extra, Section
from nrq.methods import table
from nrq.native.lossless import Mode
from scripts.golden import (
    EXACT_METHODS,
    FOLDER,
    MANIFEST,
    SHEETS,
    codebook_beside,
    digest,
    jpeg_summary,
    preview_summary,
    summary,
)
from tests.reference import container, jpeg
from tests.reference.container.sections import PREVIEW
from tests.reference.fields import Rejected
from tests.reference.jpeg.values import Decisions
from tests.reference.methods import SECOND_DECODERS

LISTED = json.loads(MANIFEST.read_text())
FILES = {name: (FOLDER / f"{name}.nrq").read_bytes() for name in LISTED["files"]}
METHOD_OF = {name: table.by_id(file.read(content).method_id).name for name, content in FILES.items()}
JPEGS = [name for name, method in METHOD_OF.items() if method == "jpeg"]
MIXTURE_CODEBOOKS = [bytes(lookup.builtin(stem)) for stem in ("mixture", "mixture2")] + [(FOLDER / SHEETS).read_bytes()]


def hashes(picture):
    return [digest(frame.samples.astype("<u2").tobytes()) for frame in picture.frames]


def listed_hashes(entry):
    return [frame.split()[-1] for frame in entry["frames"]]


@pytest.mark.parametrize("name", [name for name in FILES if name not in JPEGS])
def test_it_is_unchanged_and_decodes_as_it_did(name):
    exact = METHOD_OF[name] in EXACT_METHODS
    picture = decode_picture(FILES[name], codebook=codebook_beside(name))
    found = {"bytes": digest(FILES[name]), **summary(picture, exact), **preview_summary(FILES[name])}
    assert found == LISTED["files"][name]
    if not exact:
        (frame,) = picture.frames
        expected = np.atleast_3d(Image.open(FOLDER / f"{name}.png")).astype(int)
        assert np.abs(frame.samples - expected).max() <= (2**frame.depth - 1) // 255


def slow_if_first_generation(name):
    return pytest.param(name, marks=[pytest.mark.slow] * name.startswith(("mixture-", "lossless-")))


@pytest.mark.parametrize(
    "name", [slow_if_first_generation(name) for name, method in METHOD_OF.items() if method in EXACT_METHODS]
)
def test_the_second_decoder_gives_the_same_pixels(name):
    picture = container.decode(FILES[name], SECOND_DECODERS, MIXTURE_CODEBOOKS)
    assert hashes(picture) == listed_hashes(LISTED["files"][name])


@pytest.mark.parametrize("name", [name for name in FILES if PREVIEW in file.section_sizes(FILES[name])])
def test_the_second_reader_finds_the_same_preview_or_none(name):
    if listed := LISTED["files"][name].get("preview"):
        picture, _ = container.decode_preview(FILES[name], SECOND_DECODERS, MIXTURE_CODEBOOKS)
        assert hashes(picture) == listed_hashes(listed)
    else:
        with pytest.raises(Rejected):
            container.decode_preview(FILES[name], SECOND_DECODERS, MIXTURE_CODEBOOKS)


@pytest.mark.parametrize("name", JPEGS)
def test_it_is_unchanged_and_both_decoders_restore_the_same_jpeg(name):
    assert {"bytes": digest(FILES[name]), **jpeg_summary(FILES[name])} == LISTED["files"][name]
    assert digest(jpeg.restore(FILES[name], [bytes(lookup.builtin("jpeg"))])) == LISTED["files"][name]["original"]


def test_the_encoder_wrote_a_jpeg_file_for_every_kind_of_scan_quirk_and_guide():
    names, books = [name for name in JPEGS if "random" not in name], [bytes(lookup.builtin("jpeg"))]
    payloads = [jpeg.read_payload(*container.first_payload(FILES[name], 12, books), len(FILES[name])) for name in names]
    assert [not payload.images for payload in payloads] == ["unmodelled" in name for name in names]
    assert {len(payload.images) for payload in payloads} == {0, 1, 2}
    assert {Decisions(stream).bits(1) for payload in payloads for stream in payload.streams} == {0, 1}  # rugged
    images = [image for payload in payloads for image in payload.images]
    assert any(len(image.bands) > 2 for image in images)
    pairs = [image.components[:2] for image in images if len(image.components) > 1]
    ratios = {(guide.across / guided.across, guide.down / guided.down) for guide, guided in pairs}
    assert ratios > {(1, 1), (2, 1), (1, 2), (2, 2)}
    scans = [scan for image in images for scan in image.scans]
    assert len({(scan.first > 0, scan.last > 0, scan.refines) for scan in scans}) == 5
    notes = [notes for scan in scans for length, notes in scan.slices if length]
    assert {kind for each in notes for _, kind, _ in each.quirks} == {0, 1, 2, 3}
    assert any(each.run for each in notes) and any(each.carry > 1 for each in notes)


def test_every_codebook_is_pinned_and_used():
    paths = [*lookup.FOLDER.glob("*.nrqc"), *FOLDER.glob("*.nrqc")]
    assert {path.name: nrq.Codebook.load(path).id for path in paths} == LISTED["codebooks"]
    named = {parsed.codebook_id for parsed in map(file.read, FILES.values()) if not parsed.embedded}
    assert named == {None, *LISTED["codebooks"].values()}


def test_every_file_is_listed_and_every_method_section_and_mode_has_one():
    assert {path.stem for path in FOLDER.glob("*.nrq")} == set(FILES)
    assert set(METHOD_OF.values()) == {row.name for row in (*table.METHODS, table.JPEG)}
    assert {section for content in FILES.values() for section in file.section_sizes(content)} > {
        *Section,
        *Extra,
        origin.SECTION,
    }
    described = {
        method: [nrq.info(FILES[name], codebook=codebook_beside(name)) for name in FILES if METHOD_OF[name] == method]
        for method in EXACT_METHODS
    }
    modes = {info.details["mode"] for info in described["lossless"]}
    assert modes >= {mode.name.lower() for mode in Mode if mode is not Mode.UNCHANGED}  # which no first frame has
    assert any(info.bits["palettes"] and info.bits["vectors"] for info in described["mixture"])

"""Every file that a release could write must go on decoding to the same picture. Golden files are only ever added."""

import json

import numpy as np
import pytest
from PIL import Image

import nrq
from nrq.codebooks import lookup
from nrq.codec.decoding import decode_picture
from nrq.container import file
from nrq.container.sections import Section
from nrq.methods import table
from nrq.native.lossless import Mode
from scripts.golden import CODEBOOK, EXACT_METHODS, FOLDER, MANIFEST, digest, summary
from tests.reference import container, lossless, mixture

LISTED = json.loads(MANIFEST.read_text())
FILES = {name: (FOLDER / f"{name}.nrq").read_bytes() for name in LISTED["files"]}
METHOD_OF = {name: table.by_id(file.read(content).method_id).name for name, content in FILES.items()}
SECOND_DECODERS = {
    1: container.Method("colour", 1024, mixture.decode_tile),
    2: container.Method("channels", 1024, lossless.decode_tile),
}


@pytest.mark.parametrize("name", FILES)
def test_it_is_unchanged_and_decodes_as_it_did(name):
    exact = METHOD_OF[name] in EXACT_METHODS
    picture = decode_picture(FILES[name], codebook=FOLDER / CODEBOOK if name == "codebook-named" else None)
    assert {"bytes": digest(FILES[name]), **summary(picture, exact)} == LISTED["files"][name]
    if not exact:
        (frame,) = picture.frames
        expected = np.atleast_3d(Image.open(FOLDER / f"{name}.png")).astype(int)
        assert np.abs(frame.samples - expected).max() <= (2**frame.depth - 1) // 255


@pytest.mark.parametrize("name", [name for name, method in METHOD_OF.items() if method in EXACT_METHODS])
def test_the_second_decoder_gives_the_same_pixels(name):
    frames = container.decode(FILES[name], SECOND_DECODERS, [bytes(lookup.builtin("mixture"))]).frames
    hashes = [digest(frame.samples.astype("<u2").tobytes()) for frame in frames]
    assert hashes == [frame.split()[-1] for frame in LISTED["files"][name]["frames"]]


def test_every_codebook_is_pinned_and_used():
    paths = [*lookup.FOLDER.glob("*.nrqc"), *FOLDER.glob("*.nrqc")]
    assert {path.name: nrq.Codebook.load(path).id for path in paths} == LISTED["codebooks"]
    named = {parsed.codebook_id for parsed in map(file.read, FILES.values()) if not parsed.embedded}
    assert named == {None, *LISTED["codebooks"].values()}


def test_every_file_is_listed_and_every_method_section_and_mode_has_one():
    assert {path.stem for path in FOLDER.glob("*.nrq")} == set(FILES)
    assert set(METHOD_OF.values()) == {row.name for row in table.METHODS}
    assert {section for content in FILES.values() for section in file.section_sizes(content)} > set(Section)
    described = {
        method: [nrq.info(FILES[name]) for name in FILES if METHOD_OF[name] == method] for method in EXACT_METHODS
    }
    assert {info.details["mode"] for info in described["lossless"]} == {mode.name.lower() for mode in Mode}
    assert any(info.bits["palettes"] and info.bits["vectors"] for info in described["mixture"])

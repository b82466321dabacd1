"""Every decoder rejects each file in formats/golden/rejected, and takes its twin, which keeps the one rule."""

import json

import pytest

import nrq
from nrq.codec.decoding import decode_picture, original_jpeg
from nrq.container import file
from nrq.methods import table
from scripts.golden import MANIFEST, REJECTED, digest
from scripts.golden.misreading import AT_HAND
from scripts.golden.rejected import RULES, with_codebook
from tests.reference import container, jpeg
from tests.reference.fields import Rejected
from tests.reference.methods import SECOND_DECODERS

LISTED = json.loads(MANIFEST.read_text())["rejected"]
# These twins take seconds. scripts.golden has decoded them, and test_limits.py has the first three limits.
COSTLY = ("file-too-short-for-its-work", "sheets-of-too-much-work", "entries-too-many", "lossless2-lzw-too-short")


def decode_by_nrq(name, content):
    data, book = with_codebook(name, content)
    decode = original_jpeg if name.startswith("jpeg-") else decode_picture
    return decode(data, codebook=book and nrq.Codebook(book), threads=1)


def decode_by_second_decoders(name, content):
    data, book = with_codebook(name, content)
    if name.startswith("jpeg-"):
        assert file.method_of(data) == table.JPEG.id
        return jpeg.restore(data, AT_HAND)
    return container.decode(data, SECOND_DECODERS, [*AT_HAND, book] if book else AT_HAND)


def test_every_file_is_listed_and_unchanged_and_every_rule_has_one():
    found = {path.name: digest(path.read_bytes()) for path in REJECTED.iterdir()}
    assert found == {name: entry["bytes"] for name, entry in LISTED.items()}
    assert {name: entry["reason"] for name, entry in LISTED.items()} == {name: RULES[name].reason for name in RULES}


@pytest.mark.parametrize("name", LISTED)
def test_it_is_rejected_and_its_twin_is_not(name):
    content = (REJECTED / name).read_bytes()
    with pytest.raises(nrq.NrqError) as refusal:
        decode_by_nrq(name, content)
    assert "newer version" not in str(refusal.value)
    with pytest.raises(Rejected):
        decode_by_second_decoders(name, content)
    if not name.startswith(COSTLY):
        twin = RULES[name].make(0)
        assert decode_by_nrq(name, twin) and decode_by_second_decoders(name, twin)

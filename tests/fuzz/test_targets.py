"""The fuzz targets without the fuzzer: kept findings stay fixed, and the targets can tell right from wrong."""

import numpy as np
import pytest

from fuzz import FINDINGS, edits, seeds, targets
from nrq.codec.decoding import decode_picture
from nrq.methods import table
from nrq.methods.lossless import Lossless
from nrq.native.jpeg import ImageReader
from scripts.golden import FOLDER
from scripts.golden.odd_jpegs import cases


def test_kept_findings_give_an_error_or_a_picture():
    for path in sorted(FINDINGS.glob("*/*")):
        assert targets.by_name(path.parent.name)(path.read_bytes()) is None


def test_seeds_get_past_the_checksum():
    row = table.by_name("lossless")
    contents = list(seeds.for_target("lossless"))
    for content in contents:
        targets.payloads(row, row.method, content)
    modes = {targets.nrq.info(targets.with_checksum(content)).details["mode"] for content in contents}
    assert modes >= {"stored", "filtered", "matched", "shaded", "indexed", "lzw", "deflated"}


def test_a_target_follows_runs_and_opens_sheets_on_their_base(monkeypatch):
    row, checked = table.by_name("mixture"), []
    monkeypatch.setattr(targets, "_check", lambda samples, *_: checked.append(samples))
    content = (FOLDER / "mixture2-random-run-sixteen-sheets.nrq").read_bytes()
    targets.payloads(row, row.method, content[:-4])
    targets.edited_codebook(row, row.method, bytes(edits.SIZE) + content[:-4])
    assert np.array_equal(checked, [frame.samples for frame in decode_picture(content).frames] * 2)


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (lambda samples: samples[1:], AssertionError),
        (lambda samples: samples.astype(np.int32), AssertionError),
        (lambda samples: samples + (samples / 0 > 0), RuntimeWarning),
        (lambda samples: samples[9999], IndexError),
    ],
)
def test_a_faulty_decoder_is_a_finding(monkeypatch, fault, raised):
    seed, decode = next(seeds.for_target("lossless")), Lossless.decode
    monkeypatch.setattr(Lossless, "decode", lambda *arguments: fault(decode(*arguments)))
    with pytest.raises(raised):
        targets.by_name("lossless")(seed)


def test_a_jpeg_whose_notes_are_lost_is_a_finding(monkeypatch):
    target, seed, read = targets.by_name("jpeg"), cases()["padding-zeros"], ImageReader.read_band
    target(seed)

    def forgetful(*arguments):
        blocks, slices = read(*arguments)
        return blocks, [(size, notes[:6]) for size, notes in slices]

    monkeypatch.setattr(ImageReader, "read_band", forgetful)
    with pytest.raises(AssertionError, match="refuses"):
        target(seed)


@pytest.mark.parametrize("kind", edits.KINDS)
def test_each_edit_changes_a_copy(kind):
    original = np.arange(1, 13, dtype=np.int16).reshape(3, 4)
    arrays = {"table": original.copy()}
    edited = edits.apply(edits.EDIT.pack(edits.KINDS.index(kind), 0, 1, b"c"), arrays).get("table")
    unchanged = edited is not None and edited.dtype == original.dtype and np.array_equal(edited, original)
    assert unchanged == (kind == "none")
    np.testing.assert_array_equal(arrays["table"], original)

"""Codebooks that build on a base, and hold sheets."""

import numpy as np
import pytest

import nrq
from nrq.codebooks import lookup, sheets
from nrq.container.codebook import from_arrays
from nrq.imaging.arrays import frame_of
from tests.codec.scenes import BACKGROUND, base, texture, with_sheets

SHEET = frame_of(BACKGROUND)
FORMS = {"exact": sheets.exact, "packed": sheets.packed, "lossy": lambda frame: sheets.lossy(frame, 90, base())}


@pytest.mark.parametrize("form", FORMS)
def test_a_sheet_reads_back_and_spares_a_picture_its_bytes(form):
    book = with_sheets(FORMS[form](SHEET))
    [frame] = sheets.frames_of(book)
    assert np.abs(frame.samples.astype(int) - BACKGROUND).mean() <= (6 if form == "lossy" else 0)
    data = nrq.encode(BACKGROUND, codebook=book, method="mixture")
    assert len(data) < len(nrq.encode(BACKGROUND, method="mixture")) / 4
    assert np.abs(nrq.decode(data, codebook=book).astype(int) - BACKGROUND).mean() < 7


def test_a_packed_sheet_keeps_deep_samples_and_alpha():
    frame = frame_of(BACKGROUND[..., :2] * np.uint16(257))
    book = with_sheets(sheets.packed(frame), exact=True)
    assert np.array_equal(sheets.frames_of(book)[0].samples, frame.samples)


@pytest.mark.parametrize("exact", [False, True], ids=["of mixture", "of lossless"])
@pytest.mark.parametrize("options", [{"lossless": True}, {"max_error": 1}, {"lossless": True, "embed_codebook": True}])
def test_exact_coding_takes_the_sheets_of_either_codebook(exact, options):
    book = with_sheets(sheets.exact(SHEET), exact=exact)
    data = nrq.encode(BACKGROUND, codebook=book, **options)
    info = nrq.info(data, codebook=book)
    assert (info.method, info.codebook) == ("lossless", book.id)
    assert len(data) - info.bits.get("codebook", 0) / 8 < BACKGROUND.size / 20
    decoded = nrq.decode(data, codebook=None if "embed_codebook" in options else book)
    assert np.abs(decoded.astype(int) - BACKGROUND).max() <= options.get("max_error", 0)


def test_a_picture_that_is_in_the_sheets_is_coded_exactly_unasked():
    book, piece = with_sheets(sheets.exact(SHEET)), BACKGROUND[3:, 5:]
    assert nrq.encode(piece, codebook=book, quality=20) == nrq.encode(piece, codebook=book, lossless=True)


def test_an_exact_file_names_no_codebook_that_cannot_serve_it():
    for book in (with_sheets(), with_sheets(sheets.packed(frame_of(BACKGROUND * np.uint16(257))))):
        assert nrq.encode(BACKGROUND, lossless=True, codebook=book) == nrq.encode(BACKGROUND, lossless=True)


def test_only_a_codebook_of_the_first_generation_binds_the_method():
    dots = np.uint8(255) * (texture(1) > 128)
    assert nrq.info(nrq.encode(dots, 90, codebook=with_sheets())).method == "lossless"
    assert nrq.info(nrq.encode(dots, 90, codebook=lookup.builtin("mixture"))).method == "mixture"


def test_a_codebook_stores_only_what_differs_from_its_base():
    whole = dict(base().arrays) | {"luma.priors": np.full_like(base().arrays["luma.priors"], 1 << 15)}
    small, large = from_arrays(13, lookup.on_base(whole, base())), from_arrays(13, whole)
    assert list(small.arrays) == ["base", "luma.priors"]
    assert all(np.array_equal(lookup.arrays(small)[name], array) for name, array in whole.items())
    first, second, usual = (nrq.encode(BACKGROUND, codebook=book, method="mixture") for book in (small, large, base()))
    assert first[14:-4] == second[14:-4] != usual[14:-4]


def test_a_base_must_be_at_hand_and_plain(tmp_path, monkeypatch):
    monkeypatch.setenv(lookup.SEARCH_PATH, str(tmp_path))
    with_sheets().save(tmp_path / "derived.nrqc")
    for named, message in [
        ("00" * 8, "builds on 0000"),
        (with_sheets().id, "has a base"),
        (lookup.builtin("jpeg").id, "another method"),
        ("00", "not an ID"),
    ]:
        with pytest.raises(nrq.CodebookError, match=message):
            lookup.model(from_arrays(13, {"base": np.frombuffer(bytes.fromhex(named), np.uint8)}))


def test_a_lossy_sheet_must_be_under_the_base():
    under_another = sheets.lossy(SHEET, 50, lookup.builtin("mixture"))
    for book in (with_sheets(under_another), with_sheets(FORMS["lossy"](SHEET), exact=True)):
        with pytest.raises(nrq.CodebookError, match=r"sheet\.00"):
            lookup.model(book)


def test_the_names_mean_nothing_to_the_first_generation():
    junk = {name: np.zeros(3, np.uint8) for name in ("base", "sheet.00")}
    book = from_arrays(1, {**lookup.builtin("mixture").arrays, **junk})
    assert nrq.decode(nrq.encode(BACKGROUND, codebook=book), codebook=book).shape == BACKGROUND.shape


def test_embedded_sheets_count_towards_the_limit_on_pixels():
    data = nrq.encode(BACKGROUND, codebook=with_sheets(sheets.packed(SHEET)), embed_codebook=True, method="mixture")
    nrq.decode(data, max_pixels=2 * 64 * 96)
    with pytest.raises(nrq.LimitError):
        nrq.decode(data, max_pixels=2 * 64 * 96 - 1)

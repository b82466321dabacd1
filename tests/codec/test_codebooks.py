import os
from dataclasses import replace

import numpy as np
import pytest

import nrq
from nrq.codebooks import lookup
from nrq.codec.encoding import encode_picture
from nrq.codec.options import EncodeOptions
from nrq.container import file
from nrq.container.codebook import from_arrays
from nrq.imaging.picture import Picture
from tests.codec.pictures import frame, photo

pytestmark = pytest.mark.usefixtures("toys")

BOOK, OTHER = (from_arrays(1, {"offset": np.array(offset)}) for offset in (3.0, 4.0))


@pytest.fixture
def data(toys):
    return nrq.encode(photo(), codebook=BOOK)


def test_a_missing_or_wrong_codebook_is_named(data):
    with pytest.raises(nrq.CodebookError, match=f"needs codebook {BOOK.id}.*NRQ_CODEBOOK_PATH"):
        nrq.decode(data)
    for read in (nrq.decode, nrq.info):
        with pytest.raises(nrq.CodebookError, match=f"needs codebook {BOOK.id}.*{OTHER.id}"):
            read(data, codebook=OTHER)


def test_info_does_without_the_codebook(data):
    without, given = nrq.info(data), nrq.info(data, codebook=BOOK)
    assert (without.codebook_source, given.codebook_source) == ("missing", "external")
    assert set(without.bits) == {"header", "payload"} and sum(without.bits.values()) == 8 * len(data)
    assert replace(without, codebook_source="external", bits=given.bits, details=given.details) == given


def test_the_search_path_is_searched_by_id(data, tmp_path, monkeypatch):
    monkeypatch.setenv("NRQ_CODEBOOK_PATH", os.pathsep.join(["", str(tmp_path / "absent"), str(tmp_path)]))
    OTHER.save(tmp_path / "a.nrqc")
    (tmp_path / "b.nrqc").write_bytes(bytes(BOOK)[:-1])
    (tmp_path / "c.nrqc").mkdir()
    (tmp_path / "d.nrqc").touch()
    with pytest.raises(nrq.CodebookError, match=rf"{BOOK.id}.*b\.nrqc: cut short"):
        nrq.decode(data)
    BOOK.save(tmp_path / "e.NRQC")
    assert np.array_equal(nrq.decode(data), nrq.decode(data, codebook=tmp_path / "e.NRQC"))


def test_a_builtin_codebook_is_used_and_found(toys, data):
    BOOK.save(lookup.FOLDER / "toy.nrqc")
    toys["mixture"].stem = "toy"
    assert nrq.encode(photo()) == data
    assert nrq.info(data).codebook_source == "built-in"
    assert np.array_equal(nrq.decode(data, codebook=OTHER), nrq.decode(data))


def test_an_embedded_codebook_travels_with_the_file(data):
    embedded = encode_picture(Picture((frame(),)), EncodeOptions(codebook=BOOK, embed_codebook=True))
    assert np.array_equal(nrq.decode(embedded), nrq.decode(data, codebook=BOOK))
    described = nrq.info(embedded)
    assert described.codebook_source == "embedded"
    assert described.bits["codebook"] == 8 * (len(embedded) - len(data) - 2)


def test_a_model_is_loaded_once(toys, data, monkeypatch):
    monkeypatch.setattr(toys["mixture"], "load", None)
    assert nrq.decode(data, codebook=nrq.Codebook(bytes(BOOK))).shape == photo().shape


def test_a_codebook_of_another_method_is_refused(data):
    with pytest.raises(nrq.CodebookError, match="is for method mixture, not planar"):
        nrq.encode(photo(), method="planar", codebook=BOOK)
    with pytest.raises(nrq.FormatError, match="not one for the file's method"):
        nrq.decode(file.write(replace(file.read(data), method_id=3)), codebook=BOOK)


@pytest.mark.parametrize("codebook", [3, "missing.nrqc", from_arrays(1, {}), from_arrays(99, {})])
def test_an_unusable_codebook_is_refused(codebook):
    with pytest.raises(nrq.NrqError):
        nrq.encode(photo(), codebook=codebook)

import os
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from nrq import Codebook, CodebookError, LimitError, NrqError
from nrq.container import limits
from nrq.container.codebook import from_arrays
from scripts.golden.forging import with_id
from tests.container.damage import flipped_bits, mutations, truncations
from tests.reference.container.codebook import read_codebook
from tests.reference.fields import Rejected

ARRAYS = {
    "odd": np.arange(3, dtype=np.int8),
    "matrix": np.arange(6, dtype=np.uint16).reshape(2, 3),
    "scalar": np.array(0.5),
    "empty": np.zeros((0, 4), np.float32),
}
BOOK = from_arrays(7, ARRAYS)


def contents(arrays):
    return {name: (array.dtype, array.shape, array.tobytes()) for name, array in arrays.items()}


def test_a_codebook_loads_as_saved(tmp_path):
    BOOK.save(tmp_path / "a.nrqc")
    loaded = Codebook.load(str(tmp_path / "a.nrqc"))
    assert (loaded, loaded.method_id, contents(loaded.arrays)) == (BOOK, 7, contents(ARRAYS))
    assert pickle.loads(pickle.dumps(BOOK)) == BOOK


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"])
def test_the_second_reader_agrees(dtype):
    arrays = {**ARRAYS, "typed": np.arange(5).astype(dtype)}
    book = from_arrays(300, arrays)
    codebook_id, method_id, read = read_codebook(bytes(book))
    assert (codebook_id.hex(), method_id, contents(read)) == (book.id, 300, contents(arrays))


def test_arrays_are_aligned_views_that_cannot_be_changed():
    for array in (BOOK.arrays[name] for name in ("odd", "matrix", "scalar")):
        assert array.ctypes.data % 16 == 0
        assert np.shares_memory(array, np.frombuffer(bytes(BOOK), np.uint8))
        assert not array.flags.writeable
    with pytest.raises(TypeError):
        BOOK.arrays["odd"] = None
    with pytest.raises(FrozenInstanceError):
        BOOK.id = ""


def test_the_id_follows_the_content_alone():
    rearranged = dict(reversed(ARRAYS.items())) | {"matrix": np.asfortranarray(ARRAYS["matrix"].astype(">u2"))}
    assert from_arrays(7, rearranged).id == BOOK.id
    others = from_arrays(8, ARRAYS), from_arrays(7, ARRAYS | {"matrix": ARRAYS["matrix"].reshape(3, 2)})
    assert BOOK.id not in [other.id for other in others]


def test_only_plain_numbers_are_held():
    with pytest.raises(CodebookError, match="object"):
        from_arrays(1, {"code": np.array([print])})


def test_every_truncation_and_flipped_bit_is_refused():
    for damaged in (*truncations(bytes(BOOK)), *flipped_bits(bytes(BOOK))):
        with pytest.raises(CodebookError):
            Codebook(damaged)


def test_both_readers_judge_mutants_alike():
    accepted = 0
    for mutant in map(with_id, mutations(bytes(BOOK), 1500, start=13)):
        try:
            expected = contents(read_codebook(mutant)[2])
        except Rejected:
            with pytest.raises(NrqError):
                Codebook(mutant)
        else:
            assert contents(Codebook(mutant).arrays) == expected
            accepted += 1
    assert 100 < accepted < 1400


def test_what_cannot_be_loaded_is_an_nrq_error(tmp_path, monkeypatch):
    for path in (tmp_path / "missing.nrqc", tmp_path):
        with pytest.raises(CodebookError, match="cannot read"):
            Codebook.load(path)
    with pytest.raises(CodebookError, match=r"Codebook\.load"):
        Codebook("book.nrqc")
    BOOK.save(tmp_path / "a.nrqc")
    monkeypatch.setattr(limits, "MAX_CODEBOOK_BYTES", 50)
    with pytest.raises(LimitError):
        Codebook.load(tmp_path / "a.nrqc")


def test_a_failed_save_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def fill_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.nrqc"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fill_disk)
    with pytest.raises(OSError, match=r"No space.*a\.nrqc"):
        BOOK.save(path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")

"""What each release offered is still there, and programs written against it still run. record.py adds a release."""

import doctest
import lzma
from pathlib import Path

import numpy as np
import pytest

import nrq
from tests.released import surface
from tests.released.record import PHOTO, WITH_SHEETS, against_built_in, encoded

HERE = Path(__file__).parent


def each(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    assert paths, f"no release has {pattern}"
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.relative_to(HERE).as_posix())


def lost(path, facts):
    return sorted(set(path.read_text().splitlines()) - set(facts))


@pytest.mark.parametrize("kind", surface.STATIC)
def test_no_fact_is_lost(kind):
    facts = list(surface.STATIC[kind]())
    assert facts
    assert not [fact for path in HERE.glob(f"*/{kind}.txt") for fact in lost(path, facts)]


@each("commands.txt")
def test_commands_give_the_same_statuses_files_and_keys(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not lost(path, surface.command_facts(path.with_name("script.txt").read_text().splitlines()))


@each("examples.txt")
def test_the_examples_of_its_manual(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = doctest.testfile(str(path), module_relative=False)
    assert results.attempted and not results.failed


def squared_error(pixels):
    return np.mean((pixels.astype(int) - PHOTO[:32, :32]) ** 2)


def codebook_of(path):
    if path.with_suffix(".nrqc").exists():
        return nrq.Codebook.load(path.with_suffix(".nrqc"))
    return nrq.Codebook(against_built_in(lzma.decompress(path.with_suffix(".xz").read_bytes()), path.stem))


@each("trained/*.nrq")
def test_a_codebook_that_it_trained_decodes_its_file_and_encodes_as_well(path, tmp_path, monkeypatch):
    method, old, pixels = path.stem, path.read_bytes(), np.load(path.with_suffix(".npy"))
    book = codebook_of(path)
    book.save(tmp_path / "own.nrqc")
    monkeypatch.setenv("NRQ_CODEBOOK_PATH", str(tmp_path))
    assert np.abs(nrq.decode(old).astype(int) - pixels).max() <= (method not in WITH_SHEETS)

    new = encoded(book, method)
    assert (nrq.info(new).method, nrq.info(new).codebook) == (method, book.id)
    assert len(new) < 1.2 * len(old)
    error = squared_error(nrq.decode(new))
    assert error == 0 if method == "lossless" else error < 1.2 * squared_error(pixels)

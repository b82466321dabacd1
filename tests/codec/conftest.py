import pytest

from nrq.codebooks import lookup
from nrq.methods import table
from tests.codec.toy import toy_table


def forget_codebooks():
    for cached in (lookup.builtin, lookup.builtin_stems, lookup.model):
        cached.cache_clear()


@pytest.fixture
def toys(monkeypatch, tmp_path):
    """Replaces the methods by toys, and the built-in codebooks by an empty folder. Gives the toys by name."""
    rows = toy_table()
    monkeypatch.setattr(table, "METHODS", rows)
    monkeypatch.setattr(lookup, "FOLDER", tmp_path / "builtin")
    monkeypatch.delenv(lookup.SEARCH_PATH, raising=False)
    lookup.FOLDER.mkdir()
    forget_codebooks()
    yield {row.name: row.toy for row in rows}
    forget_codebooks()

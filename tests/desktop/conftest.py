"""The files here are named check_*, so that only `make check-desktop` runs them."""

import pytest

from tests.desktop import samples
from tests.desktop.hosts import Desktop


@pytest.fixture(scope="session")
def desktop(tmp_path_factory):
    return Desktop.installed(tmp_path_factory.mktemp("home") / "it's my prefix")


@pytest.fixture
def saved(tmp_path):
    """Writes bytes to a new file, and gives its path."""

    def save(data, name=None):
        path = tmp_path / (name or f"{len(list(tmp_path.iterdir()))}.nrq")
        path.write_bytes(data)
        return path

    return save


@pytest.fixture(scope="session")
def bad_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bad")
    for name, data in samples.bad_files().items():
        (folder / f"{name}.nrq").write_bytes(data)
    return sorted(folder.iterdir())

import pytest

from scripts.golden import REJECTED
from scripts.golden.rejected import with_codebook


@pytest.mark.parametrize("path", sorted(REJECTED.iterdir()), ids=lambda path: path.name)
def test_nrqdec_rejects_it_in_one_line_and_writes_nothing(nrqdec, tmp_path, path):
    data, book = with_codebook(path.name, path.read_bytes())
    for kernels in ([], ["--portable"]):
        result = nrqdec(*kernels, *(["-c", path] if book else []), "-", tmp_path / "out", input=data)
        assert (result.returncode, result.stderr.count(b"\n")) == (1, 1)
    assert not list(tmp_path.iterdir())

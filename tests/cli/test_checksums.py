"""An archive's list of hashes, after an editor or another tool has written it."""

import re
from pathlib import Path

import pytest

from nrq.cli.archive.names import CHECKSUMS

ARCHIVE, VERIFY = "encode in -o archive --archive --skip-existing -j 1", "info archive --verify -j 1"
FORMS = {
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "powershell": lambda text: re.sub("[0-9a-f]{64}", lambda digest: digest[0].upper(), text).encode("utf-16"),
    "binary mode": lambda text: text.replace("  ", " *./").encode(),
    "remarks": lambda text: f"# checked\n\n{text} \n\x1a".encode(),
}


@pytest.fixture
def listing(cli):
    Path("in").mkdir(), Path("in/a.txt").write_text("a"), Path("in/café 1.txt").write_text("b")
    cli(ARCHIVE)
    return Path("archive", CHECKSUMS)


@pytest.mark.parametrize("form", FORMS)
def test_a_list_saved_another_way_still_guards_its_copies(form, cli, listing):
    lines = listing.read_text("utf-8")
    listing.write_bytes(FORMS[form](lines))
    assert cli(VERIFY).status == 0
    Path("archive/a.txt").write_text("rotten")
    assert "a.txt: damaged or edited" in cli(VERIFY).stderr
    Path("in/z.txt").write_text("z")
    cli(ARCHIVE)
    assert listing.read_text("utf-8").startswith(lines)


def test_a_damaged_line_is_named(cli, listing):
    listing.write_bytes(listing.read_bytes() + b"0123  short.txt\n")
    result = cli(VERIFY)
    assert result.status == 1
    assert f"{CHECKSUMS}: damaged: line 3 " in result.stderr

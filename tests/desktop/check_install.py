import shutil
import subprocess
from pathlib import Path

import pytest

from scripts.golden import FOLDER
from tests.desktop import samples
from tests.desktop.hosts import Desktop, make, require

LOADER = "libpixbufloader-nrq.so"


@pytest.fixture(scope="module")
def host_folder():
    query = ["pkg-config", "--variable=gdk_pixbuf_binarydir", "gdk-pixbuf-2.0"]
    return Path(subprocess.check_output(query, text=True).strip())


def files_in(folder):
    return {path.name for path in folder.rglob("*") if path.is_file()}


def loaders_in(cache):
    entries = (
        "\n".join(line for line in entry.splitlines() if line and line[0] != "#")
        for entry in cache.read_text().split("\n\n")
    )
    return sorted(filter(None, entries))


def test_gio_knows_the_types_by_content_and_by_name(desktop, saved):
    picture, codebook = samples.flat(0, 1, 1), (FOLDER / "own-codebook.nrqc").read_bytes()
    types = {saved(picture, name): "image/x-nrq" for name in samples.AWKWARD_NAMES}
    types |= {saved(b"\0\1", "damaged.nrq"): "image/x-nrq", saved(b"\x89NRX\0", "other"): "application/octet-stream"}
    types |= {saved(codebook, name): "application/x-nrq-codebook" for name in ("book", "book.nrqc")}
    answers = desktop.ask("pixbuf", [("type", path) for path in types])
    assert [answer["type"] for (answer,) in answers] == list(types.values())


def test_opening_a_file_runs_nrq_view(desktop, saved):
    require("update-desktop-database")
    program = saved(b"#!/bin/sh\n", "nrq")
    program.chmod(0o755)
    jobs = [("type", saved(samples.flat(0, 1, 1)))]
    [[answer]] = desktop.ask("pixbuf", jobs, env={"PATH": str(program.parent)})
    assert answer["opens_with"] == "nrq view -- %F"


def test_a_users_cache_keeps_the_hosts_loaders_and_outlives_uninstalling(tmp_path, host_folder):
    desktop = Desktop.installed(tmp_path / "prefix")
    cache, theirs = Path(desktop.environment["GDK_PIXBUF_MODULE_FILE"]), loaders_in(host_folder / "loaders.cache")
    (added,) = set(loaders_in(cache)) - set(theirs)
    assert LOADER in added
    assert len(loaders_in(cache)) == len(theirs) + 1

    make("uninstall-desktop", f"PREFIX={desktop.prefix}")
    assert loaders_in(cache) == theirs
    assert not [name for name in files_in(desktop.prefix) if "nrq" in name]
    assert b"nrq" not in (desktop.prefix / "share/mime/mime.cache").read_bytes()


def test_the_hosts_own_cache_gains_one_entry_and_loses_it_again(tmp_path, host_folder):
    copy = tmp_path / "host"
    copy.mkdir()
    cache = Path(shutil.copy(host_folder / "loaders.cache", copy))
    before = loaders_in(cache)
    moved = f"PKG_CONFIG=pkg-config --define-variable=gdk_pixbuf_binarydir={copy}"
    settings = (moved, f"PIXBUF_DIR={copy}", f"PREFIX={tmp_path}/prefix", "PARTS=pixbuf")
    for _ in range(2):
        assert "GDK_PIXBUF_MODULE_FILE" not in make("install-desktop", *settings).stdout
    assert [entry for entry in loaders_in(cache) if f"{copy}/loaders/{LOADER}" not in entry] == before
    assert len(loaders_in(cache)) == len(before) + 1
    make("uninstall-desktop", *settings)
    assert loaders_in(cache) == before


def test_destdir_stages_a_system_wide_install_and_refreshes_nothing(tmp_path, host_folder):
    settings = (f"DESTDIR={tmp_path}", "PREFIX=/usr", "PARTS=pixbuf")
    make("install-desktop", *settings)
    assert files_in(tmp_path) == {"nrq.xml", "nrq-view.desktop", "nrq.thumbnailer", "nrq-thumbnailer", LOADER}
    assert (tmp_path / host_folder.relative_to("/") / "loaders" / LOADER).exists()
    assert "\nExec=/usr/bin/nrq-thumbnailer " in (tmp_path / "usr/share/thumbnailers/nrq.thumbnailer").read_text()
    make("uninstall-desktop", *settings)
    assert not files_in(tmp_path)


def test_without_headers_it_says_what_to_install(tmp_path):
    said = make("install-desktop", "PKG_CONFIG=false", f"PREFIX={tmp_path}").stdout
    assert "libgdk-pixbuf-2.0-dev" in said
    assert "qt6-base-dev" in said
    assert (tmp_path / "share/mime/image/x-nrq.xml").exists()
    assert not list(tmp_path.rglob("*.so"))


@pytest.mark.parametrize("prefix", ["~/.local", "/a%b"])
def test_a_prefix_that_cannot_work_is_refused(prefix, tmp_path):
    result = make("install-desktop", f"PREFIX={prefix}", f"DESTDIR={tmp_path}/", "PARTS=", check=False)
    assert result.returncode
    assert "PREFIX" in result.stderr
    assert not files_in(tmp_path)

"""What is public stays for good: a change to these expectations breaks someone's program."""

import dataclasses
import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import nrq

ROOT = Path(__file__).parents[1]
ERRORS = ["CodebookError", "FormatError", "LimitError", "OptionError", "PictureError", "TargetError"]
SIGNATURES = {
    "encode": "(image, quality=None, *, bpp=None, size=None, psnr=None, lossless=False, max_error=None, method=None,"
    " paper=False, settings=None, effort=None, tune=None, codebook=None, threads=None, strip=False,"
    " embed_codebook=False, archive=False, max_pixels=None, grain=False, alpha_quality=None, exact=False,"
    " preview=None)",
    "restore": "(data, *, codebook=None, threads=None, max_pixels=None)",
    "decode": "(data, *, codebook=None, crop=None, frame=0, threads=None, max_pixels=None, preview=False)",
    "info": "(data, *, codebook=None)",
    "train_codebook": "(pictures, method='mixture', *, paper=False, settings=None, seed=0, threads=None)",
}


def modules_after(program):
    script = f"import sys, nrq; {program}; print(*sys.modules)"
    return subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True).stdout


def test_the_public_names():
    assert set(nrq.__all__) == {"Codebook", "Info", "NrqError", *ERRORS, *SIGNATURES}
    assert all(getattr(nrq, name).__name__ == name for name in nrq.__all__)
    assert all(issubclass(getattr(nrq, name), nrq.NrqError) for name in ERRORS)
    assert re.fullmatch(r"\d+\.\d+\.\d+", nrq.__version__)


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_signatures(name):
    parameters = inspect.signature(getattr(nrq, name)).parameters.values()
    bare = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
    assert str(bare) == SIGNATURES[name]


def test_the_classes():
    assert " ".join(field.name for field in dataclasses.fields(nrq.Info)) == (
        "format_version width height channels bit_depth colour alpha signed tiles frames duration plays"
        " method codebook codebook_source metadata bytes bpp bits details side_pictures preview key_frames"
    )
    members = {*vars(nrq.Codebook), *(field.name for field in dataclasses.fields(nrq.Codebook))}
    assert {name for name in members if not name.startswith("_")} == {"id", "method_id", "arrays", "load", "save"}


def test_importing_loads_no_library():
    assert "numpy" not in modules_after("pass").split()


def test_decoding_a_small_file_loads_only_numpy():
    from skimage import data

    file = nrq.encode(data.astronaut()[:32, :32])
    assert not {"scipy", "PIL", "click", "concurrent.futures"} & set(modules_after(f"nrq.decode({file!r})").split())


def test_the_examples_in_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = doctest.testfile(str(ROOT / "docs" / "api.md"), module_relative=False, encoding="utf-8")
    assert results.attempted and not results.failed

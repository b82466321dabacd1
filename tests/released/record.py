"""Records a release, in a folder of tests/released that never changes afterwards:

    PYTHONPATH=CHECKOUT python tests/released/record.py NAME

CHECKOUT is the release's source tree, with its library built in place. First add its new flags to commands.txt.
"""

import contextlib
import doctest
import lzma
import sys
import tempfile
from pathlib import Path

import numpy as np
from skimage import data

import nrq

HERE = Path(__file__).resolve().parent
PHOTO = data.astronaut()[80:144, 170:234]
FEW_CODES = {"codes": 2, "qualities": "50", "iterations": 1}
# Those of nrq-cvq and ncp-vq would take 200 kB each, and have the form of the built-in ones.
TRAINING = {"edge-cvq": {"codewords": 64}, **dict.fromkeys(["wuvq", "vdwuvq", "wuba", "wupic", "wutc"], FEW_CODES)}
WITH_SHEETS = ("mixture", "lossless")


def against_built_in(content, method):
    """Its own inverse. What training left of the built-in codebook turns to zeros, and so takes no room here."""
    built_in = np.fromfile(Path(nrq.__file__).with_name("codebooks") / f"{method}.nrqc", np.uint8)
    return (np.frombuffer(content, np.uint8) ^ np.resize(built_in, len(content))).tobytes()


def encoded(book, method):
    return nrq.encode(PHOTO[:32, :32], codebook=book, **{"lossless": True} if method == "lossless" else {"quality": 70})


def record_facts(folder):
    import surface  # the one beside this file, where `tests` would be the release's

    lines = (HERE / "commands.txt").read_text().splitlines()
    facts = {name: set(describe()) for name, describe in surface.STATIC.items()}
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
        facts["commands"] = set(surface.command_facts(lines))
    for name, its in facts.items():
        if its:
            (folder / f"{name}.txt").write_text("".join(f"{fact}\n" for fact in sorted(its)))
    (folder / "script.txt").write_text("".join(f"{line}\n" for line in lines))
    manual = (surface.ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    with (folder / "examples.txt").open("w") as output:
        for example in doctest.DocTestParser().get_examples(manual):
            output.write(">>> " + example.source.rstrip().replace("\n", "\n... ") + "\n" + example.want)


def record_codebooks(folder):
    """Each with a file that needs it, and that file's pixels."""
    folder.mkdir()
    for method in (*TRAINING, *WITH_SHEETS):
        if method in WITH_SHEETS:
            book = nrq.train_codebook([PHOTO[:32, :32]], method, threads=1)
            book.save(folder / f"{method}.nrqc")
        else:
            book = nrq.train_codebook([PHOTO, PHOTO[::-1, :, ::-1]], method, settings=TRAINING[method], threads=1)
            (folder / f"{method}.xz").write_bytes(lzma.compress(against_built_in(bytes(book), method)))
        (folder / f"{method}.nrq").write_bytes(coded := encoded(book, method))
        np.save(folder / f"{method}.npy", nrq.decode(coded, codebook=book))


if __name__ == "__main__":
    (release := HERE / sys.argv[1]).mkdir()
    record_facts(release)
    record_codebooks(release / "trained")

"""Adds the golden files that are missing. It never rewrites one: they stand for released files."""

import json
from pathlib import Path
from typing import Any

import click
from PIL import Image

import nrq
from nrq.codebooks import lookup
from nrq.codec.decoding import decode_picture
from nrq.container import file
from nrq.methods import table
from scripts.golden import (
    CODEBOOK,
    EXACT_METHODS,
    FOLDER,
    MANIFEST,
    REJECTED,
    SHEETS,
    codebook_beside,
    crafted,
    digest,
    encoded,
    jpeg_summary,
    mixture_tools,
    preview_summary,
    random_jpeg,
    random_mixture,
    random_references,
    recompressed,
    rejected,
    summary,
    telling,
    with_references,
)
from scripts.golden.rejected.rule import Rule


def add(name: str, content: bytes) -> dict[str, Any]:
    """Writes the file once it has decoded, and returns what the manifest says of its content."""
    method = table.by_id(file.read(content).method_id)
    if method is table.JPEG:
        entry, picture = jpeg_summary(content), None
    else:
        picture = decode_picture(content, codebook=codebook_beside(name))
        entry = summary(picture, exact=method.name in EXACT_METHODS) | preview_summary(content)
    with (FOLDER / f"{name}.nrq").open("xb") as output:
        output.write(content)
    if picture and method.name not in EXACT_METHODS:
        Image.fromarray(picture.frames[0].samples.squeeze()).save(FOLDER / f"{name}.png", optimize=True)
    return entry


def add_rejected(name: str, rule: Rule) -> dict[str, str]:
    """Writes the file once its twin has decoded."""
    twin, book = rejected.with_codebook(name, rule.make(0))
    decode_picture(twin, codebook=nrq.Codebook(book) if book else None)
    with (REJECTED / name).open("xb") as output:
        output.write(content := rule.make(1))
    return {"bytes": digest(content), "reason": rule.reason}


def lines_of(entries: dict[str, Any]) -> str:
    return ",\n".join(f'  "{name}": {json.dumps(entry)}' for name, entry in sorted(entries.items()))


@click.command()
@click.argument("others", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(others: tuple[Path, ...]) -> None:
    """Add the cases that have no golden file yet, and OTHERS, which are .nrq files, under their own names."""
    REJECTED.mkdir(parents=True, exist_ok=True)
    manifest = json.loads(MANIFEST.read_text()) if MANIFEST.exists() else {"codebooks": {}, "files": {}}
    if not (FOLDER / CODEBOOK).exists():
        book = nrq.train_codebook([encoded.PHOTO], method="edge-cvq", paper=True, settings={"codewords": 64})
        book.save(FOLDER / CODEBOOK)
    if not (FOLDER / SHEETS).exists():
        with_references.sheets_of_each_form().save(FOLDER / SHEETS)
    for path in (*sorted(lookup.FOLDER.glob("*.nrqc")), FOLDER / CODEBOOK, FOLDER / SHEETS):
        manifest["codebooks"].setdefault(path.name, nrq.Codebook.load(path).id)

    known = {entry["bytes"] for entry in manifest["files"].values()}
    modules = (
        encoded,
        crafted,
        mixture_tools,
        random_mixture,
        with_references,
        random_references,
        recompressed,
        random_jpeg,
        telling,
    )
    cases = (case for module in modules for case in module.cases())
    for name, make in (*cases, *((path.stem, path.read_bytes) for path in others)):
        if name in manifest["files"] or digest(content := make()) in known:
            continue
        manifest["files"][name] = {"bytes": digest(content), **add(name, content)}
        known.add(digest(content))
    for name, rule in rejected.RULES.items():
        if name not in manifest.setdefault("rejected", {}):
            manifest["rejected"][name] = add_rejected(name, rule)
    parts = [f'"codebooks": {json.dumps(manifest["codebooks"], indent=2)}']
    parts += (f'"{key}": {{\n{lines_of(manifest[key])}\n}}' for key in ("files", "rejected"))
    MANIFEST.write_text("{" + ",\n".join(parts) + "}\n")


if __name__ == "__main__":
    main()

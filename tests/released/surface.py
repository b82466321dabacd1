"""All that a program may rely on, as facts of one line each. A later version keeps every fact, and may add others.

It describes whichever nrq is imported, so it must go on running under every recorded release.
"""

import contextlib
import dataclasses
import hashlib
import inspect
import io
import json
import re
from pathlib import Path

import click
import numpy as np
from click.shell_completion import ShellComplete
from PIL import Image

import nrq
import nrq.pillow
from nrq.cli import run
from nrq.cli.group import COMMANDS, group
from nrq.methods.table import METHODS

ROOT = Path(nrq.__file__).parents[1]
PICTURE = np.random.default_rng(0).integers(-3, 4, (40, 48, 3)).cumsum(0).cumsum(1).clip(-128, 127) + 128
PICTURE = PICTURE.astype(np.uint8)
PILLOW_KEYWORDS = "strip embed_codebook icc_profile exif xmp dpi comment append_images duration loop"


def digest(content):
    return hashlib.sha256(content).hexdigest()[:16]


def python_facts():
    for name in nrq.__all__:
        thing = getattr(nrq, name)
        if inspect.isfunction(thing):
            yield from parameter_facts(f"nrq.{name}", thing)
        else:
            yield from (f"nrq.{name} is a {base.__name__}" for base in thing.__mro__[1:-1])
    for place, field in enumerate(dataclasses.fields(nrq.Info)):
        yield f"nrq.Info has {field.name} as field {place}"
    for name in {*vars(nrq.Codebook), *(field.name for field in dataclasses.fields(nrq.Codebook))}:
        if not name.startswith("_"):
            yield f"nrq.Codebook has {name}"
    for name in ("load", "save"):
        yield from parameter_facts(f"nrq.Codebook.{name}", getattr(nrq.Codebook, name))


def parameter_facts(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{name} needs only {[each.name for each in parameters if each.default is each.empty]}"
    for place, each in enumerate(parameters):
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} in place {place}"
        if each.default is not each.empty:
            yield f"{name} takes {each.name}={each.default!r}"


def pillow_facts():
    yield f"Pillow knows .nrq as {Image.registered_extensions()['.nrq']}, {Image.MIME['NRQ']}"
    image, saved = Image.fromarray(PICTURE), io.BytesIO()
    metadata = {"icc_profile": b"icc", "xmp": b"<x/>", "comment": "text", "dpi": (72, 96)}
    image.save(saved, "NRQ", lossless=True, save_all=True, append_images=[image], duration=40, loop=2, **metadata)
    with Image.open(saved) as opened:
        yield f"Pillow opens {opened.n_frames} frames of {opened.mode}, {opened.size}"
        yield from (f"Pillow's info has {key}={value!r}" for key, value in opened.info.items())
    # Unknown keywords are ignored, so one that is heeded shows by refusing nonsense or by changing the file.
    for keyword in [*list(inspect.signature(nrq.encode).parameters)[1:], *PILLOW_KEYWORDS.split()]:
        outcomes = [saved_with(image, **{keyword: value}) for value in (None, object())]
        if outcomes[0] != outcomes[1]:
            yield f"Pillow's save heeds {keyword}"


def saved_with(image, **keywords):
    image.info["comment"], saved = "to be stripped", io.BytesIO()
    with contextlib.suppress(nrq.NrqError):
        image.save(saved, "NRQ", **{"save_all": True, "method": "nrq-cvq"} | keywords)
    return saved.getvalue()


def flag_facts():
    completer = ShellComplete(group, {}, "nrq", "_")
    for command in COMMANDS:
        for option in group.get_command(click.Context(group), command).params:
            for flag in option.opts + option.secondary_opts if isinstance(option, click.Option) else ():
                takes = "nothing" if option.is_flag else "values" if option.multiple else "a value"
                yield f"nrq {command} {flag} takes {takes}, and is {'needed' if option.required else 'optional'}"
                if takes == "a value" and flag.startswith("--"):
                    offers = completer.get_completions([command, flag], "")
                    yield from (f"nrq {command} {flag} may be {each.value}" for each in offers if each.type == "plain")


def setting_facts():
    for row in METHODS:
        for field in dataclasses.fields(row.method.default_settings(False)):
            name, only = f"--set {field.name} of {row.name}", field.metadata["only"]
            yield from (f"{name} serves to {use}" for use in ("encode", "train") if only in (None, use))
            yield f"{name} is of {type(field.default).__name__}, within {field.metadata['within']}"
            yield from (f"{name} may be {choice}" for choice in field.metadata["choices"] or ())


def variable_facts():
    for path in (ROOT / "nrq").rglob("*.py"):
        for name in re.findall(r'"(NRQ_[A-Z_]+)"', path.read_text(encoding="utf-8")):
            yield f"the environment may have {name}"


def command_facts(lines):
    """Runs them in order in the present folder, which must be empty: their statuses, new files and JSON."""
    Path("photos/trip").mkdir(parents=True)
    for name in ("photo.png", "photos/a.png", "photos/d.jpg", "photos/trip/e.png"):
        Image.fromarray(PICTURE).save(name)
    for name in ("photos/notes.txt", "bad.png", "bad.nrq"):
        Path(name).write_text("no picture")
    for line in lines:
        before, output = set(Path().rglob("*")), io.TextIOWrapper(io.BytesIO(), write_through=True)
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
            status = run(line.split())
        yield f"nrq {line}: exits with {status}"
        yield f"nrq {line}: makes {sorted(path.as_posix() for path in set(Path().rglob('*')) - before)}"
        for record in map(json.loads, output.buffer.getvalue().splitlines() if "--json" in line else ()):
            whose = f"nrq {line}: {record.get('file', 'it')}"
            yield from (f"{whose} has {fact}" for fact in key_facts(record))


def key_facts(record):
    for key, value in record.items():
        if key in ("status", "output", "format", "method", "colour", "codebook_source"):
            yield f"{key}={value}"
        else:
            yield f"{key}: {'number' if type(value) in (int, float) else type(value).__name__}"
        if key == "codecs":
            yield from (f"codecs with {inner}" for inner in value[0])


def file_facts():
    golden = ROOT / "formats" / "golden"
    for path in (*golden.rglob("*.*"), *(ROOT / "nrq" / "codebooks").glob("*.nrqc")):
        if path.suffix != ".json":
            yield f"{path.relative_to(ROOT).as_posix()} is {digest(path.read_bytes())}"
    for name, entry in json.loads((golden / "manifest.json").read_text())["files"].items():
        yield f"{name} decodes to {digest(json.dumps(entry, sort_keys=True).encode())}"


def header_facts():
    """Of nrq.h, from the release that has it on. Structures may grow at their end, or into their reserved bytes."""
    for path in ROOT.glob("libnrq/include/nrq.h"):
        text = " ".join(re.sub(r"/\*.*?\*/|^#.*?$", "", path.read_text(), flags=re.DOTALL | re.MULTILINE).split())
        yield from (f"nrq.h has {function}" for function in re.findall(r"NRQ_API (.*?);", text))
        for kind, body, name in re.findall(r"typedef (struct|enum) \{(.*?)\} (\w+);", text):
            members = [member.strip() for member in body.split(";" if kind == "struct" else ",")]
            for place, member in enumerate(members):
                if member and "reserved" not in member:
                    yield f"nrq.h has {member} in {name}" + f", in place {place}" * ("=" not in member)


def module_facts():
    """Of the JavaScript module's declarations: what it exports, their members, and the codes of its errors."""
    for path in ROOT.glob("viewers/web/nrq.d.ts"):
        text = re.sub(r"/\*.*?\*/|//.*?$", "", path.read_text(), flags=re.DOTALL | re.MULTILINE)
        yield from (f"nrq.js has {function}" for function in re.findall(r"export function (.*);", text))
        for name, body in re.findall(r"export (?:interface|class) (\w+).*\{\n((?:.*\n)*?)\}", text):
            yield from (f"nrq.js has {member} in {name}" for member in re.findall(r"(\w+\??: .*);", body))
        yield from (f"nrq.js may fail with {code}" for code in re.findall(r'\| "([A-Z_]+)"', text))


STATIC = {
    "python": python_facts,
    "pillow": pillow_facts,
    "flags": flag_facts,
    "settings": setting_facts,
    "variables": variable_facts,
    "files": file_facts,
    "header": header_facts,
    "module": module_facts,
}

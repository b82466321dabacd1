"""What nrq.native mirrors of the C: structures, numpy records, enums and constants. The compiler compares them."""

import ast
import ctypes
import importlib
import os
import pkgutil
import subprocess
from enum import EnumType
from itertools import accumulate
from pathlib import Path

import numpy as np
import pytest

import nrq.native
from nrq.native import cascade, edge_cvq, libnrq, lossless
from nrq.native.library import fields
from nrq.native.mixture import constants, decoding

ROOT = Path(__file__).parents[2]

# By module: the C source that declares what it mirrors.
SOURCES = {
    "allocation": "allocation.c",
    "cascade": "closed_loop.c",
    "edge_cvq": "edge_cvq/adaptive.h",
    "edge_filter": "edge_filter.c",
    "jpeg": "decode/jpeg/image.h",
    "levels": "levels.c",
    "libnrq": "common/arrays.h",
    "lossless": "encode/lossless/encoder.c encode/lossless/search.c decode/methods.h decode/lossless_deflated.h",
    "mixture.constants": "encode/mixture/encoder.h",
    "mixture.decoding": "decode/methods.h",
    "mixture.encoding": "encode/mixture/encoder.h",
    "mixture.references": "encode/mixture/encoder.h",
    "mixture.training_log": "encode/mixture/training_log.h",
    "payload": "decode/methods.h",
    "range_coder": "common/range_coder.h",
    "recursion": "recursion.h",
    "two_stage": "two_stage.c",
    "vq": "vq.h",
    "wavelet": "wavelet.c",
}

# The C type of each structure and record.
TYPES = {
    "allocation.COMPONENT": "Component",
    "cascade.Cascade": "Cascade",
    "cascade.Loop": "Loop",
    "cascade.RECORD": "Record",
    "cascade.VIEW": "View",
    "edge_cvq.Book": "Book",
    "edge_cvq.CELL": "Cell",
    "jpeg._Bytes": "nrq_bytes",
    "levels.LEVEL": "Level",
    "libnrq._Array": "Array",
    "libnrq._Arrays": "Arrays",
    "libnrq._Request": "nrq_request",
    "libnrq._Settings": "nrq_settings",
    "lossless.Overlay": "Overlay",
    "lossless.Rectangle": "Rectangle",
    "lossless.Trace": "LosslessTrace",
    "lossless._CopySearch": "CopySearch",
    "lossless._Patches": "Patches",
    "lossless._Plan": "Plan",
    "lossless._Request": "LosslessRequest",
    "mixture.decoding.Trace": "MixtureTrace",
    "mixture.encoding._Breadth": "Breadth",
    "mixture.encoding._PlaneEffort": "PlaneEffort",
    "mixture.encoding._Request": "Request",
    "mixture.encoding._Written": "Written",
    "mixture.references.DISPLACEMENT": "Displacement",
    "mixture.references.Recollection": "Recollection",
    "mixture.references._View": "View",
    "mixture.training_log.TrainingLog": "TrainingLog",
    "mixture.training_log._BankLog": "BankLog",
    "payload.Layout": "Layout",
    "payload.Memory": "Memory",
    "payload.Payload": "Payload",
    "payload.Pixels": "Pixels",
    "range_coder.State": "RangeCoder",
    "recursion.Recursion": "Recursion",
}

# Fields, constants and members of enums have their names in C too, except these. None is not compared.
RENAMED = {
    **{
        f"cascade.RECORD.{name}": f"stage.{name}" for name in cascade.RECORD.names[: cascade.RECORD.names.index("view")]
    },
    **{f"libnrq.Error.{error.name}": f"NRQ_ERROR_{error.name}" if error else "NRQ_OK" for error in libnrq.Error},
    "edge_cvq.UNKNOWN": None,  # published.c keeps it to itself
    "edge_filter.CLASSES": "16 * STRENGTHS",
    "mixture.encoding.DECISION_BYTES": "sizeof(Decision)",
    "vq.GROUP": "NRQ_VQ_GROUP",
    "wavelet.MODEL_COUNT": None,  # asked of the C
}


def is_layout(value):
    is_structure = isinstance(value, type) and issubclass(value, ctypes.Structure)
    return is_structure or (isinstance(value, np.dtype) and value.names is not None)


def mirrors_in(module):
    """The layouts, enums and public whole numbers that it defines, and does not only import."""
    imported = {
        alias.asname or alias.name
        for node in ast.walk(ast.parse(Path(module.__file__).read_text()))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    return {
        name: value
        for name, value in vars(module).items()
        if name not in imported
        and (is_layout(value) or isinstance(value, EnumType) or (type(value) is int and not name.startswith("_")))
    }


MIRRORS = {
    found.name.removeprefix("nrq.native."): mirrors
    for found in pkgutil.walk_packages(nrq.native.__path__, "nrq.native.")
    if not found.name.endswith("._kernels") and (mirrors := mirrors_in(importlib.import_module(found.name)))
}


def fields_of(layout):
    """Each field's name, offset and size, and whether it is one floating-point number."""
    if isinstance(layout, np.dtype):
        return [(name, offset, kind.itemsize, kind.kind == "f") for name, (kind, offset) in layout.fields.items()]
    floats = (ctypes.c_float, ctypes.c_double)
    return [(name, getattr(layout, name).offset, ctypes.sizeof(kind), kind in floats) for name, kind in layout._fields_]


def layout_claims(path, layout, c_type):
    yield f"sizeof({c_type}) == {layout.itemsize if isinstance(layout, np.dtype) else ctypes.sizeof(layout)}"
    for name, offset, size, is_float in fields_of(layout):
        field = RENAMED.get(f"{path}.{name}", name)
        member = f"(({c_type} *)0)->{field}"
        yield f"offsetof({c_type}, {field}) == {offset}"
        yield f"sizeof({member}) == {size}"
        yield f"_Generic({member}, float: 1, double: 1, default: 0) == {int(is_float)}"


def claims_of(path, value):
    """Expressions in C, all true if the mirror is right."""
    if is_layout(value):
        assert path in TYPES, f"{path} needs an entry in TYPES"
        yield from layout_claims(path, value, TYPES[path])
    elif isinstance(value, EnumType):
        for member in value:
            yield from claims_of(f"{path}.{member.name}", member.value)
    elif name := RENAMED.get(path, path.rpartition(".")[2]):
        yield f"{name} == {value}"


def compile_c(sources, code, *options):
    includes = "".join(f'#include "{source}"\n' for source in sources.split())
    command = [os.environ.get("CC", "cc"), "-std=c11", "-Ilibnrq", "-Inrq/native", "-xc", "-", *options]
    text = f"{includes}#include <stddef.h>\n#include <stdio.h>\n{code}"
    return subprocess.run(command, input=text, cwd=ROOT, capture_output=True, text=True)


def objections(sources, claims):
    """What the compiler says of those that are false."""
    compiled = compile_c(
        sources, "".join(f'_Static_assert({claim}, "{claim}");\n' for claim in claims), "-fsyntax-only"
    )
    return compiled.stderr if compiled.returncode else ""


@pytest.mark.parametrize("module", MIRRORS)
def test_a_module_agrees_with_its_c(module):
    assert module in SOURCES, f"{module} needs an entry in SOURCES"
    claims = [claim for name, value in MIRRORS[module].items() for claim in claims_of(f"{module}.{name}", value)]
    assert not (said := objections(SOURCES[module], claims)), said


def test_no_entry_outlives_its_mirror():
    assert set(SOURCES) == set(MIRRORS)
    assert set(TYPES) <= {f"{module}.{name}" for module, mirrors in MIRRORS.items() for name in mirrors}


@pytest.mark.parametrize(
    "names", ["height width channels depth low high", "width height channels depth low"], ids=["swapped", "short"]
)
def test_a_wrong_mirror_is_noticed(names):
    class Wrong(ctypes.Structure):
        _fields_ = fields(ctypes.c_int32, *names.split())

    assert "static" in objections(SOURCES["payload"], layout_claims("Wrong", Wrong, "Layout"))


def test_lists_have_the_order_of_their_enums():
    def numbered(prefix, names, count):
        return [f"{prefix}{name.upper()} == {i}" for i, name in enumerate(names)] + [f"{count} == {len(names)}"]

    elements = [f"{kind.kind}{8 * kind.itemsize}" for kind in map(np.dtype, libnrq._ELEMENT_TYPES)]
    assert not objections(SOURCES["libnrq"], numbered("", elements, "ELEMENT_TYPES"))
    assert not objections(SOURCES["lossless"], numbered("", lossless.PARTS, "PARTS"))
    assert not objections(SOURCES["edge_cvq"], numbered("PART_", edge_cvq.PARTS, "PARTS"))
    assert not objections(SOURCES["mixture.decoding"], numbered("SPENT_ON_", decoding.PARTS, "MIXTURE_PARTS"))


def test_the_tables_of_mixture_agree(tmp_path):
    """These are no constant expressions in C, so a program prints them."""
    program = r"""
        int main(void) {
            printf("%d %d\n", MAX_HEAD, MAX_RANK);
            for (const Block *block = WIDE_BLOCKS; block < WIDE_BLOCKS + SHAPES; block++)
                printf("%d %d %d\n", block->height, block->width, first_zone(*block));
        }"""
    compile_c("common/mixture/model.h", program, "-o", tmp_path / "tables").check_returncode()
    printed = subprocess.check_output([tmp_path / "tables"], text=True)
    (head, rank), *shapes = (tuple(map(int, line.split())) for line in printed.splitlines())
    assert {"luma": head, "chroma": head // 2} == constants.MAX_HEAD
    assert {"luma": rank, "chroma": rank // 2} == constants.RANK
    assert tuple(shape[:2] for shape in shapes) == constants.SHAPES
    assert sorted({shape[2] for shape in shapes}) == [0, *accumulate(constants.STRETCHES_BY_AREA[:-1])]

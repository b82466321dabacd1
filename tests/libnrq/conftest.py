import fcntl
import os
import shutil
import subprocess

import pytest

from scripts.kernels import ROOT, make_library

BUILD = ROOT / "out" / "tests" / "lib"


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """Where libnrq is installed. The objects are kept between runs, and shared between xdist's workers."""
    for tool in ("make", "cc", "objcopy", "nm", "pkg-config"):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    folder = tmp_path_factory.mktemp("prefix")
    BUILD.mkdir(parents=True, exist_ok=True)
    with (BUILD / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        make_library(BUILD, "install", "CC=cc", "CFLAGS=-O1", f"PREFIX={folder}", "DESTDIR=")
    return folder


@pytest.fixture(scope="session")
def nrqdec(prefix):
    def run(*arguments, **options):
        options.setdefault("stdout", subprocess.PIPE)
        return subprocess.run([prefix / "bin/nrqdec", *map(str, arguments)], stderr=subprocess.PIPE, **options)

    return run


@pytest.fixture(scope="session")
def link(prefix, tmp_path_factory):
    """Builds a program against the installed library, with the flags that pkg-config gives."""

    def build(source, *flags, compiler="cc"):
        program = tmp_path_factory.mktemp("program") / source.stem
        script = '"$@" $(pkg-config --cflags --libs nrq)'
        command = [compiler, "-Wall", "-Wextra", "-Werror", *flags, source, "-o", program, f"-Wl,-rpath,{prefix}/lib"]
        environment = os.environ | {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")}
        subprocess.run(["sh", "-c", script, "sh", *command], env=environment, check=True)
        return program

    return build

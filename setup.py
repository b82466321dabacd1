"""Compiles libnrq, its encoders and the papers' kernels into one library, which nrq.native.library loads."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import PlatformError

FOLDERS = ("libnrq/common", "libnrq/decode", "libnrq/encode", "libnrq/include", "nrq/native")
FLAGS = [line for line in Path("libnrq/cflags").read_text().splitlines() if line.startswith("-")]

HOW_TO_GET_TOOLS = "Try `apt install build-essential`, `dnf install gcc`, or on macOS `xcode-select --install`."


def files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for folder in FOLDERS for path in Path(folder).rglob(pattern))


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        command = getattr(self.compiler, "compiler_so", ["gcc"])[0]
        if shutil.which(command) is None:
            raise PlatformError(f"nrq needs a C compiler, gcc or clang, and {command} is missing. {HOW_TO_GET_TOOLS}")
        compile_in_turn = self.compiler.compile

        def compile_on_all_cores(sources: list[str], **options: Any) -> list[str]:
            """setuptools runs extensions side by side, but not the sources of one."""
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda source: compile_in_turn([source], **options)[0], sources))

        self.compiler.compile = compile_on_all_cores
        super().build_extensions()


setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=[
        Extension(
            "nrq.native._kernels",
            sources=files("*.c"),
            depends=[*files("*.h"), "libnrq/cflags"],
            include_dirs=["libnrq", "nrq/native"],
            define_macros=[("NRQ_FOR_PYTHON", None)],
            libraries=["m"],
            extra_compile_args=FLAGS,
        )
    ],
)
